package pointcloud

import (
	"fmt"
	"image"
	"math"
	"strconv"
	"strings"

	"sfmap/internal/formats/las"
)

// binning divides heights into bins that include their lower edge. The first takes what is below
// zero too, and one more, after the last, takes what is above the top.
type binning struct {
	height     float64
	n          int
	minReturns int
}

func (b binning) top() float64 { return b.height * float64(b.n) }

func (b binning) bin(z float64) int {
	switch t := z/b.height + edgeTolerance; {
	case t >= float64(b.n):
		return b.n
	case t > 0:
		return int(t)
	default:
		return 0
	}
}

// names returns each bin's lower edge after an h, padded so that the names sort by height.
func (b binning) names() []string {
	_, decimals, _ := strings.Cut(strconv.FormatFloat(b.height, 'f', -1, 32), ".")
	places := max(len(decimals), 1)
	width := max(len(strconv.Itoa(int(b.top()-b.height))), 2) + 1 + places
	names := make([]string, b.n)
	for i := range names {
		names[i] = fmt.Sprintf("h%0*.*f", width, places, b.height*float64(i))
	}
	return names
}

// shares writes a waveform to every stride-th place of out, or NaN if it has too few returns.
// It returns their number.
func (b binning) shares(counts []uint32, out []float32, stride int) (returns int) {
	for _, n := range counts {
		returns += int(n)
	}
	for i, n := range counts[:b.n] {
		out[i*stride] = float32(math.NaN())
		if returns >= b.minReturns {
			out[i*stride] = float32(float64(n) / float64(returns))
		}
	}
	return returns
}

// A block counts the returns of a square of cells.
type block struct {
	counts []uint32  // cells × (bins + 1)
	plots  [][]*plot // for each cell, the plots that may reach into it; nil if none has any
}

func inBlock(cell image.Point) int { return cell.Y&(blockSide-1)*blockSide + cell.X&(blockSide-1) }

// A batch is the blocks that are counted in one pass over the files that touch them.
type batch struct {
	grid     lattice
	bins     binning
	blocks   map[image.Point]*block
	tally    heightTally
	noGround int64
}

// add counts the returns that lie in the batch's blocks. Each return lies in those of just one batch.
func (b *batch) add(p *las.Points) {
	var (
		key = image.Pt(math.MaxInt, 0)
		in  *block
	)
	for i, z := range p.Z {
		cell := b.grid.cell(p.X[i], p.Y[i])
		if next := blockOf(cell); next != key {
			key, in = next, b.blocks[next]
		}
		if in == nil {
			p.Z[i] = math.NaN() // which keeps it out of the tally
			continue
		}
		if math.IsNaN(z) {
			b.noGround++
			continue
		}
		if p.Kind[i] == las.Structure { // a roof is open ground to a map of the forest
			z, p.Z[i] = 0, 0
		}
		at, bin := inBlock(cell), b.bins.bin(z)
		in.counts[at*(b.bins.n+1)+bin]++
		if in.plots != nil {
			for _, plot := range in.plots[at] {
				plot.add(p.X[i], p.Y[i], bin)
			}
		}
	}
	b.tally.add(p.Z, p.Kind, b.bins.top())
}

// attach has the cells under a plot pass their returns on to it.
func (b *batch) attach(p *plot) {
	first, last := b.grid.cell(p.x-p.radius, p.y+p.radius), b.grid.cell(p.x+p.radius, p.y-p.radius)
	for row := first.Y; row <= last.Y; row++ {
		for column := first.X; column <= last.X; column++ {
			cell := image.Pt(column, row)
			if in := b.blocks[blockOf(cell)]; in != nil {
				if in.plots == nil {
					in.plots = make([][]*plot, blockSide*blockSide)
				}
				in.plots[inBlock(cell)] = append(in.plots[inBlock(cell)], p)
			}
		}
	}
}

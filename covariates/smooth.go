package covariates

import (
	"cmp"
	"image"
	"math"
	"slices"
)

// This file describes the surroundings of places in a raster: its Gaussian means at four scales, and
// its Gaussian-weighted standard deviation.
//
// Each is a normalised convolution, Σ g·v / Σ g over the cells that have a value
// v, where g is the Gaussian of the distance to the place. Summing that directly over 27 pixels would take
// some 30,000 terms, so it is done in three steps whose variances add up to the Gaussian's:
//
//  1. the cells are pooled into nodes, which are blocks counted from the raster's corner, and larger for wider scales;
//  2. the nodes are blurred along rows and then along columns;
//  3. a quadratic B-spline interpolates between nodes, so that the result and its slope are continuous.
//
// Every sum has the same terms in the same order whichever places are asked for, so a place's result is
// the same to the last bit however the work is divided.

// scalesPerBand is the number of values that describe one band at a place.
const scalesPerBand = len(scales)

// A scale is one of those values.
type scale struct {
	sigma  float64 // in pixels
	level  int     // index into nodeSides
	spread bool    // the standard deviation is wanted, not the mean
}

var scales = [...]scale{{1, 0, false}, {3, 0, false}, {9, 1, false}, {27, 2, false}, {2, 0, true}}

// A planeSource is a raster. Read returns a window's values row by row, one band after another, with NaN where
// there is none. It may reuse its result.
type planeSource struct {
	Width, Height, Bands int
	Read                 func(image.Rectangle) ([]float32, error)
}

// A smoother computes the surroundings in one raster. It belongs to one goroutine at a time.
type smoother struct {
	nodes   *pyramid
	kernels [scalesPerBand][2][]float64 // for each scale, along rows and along columns
	planes  [3][]float64                // Σ g, Σ g·v and Σ g·v² at the nodes of a window
	scratch []float64
}

// newSmoother returns a smoother whose pixel is so many of the source's cells wide and high. A pixel is at least a cell.
func newSmoother(source planeSource, pixelWidth, pixelHeight float64) *smoother {
	const slack = 1e-6 // so that a footprint of three cells, but for rounding, pools three
	pixel := [2]float64{max(1, pixelWidth), max(1, pixelHeight)}
	s := &smoother{nodes: newPyramid(source, image.Pt(int(pixel[0]+slack), int(pixel[1]+slack)))}
	for k, sc := range scales {
		node := s.nodes.nodeSize(sc.level)
		s.kernels[k] = [2][]float64{halfKernel(sc.sigma*pixel[0], node.X), halfKernel(sc.sigma*pixel[1], node.Y)}
	}
	return s
}

// halfKernel returns the weights at 0, 1, 2, ... nodes that, with the pooling of so many cells to a node and
// with the spline, make up a Gaussian of sigma cells.
func halfKernel(sigma float64, cellsPerNode int) []float64 {
	const splineVariance, reach = 0.25, 3.5
	n := float64(cellsPerNode)
	variance := (sigma*sigma-(n*n-1)/12)/(n*n) - splineVariance
	weights := make([]float64, 1+int(math.Ceil(reach*math.Sqrt(variance))))
	for d := range weights {
		weights[d] = math.Exp(-float64(d*d) / (2 * variance))
	}
	return weights
}

// At returns the surroundings (places × bands × scalesPerBand) of places whose positions are counted in cells from the
// raster's corner. For each band they are the means over 1, 3, 9 and 27 pixels, then the standard deviation
// over 2. One is NaN where no cell within about four times its scale has a value.
func (s *smoother) At(column, row []float64) ([]float32, error) {
	out := slices.Repeat([]float32{float32(math.NaN())}, len(column)*s.nodes.Bands*scalesPerBand)
	var stencils []stencil
	for _, places := range s.group(column, row) {
		for k, sc := range scales {
			if k == 0 || sc.level != scales[k-1].level {
				node := s.nodes.nodeSize(sc.level)
				stencils = stencils[:0]
				for _, i := range places {
					stencils = append(stencils, newStencil(i, column[i]/float64(node.X), row[i]/float64(node.Y)))
				}
			}
			if err := s.evaluate(k, stencils, out); err != nil {
				return nil, err
			}
		}
	}
	return out, nil
}

// group sorts the places that are within reach of the raster into squares, row by row, so that neighbours
// share their blurring and the cache serves one part of the raster at a time.
func (s *smoother) group(column, row []float64) [][]int {
	const side, margin = 2 * tileSide, 4 * tileSide // in the finest nodes
	node := s.nodes.nodeSize(0)
	squares := map[image.Point]int{}
	var keys []image.Point
	var groups [][]int
	for i := range column {
		u, v := column[i]/float64(node.X)+margin, row[i]/float64(node.Y)+margin
		if !(u >= 0 && v >= 0 && u < float64(s.nodes.Width/node.X+2*margin) && v < float64(s.nodes.Height/node.Y+2*margin)) {
			continue
		}
		key := image.Pt(int(u)/side, int(v)/side)
		g, known := squares[key]
		if !known {
			g, keys, groups = len(groups), append(keys, key), append(groups, nil)
			squares[key] = g
		}
		groups[g] = append(groups[g], i)
	}
	slices.SortFunc(keys, func(a, b image.Point) int { return cmp.Or(a.Y-b.Y, a.X-b.X) })
	sorted := make([][]int, len(keys))
	for g, key := range keys {
		sorted[g] = groups[squares[key]]
	}
	return sorted
}

// evaluate stores one scale of all bands for a group of places.
func (s *smoother) evaluate(k int, stencils []stencil, out []float32) error {
	var inner image.Rectangle
	for i := range stencils {
		inner = inner.Union(image.Rectangle{stencils[i].first, stencils[i].first.Add(image.Pt(3, 3))})
	}
	across, down := s.kernels[k][0], s.kernels[k][1]
	reach := image.Pt(len(across)-1, len(down)-1)
	outer := image.Rectangle{inner.Min.Sub(reach), inner.Max.Add(reach)}
	tiles, err := s.nodes.tilesIn(scales[k].level, outer)
	if err != nil {
		return err
	}
	planes := s.planes[:2]
	if scales[k].spread {
		planes = s.planes[:3]
	}
	for band := range s.nodes.Bands {
		for p := range planes {
			planes[p] = zeroed(planes[p], outer.Dx()*outer.Dy())
		}
		for _, t := range tiles {
			t.copyMoments(band, outer, planes)
		}
		for _, plane := range planes {
			s.blur(plane, outer.Size(), across, down)
		}
		for i := range stencils {
			st := &stencils[i]
			weight := st.interpolate(planes[0], inner)
			value := st.interpolate(planes[1], inner) / weight // NaN where nothing has weight
			if scales[k].spread {
				value = deviation(value, st.interpolate(planes[2], inner)/weight)
			}
			out[(st.place*s.nodes.Bands+band)*scalesPerBand+k] = float32(value)
		}
	}
	return nil
}

// deviation returns the standard deviation from the first two moments. What rounding alone leaves of a
// constant's variance counts as none, or a flat raster would seem to have a texture.
func deviation(mean, meanSquare float64) float64 {
	const rounding = 1e-14
	variance := meanSquare - mean*mean
	if variance <= rounding*meanSquare {
		return 0
	}
	return math.Sqrt(variance)
}

func zeroed(buffer []float64, n int) []float64 {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}

// blur convolves a plane with two half kernels. The result lacks a border as wide as they reach, and takes
// the start of the plane's memory.
func (s *smoother) blur(plane []float64, size image.Point, across, down []float64) {
	width, height := size.X-2*(len(across)-1), size.Y-2*(len(down)-1)
	s.scratch = slices.Grow(s.scratch[:0], size.X)[:size.X]
	for row := range height {
		convolve(s.scratch, plane[row*size.X:], size.X, down)
		convolve(plane[row*width:][:width], s.scratch, 1, across) // which overwrites only rows that are done with
	}
}

// convolve sets dst[i] = Σ kernel[|d|]·src[i + (r+d)·stride] over d from −r to r, the kernel's reach.
func convolve(dst, src []float64, stride int, kernel []float64) {
	r := len(kernel) - 1
	at := func(d int) []float64 { return src[(r+d)*stride:] }
	copy(dst, at(0)) // the middle weight is 1
	d := 1
	for ; d < r; d += 2 {
		a, b, c, e := at(-d)[:len(dst)], at(d)[:len(dst)], at(-d - 1)[:len(dst)], at(d + 1)[:len(dst)]
		near, far := kernel[d], kernel[d+1]
		for i := range dst {
			dst[i] += near*(a[i]+b[i]) + far*(c[i]+e[i])
		}
	}
	if d == r {
		a, b, last := at(-d)[:len(dst)], at(d)[:len(dst)], kernel[d]
		for i := range dst {
			dst[i] += last * (a[i] + b[i])
		}
	}
}

// A stencil holds the spline's weights of the 3 × 3 nodes around a place.
type stencil struct {
	place        int
	first        image.Point
	across, down [3]float64
}

// newStencil takes a position counted in nodes. Node i has its centre at i + ½.
func newStencil(place int, u, v float64) stencil {
	weights := func(t float64) [3]float64 { return [3]float64{(1 - t) * (1 - t) / 2, 0.5 + t*(1-t), t * t / 2} }
	column, row := math.Floor(u), math.Floor(v)
	return stencil{place, image.Pt(int(column)-1, int(row)-1), weights(u - column), weights(v - row)}
}

func (st *stencil) interpolate(plane []float64, window image.Rectangle) (sum float64) {
	at := (st.first.Y-window.Min.Y)*window.Dx() + st.first.X - window.Min.X
	for _, weight := range &st.down {
		row := plane[at : at+3]
		sum += weight * (st.across[0]*row[0] + st.across[1]*row[1] + st.across[2]*row[2])
		at += window.Dx()
	}
	return sum
}

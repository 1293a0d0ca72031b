package pointcloud

import (
	"image"
	"math"
	"sync/atomic"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
)

const (
	groundStep   = 2.0                            // metres between the nodes of the ground surface
	groundReach  = 25                             // steps within which a node looks for ground returns
	groundFits   = 6                              // how many occupied squares a node's plane is fitted to, at least
	groundMargin = groundStep * (groundReach + 2) // metres around an area within which returns bear on its ground
	patchShift   = 5
	patchSide    = 1 << patchShift
	patchBytes   = patchSide * patchSide * 40
)

// A ground is a surface through the returns of the ground class. These are averaged in small squares.
// Each corner of a square takes its elevation from a plane fitted to the nearest averages, and the
// surface is bilinear between corners. It depends on nearby returns only, whatever file they came in.
type ground struct {
	patches map[image.Point]*atomic.Pointer[patch] // those that the batch needs; each is made when first used
	lastKey image.Point
	last    *patch
}

// A patch is the unit in which squares are allocated.
type patch [patchSide * patchSide]square

// A square sums its returns in whole millimetres, so that their order does not matter.
type square struct {
	n, x, y, z int64         // x and y from the corner
	corner     atomic.Uint32 // the elevation of the south-west corner as inverted bits, so that zero means unknown
}

// newGround prepares a surface over the given areas, and over the margin whose returns bear on them.
func newGround(areas []crs.Box) *ground {
	g := &ground{patches: map[image.Point]*atomic.Pointer[patch]{}}
	const side = groundStep * patchSide
	for _, area := range areas {
		b := area.Grow(groundMargin, groundMargin)
		for i := floor(b[0] / side); i <= floor(b[2]/side); i++ {
			for j := floor(b[1] / side); j <= floor(b[3]/side); j++ {
				g.patches[image.Pt(i, j)] = new(atomic.Pointer[patch])
			}
		}
	}
	return g
}

// square returns the square in column i and row j, or nil outside the surface's areas.
func (g *ground) square(i, j int) *square {
	if key := image.Pt(i>>patchShift, j>>patchShift); g.last == nil || key != g.lastKey {
		p := g.patches[key]
		if p == nil {
			return nil
		}
		if p.Load() == nil {
			p.CompareAndSwap(nil, new(patch))
		}
		g.last, g.lastKey = p.Load(), key
	}
	return &g.last[j&(patchSide-1)*patchSide+i&(patchSide-1)]
}

// add takes in those returns that are of the ground class. It must not be called concurrently.
func (g *ground) add(p *las.Points) {
	round := func(v float64) int64 { return int64(math.Round(1000 * v)) }
	for k, kind := range p.Kind {
		if kind != las.Ground {
			continue
		}
		i, j := floor(p.X[k]/groundStep+edgeTolerance), floor(p.Y[k]/groundStep+edgeTolerance)
		if s := g.square(i, j); s != nil {
			s.n++
			s.x += round(p.X[k] - groundStep*float64(i))
			s.y += round(p.Y[k] - groundStep*float64(j))
			s.z += round(p.Z[k])
		}
	}
}

// subtract turns altitudes into heights, or into NaN where no ground is within reach.
func (g *ground) subtract(p *las.Points, _ float64) error {
	g = &ground{patches: g.patches} // with a last patch of this goroutine's own
	var corners [4]float64          // of the square of the last return, in which the next often lies too
	lastI, lastJ := math.MaxInt, 0
	for k := range p.Z {
		x, y := p.X[k]/groundStep, p.Y[k]/groundStep
		i, j := floor(x), floor(y)
		u, v := x-float64(i), y-float64(j)
		if i != lastI || j != lastJ {
			corners = [4]float64{g.corner(i, j), g.corner(i+1, j), g.corner(i, j+1), g.corner(i+1, j+1)}
			lastI, lastJ = i, j
		}
		p.Z[k] -= (1-v)*((1-u)*corners[0]+u*corners[1]) + v*((1-u)*corners[2]+u*corners[3])
	}
	return nil
}

// corner returns the elevation at the south-west corner of a square, which is fitted when first needed.
func (g *ground) corner(i, j int) float64 {
	s := g.square(i, j)
	if s == nil {
		return math.NaN()
	}
	inverted := s.corner.Load()
	if inverted == 0 { // goroutines that fit it at the same time get the same value
		inverted = ^math.Float32bits(float32(g.fit(i, j)))
		s.corner.Store(inverted)
	}
	return float64(math.Float32frombits(^inverted))
}

// fit searches ring by ring around a corner, and returns its elevation on the plane through what it finds.
func (g *ground) fit(i, j int) float64 {
	var p plane
	for ring := 0; ring < groundReach && p.n < groundFits; ring++ {
		for dj := -ring - 1; dj <= ring; dj++ {
			stride := 2*ring + 1
			if dj == -ring-1 || dj == ring {
				stride = 1
			}
			for di := -ring - 1; di <= ring; di += stride {
				if s := g.square(i+di, j+dj); s != nil && s.n > 0 {
					scale := 1000 * float64(s.n)
					p.add(groundStep*float64(di)+float64(s.x)/scale, groundStep*float64(dj)+float64(s.y)/scale,
						float64(s.z)/scale)
				}
			}
		}
	}
	return p.atOrigin()
}

// A plane holds the sums of a least-squares fit of z to x and y, weighted toward the origin.
type plane struct {
	n                              int
	w, x, y, z, xx, xy, yy, xz, yz float64
}

func (p *plane) add(x, y, z float64) {
	d := 1 + x*x + y*y
	w := 1 / (d * d)
	p.n++
	p.w, p.x, p.y, p.z = p.w+w, p.x+w*x, p.y+w*y, p.z+w*z
	p.xx, p.xy, p.yy, p.xz, p.yz = p.xx+w*x*x, p.xy+w*x*y, p.yy+w*y*y, p.xz+w*x*z, p.yz+w*y*z
}

// atOrigin returns the plane's z at the origin, or NaN without points. A small ridge penalty levels the plane
// in a direction that the points do not span.
func (p *plane) atOrigin() float64 {
	const ridge = 0.05 // m²
	x, y, z := p.x/p.w, p.y/p.w, p.z/p.w
	xx, xy, yy := p.xx/p.w-x*x+ridge, p.xy/p.w-x*y, p.yy/p.w-y*y+ridge
	xz, yz := p.xz/p.w-x*z, p.yz/p.w-y*z
	return z - (x*(yy*xz-xy*yz)+y*(xx*yz-xy*xz))/(xx*yy-xy*xy)
}

package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// A regionalModel is a Regional made ready for prediction.
type regionalModel struct {
	*Regional
	q, width int
	pixels   dataset.Pixels
	cells    *subset   // those to krige from
	maps     []float32 // rows [factor][1+q] of the draws' Map

	// The mean over the region is estimated too: from these cells, with this variance relative to u's.
	sample       []int
	meanVariance float64
}

func newRegionalModel(r *Regional, l *Layout, width int) *regionalModel {
	const sample = 512
	q := l.Factors
	m := &regionalModel{Regional: r, q: q, width: width, pixels: l.Pixels, cells: newSubset(r.X, r.Y, nil)}
	m.maps = make([]float32, q*(1+q)*width)
	for d, draw := range r.Draws {
		for i, v := range draw.Map {
			m.maps[(i%q*(1+q)+i/q)*width+d] = v
		}
	}
	n := min(len(r.X), sample)
	for i := range n {
		a := i * len(r.X) / n
		for _, b := range m.sample {
			for s, decay := range r.Decays {
				m.meanVariance += r.Shares[s] * math.Exp(-decay*math.Hypot(r.X[a]-r.X[b], r.Y[a]-r.Y[b]))
			}
		}
		m.sample = append(m.sample, a)
	}
	m.meanVariance *= 2 / float64(n*(n-1)) / r.share()
	m.meanVariance += (1/r.share() - m.meanVariance) / float64(len(r.X))
	return m
}

func pairCount(q int) int { return q * (q + 1) / 2 }

// thirds splits the rows of products, or their coefficients.
func thirds(rows []float32) (short, central, long []float32) {
	n := len(rows) / 3
	return rows[:n], rows[n : 2*n], rows[2*n:]
}

// pairs visits the pairs of factors k ≤ l in the order of their rows: by l − k, then by k.
func (m *regionalModel) pairs(visit func(row, k, l int)) {
	row := 0
	for shift := range m.q {
		for k := range m.q - shift {
			visit(row, k, k+shift)
			row++
		}
	}
}

// coefficients sets a target's coefficients on the rows of products.
//
// With Σ_u the covariance of u and C that of the factors, the short-range part has C − Σ_u, not the identity.
// An exponential process with the fitted roughness but variance s leaves s(1 − (1−F)^(1/s)) ≈ F + (s−1)F²
// to kriging. So a target's variance gains (λF)'(C − Σ_u − I)(λF), and κ (λg)'Σ_u(λg) for the error in u.
func (m *regionalModel) coefficients(dst, loadings []float32) {
	short, central, long := thirds(dst)
	share := float32(m.share())
	unbiased := 1 / (1 - share*float32(m.meanVariance)) // the cells' covariance is about their own mean
	m.pairs(func(row, k, l int) {
		for d, draw := range m.Draws {
			product := 2 * loadings[k*m.width+d] * loadings[l*m.width+d]
			u := share * draw.Cells[k*m.q+l]
			rest := draw.Sites[k*m.q+l] - u
			if k == l {
				product, rest = product/2, rest-1
			}
			short[row*m.width+d], long[row*m.width+d] = product*rest, product*u*unbiased
			central[row*m.width+d] = product * (draw.Central[k*m.q+l] - draw.Sites[k*m.q+l])
		}
	})
}

// A knot is u kriged at one place.
type knot struct {
	cells     []int
	weights   []float64
	rest      float64   // the weight of the region's mean
	value     []float32 // on the scale of Regional.Means
	left      float64   // κ, the variance of its error relative to u's
	simulated []float32 // a row: u kriged from the simulated cells, for joint prediction
}

func (m *regionalModel) knotAt(x, y, buffer float64) *knot {
	if buffer > 0 {
		buffer += m.Cell // a cell's sites reach about this far from their centre
	}
	k := &knot{cells: m.cells.nearestBeyond(x, y, cellNeighbors, buffer), value: make([]float32, m.q)}
	k.weights, k.left = m.weights(m.newCellSet(x, y, k.cells))
	k.rest = 1 - floats.Sum(k.weights)
	k.left += k.rest * k.rest * m.meanVariance
	for j, cell := range k.cells {
		for f := range m.q {
			k.value[f] += float32(k.weights[j]) * m.Means[cell*m.q+f]
		}
	}
	return k
}

// A surface adds the regional component to kriged factors. It interpolates between knots a cell apart,
// which is cheap, and smooths the steps where the nearest cells change.
type surface struct {
	*regionalModel
	buffer   float64
	products []float32 // the evaluator's rows of products
	knots    map[[2]int]*knot

	corners []corner // of the last place
	terms   []kernel.Term
	u       []float32
	slack   []float32 // the rows g_k g_l
}

type corner struct {
	*knot
	weight float32
}

// maxKnots bounds a surface's memory.
const maxKnots = 1 << 14

func newSurface(m *regionalModel, products []float32, buffer float64) *surface {
	return &surface{regionalModel: m, buffer: buffer, products: products, knots: map[[2]int]*knot{},
		terms: make([]kernel.Term, m.q*(1+m.q)), u: make([]float32, m.q*m.width), slack: make([]float32, len(products)/3)}
}

func (s *surface) findCorners(x, y float64) {
	s.corners = s.corners[:0]
	if s.buffer > 0 {
		s.corners = append(s.corners, corner{s.knotAt(x, y, s.buffer), 1})
		return
	}
	if len(s.knots) > maxKnots {
		clear(s.knots)
	}
	u, v := (x-s.X[0])/s.Cell, (y-s.Y[0])/s.Cell
	for c := range 4 {
		i, j := math.Floor(u)+float64(c%2), math.Floor(v)+float64(c/2)
		key := [2]int{int(i), int(j)}
		k := s.knots[key]
		if k == nil {
			k = s.knotAt(s.X[0]+i*s.Cell, s.Y[0]+j*s.Cell, 0)
			s.knots[key] = k
		}
		s.corners = append(s.corners, corner{k, float32((1 - math.Abs(u-i)) * (1 - math.Abs(v-j)))})
	}
}

// add puts g·u into the factors' means at a place, and sets the rows of products.
func (s *surface) add(w *kriged, n neighborhood) {
	if n.own {
		clear(s.products)
		clear(s.slack)
		s.corners = s.corners[:0]
		return
	}
	s.findCorners(n.x, n.y)
	var left float32
	for i := range s.terms {
		s.terms[i] = kernel.Term{Offset: int32(i * s.width)}
	}
	for _, c := range s.corners {
		left += c.weight * float32(c.left)
		for k := range s.q {
			terms := s.terms[k*(1+s.q):]
			terms[0].Scale = 1
			for f, v := range c.value {
				terms[1+f].Scale += c.weight * v
			}
		}
	}
	kernel.Combine(s.u, s.maps, s.terms, s.q)
	for i, g := range w.slack {
		w.mean[i] += g * s.u[i]
	}
	short, central, long := thirds(s.products)
	for shift, at := 0, 0; shift < s.q; shift++ {
		size := (s.q - shift) * s.width
		kernel.Dot(short[at:at+size], w.variance[:size], w.variance[shift*s.width:])
		kernel.Dot(s.slack[at:at+size], w.slack[:size], w.slack[shift*s.width:])
		at += size
	}
	if clear(central); s.pixels.Central(n.x, n.y) {
		copy(central, short)
	}
	s.terms[0] = kernel.Term{Scale: left}
	kernel.Combine(long, s.slack, s.terms[:1], 1)
}

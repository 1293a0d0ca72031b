package sfnngp

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
)

// A process is the stored draws of some factors, w or v. The zero process has none.
//
// Kriging weights are smooth in log φ. They are solved at a few nodes for each factor,
// and interpolated to the draws' own values.
type process struct {
	q, m, width int
	sites       *dataset.Sites
	footprint   dataset.Footprint
	rough       bool // see Fit.Rough
	blocks      *blockCache
	visible     *subset // the only sites to krige from; nil for all

	phi       [][]float64 // [factor][draw]
	reach     float64     // metres, beyond which no site tells anything
	nodes     []float64   // φ at the nodes of all factors
	firstNode []int       // of each factor, and the end
	basis     []float32   // a row for each node: its Lagrange polynomial at each draw
}

// negligibleDecay is the φd at which a correlation is taken for zero.
const negligibleDecay = 12

func newProcess(l *Layout, rows [][]float32, sites *dataset.Sites, fields Fields, rough bool) *process {
	p := &process{
		q: l.Factors, m: l.Neighbors, width: kernel.Padded(len(rows)), sites: sites, footprint: l.Footprint, firstNode: []int{0},
		rough: rough,
	}
	p.blocks = &blockCache{sites: sites, fields: fields, q: p.q, draws: len(rows)}
	for k := range p.q {
		phi := make([]float64, len(rows))
		for d, row := range rows {
			phi[d] = float64(row[l.Decay(k)])
		}
		p.phi, p.reach = append(p.phi, phi), max(p.reach, negligibleDecay/slices.Min(phi))
		p.addNodes(phi)
	}
	return p
}

// addNodes covers one factor's draws of log φ with Chebyshev nodes. exp(−e^u d) is analytic within π/2
// of the real axis, so each further node divides the error by the sum of that ellipse's half axes.
func (p *process) addNodes(phi []float64) {
	tolerance := 1e-4
	if p.rough {
		tolerance = 0.06
	}
	lo, hi := math.Log(slices.Min(phi)), math.Log(slices.Max(phi))
	n := 1
	if hi-lo > 1e-6 {
		n += int(math.Ceil(-math.Log(tolerance) / math.Asinh(math.Pi/(hi-lo))))
	}
	nodes := make([]float64, n)
	for i := range nodes {
		nodes[i] = (lo+hi)/2 + (hi-lo)/2*math.Cos(math.Pi*(float64(i)+0.5)/float64(n))
	}
	for i, node := range nodes {
		row := make([]float32, p.width)
		for d := range phi {
			u, weight := math.Log(phi[d]), 1.0
			for j, other := range nodes {
				if j != i {
					weight *= (u - other) / (node - other)
				}
			}
			row[d] = float32(weight)
		}
		p.nodes, p.basis = append(p.nodes, math.Exp(node)), append(p.basis, row...)
	}
	p.firstNode = append(p.firstNode, len(p.nodes))
}

// A neighborhood is a place and the sites that it is kriged from; none if all are out of reach.
type neighborhood struct {
	x, y  float64
	sites []int
	own   bool // whether the place has the factors of its one site
	block int  // of the first site

	distance float64 // to the nearest site, even if that is out of reach
}

func (p *process) locate(x, y, buffer float64) neighborhood {
	n := neighborhood{x: x, y: y}
	if p.q == 0 {
		return n
	}
	sites, own := p.nearest(x, y, buffer)
	if n.distance = math.Inf(1); len(sites) > 0 {
		n.distance = math.Hypot(x-p.sites.X[sites[0]], y-p.sites.Y[sites[0]])
	}
	if own || n.distance < p.reach {
		n.sites, n.own, n.block = sites, own, p.sites.BlockOf(sites[0])
	}
	return n
}

// nearest returns the sites to krige from, or with own true the one that holds the place.
func (p *process) nearest(x, y, buffer float64) (sites []int, own bool) {
	find := func(m int) ([]int, bool) {
		if p.visible != nil {
			return p.visible.nearestBeyond(x, y, m, buffer), false
		}
		return p.sites.Locate(x, y, m, p.footprint, buffer)
	}
	const few, clump = 4, 3 // a clump lies at least so many of its own widths away
	if !p.rough || p.m <= few {
		return find(p.m)
	}
	if sites, own = find(few); own || len(sites) < few {
		return sites, own
	}
	firstX, firstY := p.sites.X[sites[0]], p.sites.Y[sites[0]]
	square := func(x, y float64) float64 { return (x-firstX)*(x-firstX) + (y-firstY)*(y-firstY) }
	for _, site := range sites[1:] {
		if clump*clump*square(p.sites.X[site], p.sites.Y[site]) > square(x, y) {
			return find(p.m)
		}
	}
	return sites, false
}

// kriged is the distribution of a process at one place, a row for each factor, and the memory to find it.
type kriged struct {
	mean, variance []float32
	slack          []float32 // g = 1 − Σb, the weight that is left to the process's mean

	kriging  nngp.Kriging
	weights  []float32 // [node][m+1]
	terms    []kernel.Term
	byNode   []float32
	gathered []float32
}

func newKriged(mean, variance []float32) kriged {
	return kriged{mean: mean, variance: variance, slack: make([]float32, len(mean))}
}

func fill(s []float32, v float32) {
	for i := range s {
		s[i] = v
	}
}

// krige sets k to the distribution at a place.
func (p *process) krige(k *kriged, n neighborhood) error {
	m := len(n.sites)
	if m == 0 {
		clear(k.mean)
		fill(k.variance, 1)
		copy(k.slack, k.variance)
		return nil
	}
	values, offsets, err := p.values(k, n)
	if err != nil {
		return err
	}
	if n.own {
		copy(k.mean, values[offsets[0]:])
		clear(k.variance)
		clear(k.slack)
		return nil
	}
	k.weights = kernel.Resize(k.weights, len(p.nodes)*(m+1))
	k.kriging.Place(n.x, n.y, n.sites, p.sites.X, p.sites.Y)
	k.kriging.Solve(k.weights, p.nodes)
	p.weigh(k, k.mean, values, offsets[:m])
	for f := range p.q {
		variance, slack := k.terms[:0], k.terms[len(p.nodes):len(p.nodes)]
		for node := p.firstNode[f]; node < p.firstNode[f+1]; node++ {
			weights, rest := k.weights[node*(m+1):][:m+1], float32(1)
			for _, b := range weights[:m] {
				rest -= b
			}
			variance = append(variance, kernel.Term{Offset: int32(node * p.width), Scale: weights[m]})
			slack = append(slack, kernel.Term{Offset: int32(node * p.width), Scale: rest})
		}
		kernel.Combine(k.variance[f*p.width:][:p.width], p.basis, variance, 1)
		kernel.Combine(k.slack[f*p.width:][:p.width], p.basis, slack, 1)
	}
	return nil
}

// weigh sets dst to b'values for each factor, with the weights of the last place that was kriged.
// A site's rows, one for each factor, start at its offset.
func (p *process) weigh(k *kriged, dst, values []float32, offsets []int32) {
	m := len(offsets)
	k.terms, k.byNode = kernel.Resize(k.terms, len(p.nodes)*max(m, 2)), kernel.Resize(k.byNode, len(p.basis))
	for f := range p.q {
		for node := p.firstNode[f]; node < p.firstNode[f+1]; node++ {
			for j, offset := range offsets {
				k.terms[node*m+j] = kernel.Term{Offset: offset + int32(f*p.width), Scale: k.weights[node*(m+1)+j]}
			}
		}
	}
	kernel.Combine(k.byNode, values, k.terms[:len(p.nodes)*m], len(p.nodes))
	for f := range p.q {
		lo, hi := p.firstNode[f]*p.width, p.firstNode[f+1]*p.width
		kernel.Dot(dst[f*p.width:][:p.width], p.basis[lo:hi], k.byNode[lo:hi])
	}
}

// values returns the stored rows of a neighbourhood's sites, and where each site's begin.
func (p *process) values(k *kriged, n neighborhood) (values []float32, offsets [dataset.MaxNeighbors]int32, err error) {
	size, lo, hi := p.q*p.width, p.sites.Blocks[n.block], p.sites.Blocks[n.block+1]
	if slices.Min(n.sites) >= lo && slices.Max(n.sites) < hi {
		for j, site := range n.sites {
			offsets[j] = int32((site - lo) * size)
		}
		values, err = p.blocks.get(n.block)
		return values, offsets, err
	}
	k.gathered = k.gathered[:0]
	for j, site := range n.sites {
		b := p.sites.BlockOf(site)
		if values, err = p.blocks.get(b); err != nil {
			return nil, offsets, err
		}
		offsets[j] = int32(len(k.gathered))
		k.gathered = append(k.gathered, values[(site-p.sites.Blocks[b])*size:][:size]...)
	}
	return k.gathered, offsets, nil
}

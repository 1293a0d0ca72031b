package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
)

// dispersedStart draws a chain's starting point around the factor analysis, many posterior standard deviations wide.
// Starts from nowhere in particular would leave chains in the likelihood's lesser modes, on different factors.
func (s *Stage1) dispersedStart(rng random.Stream) gibbs.Parameters {
	l, h, q := s.layout, s.layout.Modelled, s.layout.Factors
	p := gibbs.Parameters{Theta: make([]float64, l.thetaRows()*h), Psi: make([]float64, h)}
	p.Phi = startDecays(rng, q, s.graph, s.model.Decay)
	loadings := s.start.loadings
	if l.Triangular {
		loadings = triangular(loadings)
	}
	for _, o := range l.modelled {
		j, sd := o.Column, math.Sqrt(s.start.noise[o.Column])
		p.Psi[j] = max(sd*sd*logUniform(rng, 0.5, 2), s.model.Floor[j])
		p.Theta[l.Intercept(j)] = sd * rng.NormFloat64() / 4
		for i := range l.fixedRows() - 1 {
			p.Theta[(1+i)*h+j] = o.Trend[i]
		}
		for k := range q {
			if p.Theta[l.Loading(j, k)] = loadings[k][j]; l.freeLoading(j, k) {
				p.Theta[l.Loading(j, k)] += sd * rng.NormFloat64() / 4
			}
		}
	}
	if s.model.LoadingScale > 0 {
		for k := range q {
			p.Variance = append(p.Variance, s.model.LoadingScale+floats.Dot(loadings[k], loadings[k])/float64(h))
		}
	}
	return p
}

// startDecays draws ranges of 2 to 20 times the sites' spacing. They are short,
// so that the first sweeps, from factors of zero, follow the data and not the prior.
func startDecays(rng random.Stream, q int, graph *nngp.Graph, bounds [2]float64) []float64 {
	phi := make([]float64, q)
	for k := range phi {
		phi[k] = min(max(3/(graph.Spacing*logUniform(rng, 2, 20)), bounds[0]), bounds[1])
	}
	return phi
}

// triangular turns loadings, a slice per factor, to have zeros above the diagonal, and scales them to ones on it.
func triangular(loadings [][]float64) [][]float64 {
	q := len(loadings)
	turned := make([][]float64, q)
	for k := range turned {
		turned[k] = append([]float64(nil), loadings[k]...)
	}
	for k, own := range turned {
		for _, later := range turned[k+1:] {
			sin, cos := math.Sincos(math.Atan2(later[k], own[k]))
			for j := range own {
				own[j], later[j] = cos*own[j]+sin*later[j], cos*later[j]-sin*own[j]
			}
			later[k] = 0
		}
		// A band that hardly sees its factor would blow the others' loadings up.
		floats.Scale(1/math.Copysign(max(math.Abs(own[k]), floats.Norm(own, math.Inf(1))/20, 1e-100), own[k]), own)
		own[k] = 1
	}
	return turned
}

// A factorAnalysis is the maximum-likelihood fit of the factor model without its spatial part.
type factorAnalysis struct {
	loadings [][]float64 // a slice per factor, the smoothest in space first
	noise    []float64
	// noiseShare is each band's ψ over its variance given the other bands.
	// A Gibbs sampler's rate of mixing in ψ goes with its square.
	noiseShare []float64
	// components are the principal components of the bands over their noise, as weights on the bands, and strengths
	// are their variances, from the greatest down. The first q are what the factors take up.
	components [][]float64
	strengths  []float64
}

// A residualSource writes one record's bands, on the model's scale and less their least-squares trend.
type residualSource func(record int, z []float64)

// analyseFactors fits q factors to a sample of the sites' residuals.
func analyseFactors(graph *nngp.Graph, site []int32, residuals residualSource, floor []float64, q int) *factorAnalysis {
	covariance, roughness := sampleCovariances(graph, site, residuals, len(floor))
	h := len(floor)
	sd, least := make([]float64, h), make([]float64, h)
	for j := range h {
		sd[j] = math.Sqrt(covariance.At(j, j) + floor[j])
		least[j] = max(floor[j]/(sd[j]*sd[j]), 1e-4)
	}
	for _, m := range []*mat.Dense{covariance, roughness} {
		m.Apply(func(i, j int, v float64) float64 { return v / (sd[i] * sd[j]) }, m)
	}
	best := bestFactors(covariance, least, q)
	turned := best.smoothestFirst(covariance, roughness)
	fit := &factorAnalysis{noise: make([]float64, h)}
	for k := range q {
		loadings := mat.Col(nil, k, turned)
		floats.Scale(math.Copysign(1, floats.Sum(loadings)), loadings)
		floats.Mul(loadings, sd)
		fit.loadings = append(fit.loadings, loadings)
	}
	for j := range h {
		fit.noise[j] = best.noise[j] * sd[j] * sd[j]
		fit.noiseShare = append(fit.noiseShare, 1-mat.Dot(best.loadings.RowView(j), best.scores.RowView(j)))
	}
	var scaled, vectors mat.Dense
	scaled.Apply(func(i, j int, v float64) float64 { return v / math.Sqrt(best.noise[i]*best.noise[j]) }, covariance)
	fit.strengths = eigen(&scaled, &vectors)
	slices.Reverse(fit.strengths)
	for k := range min(h, q+maxAuxiliaries) {
		weights := mat.Col(nil, h-1-k, &vectors)
		for j := range weights {
			weights[j] /= math.Sqrt(fit.noise[j] * max(fit.strengths[k], 1))
		}
		fit.components = append(fit.components, weights)
	}
	return fit
}

// sampleCovariances returns the mean of zz' and of dd', where d is z less that of the nearest earlier site.
// Missing values count as zero.
func sampleCovariances(graph *nngp.Graph, site []int32, residuals residualSource, h int) (zz, dd *mat.Dense) {
	record := make([]int32, graph.Sites())
	for r, s := range site {
		record[s] = int32(r)
	}
	n := min(graph.Sites(), 16_000, max(2*h, 200_000_000/(h*h)))
	z, d := mat.NewDense(n, h, nil), mat.NewDense(n, h, nil)
	for i := range n {
		s := i * graph.Sites() / n
		own, other := z.RawRowView(i), d.RawRowView(i)
		residuals(int(record[s]), own)
		residuals(int(record[graph.Parents.Sites[s*graph.Parents.M]]), other)
		for j := range h {
			if other[j] -= own[j]; math.IsNaN(other[j]) {
				other[j] = 0
			}
			if math.IsNaN(own[j]) {
				own[j] = 0
			}
		}
	}
	mean := func(rows *mat.Dense) *mat.Dense {
		var product mat.SymDense
		product.SymOuterK(1/float64(n), rows.T())
		return mat.DenseCopyOf(&product)
	}
	return mean(z), mean(d)
}

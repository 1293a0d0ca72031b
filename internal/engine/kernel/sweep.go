package kernel

import "math"

// An Edge leads from a site to a residual that depends on it: its own, or a child's.
type Edge struct {
	Site   int32 // whose residual
	Weight int32 // the weight's place in a field of weights; see Position
}

// A Gap is a missing value in Column at Site. Mean is its regression part, x'β.
type Gap struct {
	Site, Column int32
	Mean         float64
}

// A Sweep is a run of batches, each of up to Batch consecutive sites of which no two share a residual.
type Sweep struct {
	Starts    []int32 // each batch's first site, and the end of the last
	EdgeStart []int32 // site i's edges are Edges[EdgeStart[i]:EdgeStart[i+1]]
	Edges     []Edge

	// Data holds [x z] summed over each site's records, as [batch][Columns][Batch], with zeros for
	// gaps and unused lanes. Column 0 is the intercept, and so the number of records.
	Data    []float32
	Columns int
	Gaps    []Gap // in order of site

	Projection []float64 // [Columns][q]: −BΨ⁻¹Λ above Ψ⁻¹Λ
	Precision  []float64 // [q][q]: Λ'Ψ⁻¹Λ
	Noise      []float64 // [Columns]: ψ, for the columns that have gaps

	W, R, Weights Field     // factors, whitened residuals, and weights with a "site" for each position
	Normals       []float32 // [batch][q][Batch]

	// Precise asks for the products with Data in float64. They are otherwise in float32, which is twice as fast.
	Precise bool
	// Overrelaxation is a share α in [0, 1). A site's factors go to μ − α(w − μ) plus noise of covariance (1 − α²)P⁻¹,
	// which keeps their distribution (Adler 1981). Zero is a plain Gibbs draw.
	Overrelaxation float64
}

// sweepChunk is the number of batches that the vector Sweep sums at once, while their data are in cache.
const sweepChunk = 8

// Run draws each site's q factors from their full conditional, and keeps R up to date. The precision is
// Λ'Ψ⁻¹Λ over the observed values plus diag(d), where d = Σ a² over the site's edges.
// It sets sums, which is [Columns+q][q], to the sums over records of [x z w]'w.
func (s *Sweep) Run(sums []float64, scratch *Scratch) {
	q := s.W.Count
	sums = sums[:(s.Columns+q)*q]
	if active != Portable {
		sweepVector(s, sums, scratch.take((s.Columns+q+1)*q*(maxDoubles+1)+(sweepChunk+q+1)*q*Batch))
		return
	}
	clear(sums)
	work := scratch.take(q*q + q)
	precision, w := work[:q*q], work[q*q:q*q+q]
	gaps, spread := s.Gaps, math.Sqrt((1-s.Overrelaxation)/(1+s.Overrelaxation))
	for b := range len(s.Starts) - 1 {
		for i := int(s.Starts[b]); i < int(s.Starts[b+1]); i++ {
			lane := i - int(s.Starts[b])
			data := s.Data[b*s.Columns*Batch+lane:]
			s.fromData(precision, w, data)
			for ; len(gaps) > 0 && int(gaps[0].Site) == i; gaps = gaps[1:] {
				s.leaveOut(precision, w, gaps[0])
			}
			s.fromPrior(precision, w, i)
			drawGaussian(w, precision, s.Normals[b*q*Batch+lane:], spread)
			s.store(w, i)
			for j := range s.Columns {
				AddScaled(sums[j*q:], float64(data[j*Batch]), w)
			}
			for k := range q {
				AddScaled(sums[(s.Columns+k)*q:], float64(data[0])*w[k], w)
			}
		}
	}
}

func (s *Sweep) fromData(precision, linear []float64, data []float32) {
	clear(precision)
	clear(linear)
	AddScaled(precision, float64(data[0]), s.Precision)
	for j := range s.Columns {
		AddScaled(linear, float64(data[j*Batch]), s.Projection[j*len(linear):][:len(linear)])
	}
}

func (s *Sweep) leaveOut(precision, linear []float64, gap Gap) {
	q := len(linear)
	row := s.Projection[int(gap.Column)*q:][:q]
	AddScaled(linear, gap.Mean, row)
	for k := range q {
		AddScaled(precision[k*q:], -s.Noise[gap.Column]*row[k], row)
	}
}

func (s *Sweep) fromPrior(precision, linear []float64, i int) {
	edges, width := s.Edges[s.EdgeStart[i]:s.EdgeStart[i+1]], s.W.Width
	for k := range linear {
		weights, r := s.Weights.Lane(k).Values, s.R.Lane(k).Values
		var pull, d float32
		for _, e := range edges {
			a := weights[int(e.Weight)*width]
			pull += a * r[int(e.Site)*width]
			d += a * a
		}
		precision[k*len(linear)+k] += float64(d)
		linear[k] += float64(d)*float64(*s.W.At(i, k)) - float64(pull)
	}
}

// store overrelaxes w, rounds it to float32, makes it site i's, and moves the residuals that depend on it.
func (s *Sweep) store(w []float64, i int) {
	edges, width := s.Edges[s.EdgeStart[i]:s.EdgeStart[i+1]], s.W.Width
	for k := range w {
		weights, r, own := s.Weights.Lane(k).Values, s.R.Lane(k).Values, s.W.At(i, k)
		next := float32(w[k] + s.Overrelaxation*(w[k]-float64(*own)))
		change := next - *own
		*own, w[k] = next, float64(next)
		for _, e := range edges {
			r[int(e.Site)*width] += weights[int(e.Weight)*width] * change
		}
	}
}

// drawGaussian replaces v by L'⁻¹(L⁻¹v + spread·ε), a draw from N(P⁻¹v, spread²·P⁻¹) where P = LL'.
// It overwrites p.
func drawGaussian(v, p []float64, normals []float32, spread float64) {
	q := len(v)
	for i := range q {
		row := p[i*q:][:i+1]
		for j := range i {
			for k, above := range p[j*q:][:j] {
				row[j] -= row[k] * above
			}
			row[j] *= p[j*q+j]
			row[i] -= row[j] * row[j]
			v[i] -= row[j] * v[j]
		}
		row[i] = 1 / math.Sqrt(row[i])
		v[i] *= row[i]
	}
	for i := q - 1; i >= 0; i-- {
		v[i] += spread * float64(normals[i*Batch])
		for j := i + 1; j < q; j++ {
			v[i] -= p[j*q+i] * v[j]
		}
		v[i] *= p[i*q+i]
	}
}

package kernel

import "math"

// Patterns are neighbourhoods, each of M neighbours and then the site itself, given by their distances.
// They come in batches of Batch. A last batch is filled up with patterns that no site has.
type Patterns struct {
	M int
	// Distances holds those of every pair (i, j < i), row by row, as [batch][pair][Batch].
	// A neighbour that is absent is infinitely far from all.
	Distances []float32
	// Counts holds the number of sites that have each pattern.
	Counts []float64

	delicate []int     // the patterns whose weights are computed in float64
	exact    []float64 // their distances
}

// Pairs returns the number of distances in a pattern.
func (p *Patterns) Pairs() int { return p.M * (p.M + 1) / 2 }

// Position returns the place of a pattern's first weight in a field of weights, which is [batch][m+1][Batch].
// Its further weights follow, Batch apart.
func Position(pattern, m int) int { return pattern/Batch*(m+1)*Batch + pattern%Batch }

// NewPatterns makes room for count patterns of m neighbours. Set fills it.
func NewPatterns(count, m int) Patterns {
	p := Patterns{M: m, Counts: make([]float64, Padded(count))}
	p.Distances = Aligned(len(p.Counts) * p.Pairs())
	for i := range p.Distances {
		p.Distances[i] = float32(math.Inf(1))
	}
	return p
}

func (p *Patterns) distance(pattern, pair int) *float32 {
	return &p.Distances[(pattern/Batch*p.Pairs()+pair)*Batch+pattern%Batch]
}

// Set enters a pattern that the given number of sites have.
//
// Two kinds need float64. Where two neighbours all but coincide, float32 cannot tell them apart. And rounding errors
// are the same at all the sites of a pattern, so over many sites they would add up to a jagged density for φ.
func (p *Patterns) Set(pattern, sites int, distances []float64) {
	const manySites, coincident = 1024, 1e-3
	p.Counts[pattern] = float64(sites)
	delicate, fromSite := sites >= manySites, distances[p.Pairs()-p.M:]
	for i, reach := range fromSite {
		*p.distance(pattern, p.Pairs()-p.M+i) = float32(reach)
		for pair := i * (i - 1) / 2; pair < i*(i+1)/2; pair++ {
			*p.distance(pattern, pair) = float32(distances[pair])
			delicate = delicate || distances[pair] < coincident*reach
		}
	}
	if delicate {
		p.delicate, p.exact = append(p.delicate, pattern), append(p.exact, distances...)
	}
}

// Weights finds the whitening weights (see Kriging) of each pattern under the decays phi, which are one group's.
// It stores them in dst as [position][width], and returns for each decay the sum over sites of log(1/√F).
//
// It works in float32, in a form that loses no digits when the correlations are near 1. With c the neighbours'
// correlations with the site and S their covariance given the site, 1/F = 1 + c'S⁻¹c and b = F S⁻¹c.
// In terms of the variogram g = 1 − exp(−φd), S_ij = g_i + g_j c_i − g_ij.
func Weights(dst []float32, width int, p *Patterns, phi []float64, s *Scratch) (logs [Lanes]float64) {
	m := p.M
	dst = dst[:len(p.Counts)*(m+1)*width]
	if active != Portable {
		logs = weightsVector(dst, width, p, phi, s.take(((m+1)*Lanes+(m+4)*m)*Batch/2))
	} else {
		s.rows = Resize(s.rows, (m+4)*m+1)
		for first := 0; first < len(p.Counts); first += Batch {
			for k, decay := range phi {
				weights := weighBatch(p.Distances[first*p.Pairs():], float32(decay), m, s.rows)
				for lane, count := range p.Counts[first:][:Batch] {
					for j := range weights {
						dst[(first*(m+1)+j*Batch+lane)*width+k] = weights[j][lane]
					}
					logs[k] += count * math.Log(float64(weights[m][lane]))
				}
			}
		}
	}
	for i := range p.delicate {
		refine(dst, width, p, i, phi, &logs, s)
	}
	return logs
}

// refine computes the weights of the i-th delicate pattern again in float64, and corrects logs.
func refine(dst []float32, width int, p *Patterns, i int, phi []float64, logs *[Lanes]float64, s *Scratch) {
	pattern := p.delicate[i]
	s.weights = Resize(s.weights, (p.M+1)*Lanes)
	Kriging(s.weights, p.exact[i*p.Pairs():], phi, p.M, s)
	dst = dst[Position(pattern, p.M)*width:]
	for k := range phi {
		correction := float64(s.weights[p.M*Lanes+k]) / float64(dst[p.M*Batch*width+k])
		logs[k] += p.Counts[pattern] * math.Log(correction)
		for j := range p.M + 1 {
			dst[j*Batch*width+k] = s.weights[j*Lanes+k]
		}
	}
}

// A row holds one value for each pattern of a batch.
type row [Batch]float32

// subtractProduct subtracts a times b from r.
func (r *row) subtractProduct(a, b *row) {
	for i := 0; i < Batch; i += 4 {
		r[i], r[i+1] = r[i]-a[i]*b[i], r[i+1]-a[i+1]*b[i+1]
		r[i+2], r[i+3] = r[i+2]-a[i+2]*b[i+2], r[i+3]-a[i+3]*b[i+3]
	}
}

// setVariogram sets r to 1 − exp(−φ d), with a small relative error however short the distance d is.
func (r *row) setVariogram(distances []float32, phi float32) {
	rate := phi * math.Log2E
	for i, d := range distances[:Batch] {
		x := d * rate
		if x > maxExponent*math.Log2E {
			r[i] = 1
			continue
		}
		whole := int32(x + 0.5)
		t, power := float32(whole)-x, math.Float32frombits(uint32(127-whole)<<23)
		series := (((1.5403530e-4*t+1.3390863e-3)*t+9.6181291e-3)*t+5.5503571e-2)*t + 0.24022651
		r[i] = (1 - power) - power*t*(series*t+0.69314720)
	}
}

// weighBatch returns the m+1 weights of a batch of patterns under one decay, by S = LDL'. They lie in work.
func weighBatch(distances []float32, phi float32, m int, work []row) []row {
	y, g, inverse, t, l := work[:m+1], work[m+1:], work[2*m+1:], work[3*m+1:], work[4*m+1:]
	precision := &y[m]
	for lane := range Batch {
		precision[lane] = 1
	}
	for i := range m {
		var pivot, v row
		own := &g[i]
		own.setVariogram(distances[(m*(m-1)/2+i)*Batch:], phi)
		for lane, gi := range own {
			v[lane], pivot[lane] = 1-gi, gi*(2-gi)
		}
		for j := range i {
			s, other, lij := &t[j], &g[j], &l[i*m+j]
			s.setVariogram(distances[(i*(i-1)/2+j)*Batch:], phi)
			for lane, gi := range own {
				s[lane] = gi + other[lane]*(1-gi) - s[lane]
			}
			for k := range j {
				s.subtractProduct(&t[k], &l[j*m+k])
			}
			for lane, scale := range &inverse[j] {
				lij[lane] = s[lane] * scale
			}
			pivot.subtractProduct(s, lij)
			v.subtractProduct(s, &y[j])
		}
		for lane, gi := range own {
			// The floor guards against neighbours that all but coincide.
			inverse[i][lane] = 1 / max(pivot[lane], 1e-6*gi*(2-gi))
			y[i][lane] = v[lane] * inverse[i][lane]
			precision[lane] += v[lane] * y[i][lane]
		}
	}
	for j := m - 1; j >= 0; j-- {
		for i := m - 1; i > j; i-- {
			y[j].subtractProduct(&y[i], &l[i*m+j])
		}
	}
	for lane := range Batch {
		precision[lane] = float32(math.Sqrt(float64(precision[lane])))
		for j := range m {
			if y[j][lane] /= -precision[lane]; y[j][lane] < minWeight && y[j][lane] > -minWeight {
				y[j][lane] = 0
			}
		}
	}
	return y
}

// Blend copies the lanes of src whose bit is set in mask into dst. Both hold whole batches of the given width.
func Blend(dst, src []float32, width int, mask uint) {
	src = src[:len(dst)]
	if active != Portable {
		blendVector(dst, src, width, mask)
		return
	}
	for k := range width {
		if mask>>k&1 == 1 {
			for i := k; i < len(dst); i += width {
				dst[i] = src[i]
			}
		}
	}
}

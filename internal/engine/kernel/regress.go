package kernel

import "math"

// A Regression is h Bayesian linear regressions, of the columns of Z on the same c columns V, given by their sums.
type Regression struct {
	Theta  []float64 // c × h: the coefficients
	Free   []bool    // c × h: those that are sampled
	Prior  []float64 // c: the prior precision of the free coefficients in each row
	Noise  []float64 // h: the variances ψ
	Gram   []float64 // V'V, with rows Stride apart
	Stride int
	Cross  []float64 // c × h: V'Z
	Total  []float64 // h: diag(Z'Z)
}

// Update draws each regression's free coefficients from their full conditional, which is normal with precision
// V'V/ψ plus the prior's. normals, c × h, are standard normal draws. If they are nil, it reflects the coefficients
// through their conditional mean instead.
func (r *Regression) Update(normals []float64, s *Scratch) {
	c, h := len(r.Prior), len(r.Noise)
	work := s.take((c*c + 4*c) * maxDoubles)
	if active != Portable && h >= maxDoubles {
		regressVector(r, normals, work)
		return
	}
	p, v := work[:c*c], work[c*c:][:c]
	for j, psi := range r.Noise {
		// v is the gradient of the log density. A fixed coefficient gets a row and column of the identity in p.
		for l := range c {
			row := p[l*c:][:l+1]
			clear(row)
			if v[l], row[l] = 0, 1; !r.Free[l*h+j] {
				continue
			}
			v[l] = r.residualProduct(l, j)/psi - r.Prior[l]*r.Theta[l*h+j]
			for k := range row {
				if r.Free[k*h+j] {
					row[k] = r.Gram[l*r.Stride+k] / psi
				}
			}
			row[l] += r.Prior[l]
		}
		Forward(v, p)
		for l := range c {
			if normals == nil {
				v[l] *= 2
			} else if r.Free[l*h+j] {
				v[l] += normals[l*h+j]
			}
		}
		Backward(v, p)
		for l, step := range v {
			r.Theta[l*h+j] += step
		}
	}
}

// residualProduct returns the inner product of column l of V with the residuals of regression j.
func (r *Regression) residualProduct(l, j int) float64 {
	h := len(r.Noise)
	product := r.Cross[l*h+j]
	for k, v := range r.Gram[l*r.Stride:][:len(r.Prior)] {
		product -= v * r.Theta[k*h+j]
	}
	return product
}

// ResidualSquares sets dst to each regression's residual sum of squares.
func (r *Regression) ResidualSquares(dst []float64, s *Scratch) {
	c, h := len(r.Prior), len(r.Noise)
	work := s.take(c*c + c*h)
	gram, fitted := work[:c*c], work[c*c:][:c*h]
	for l := range c {
		copy(gram[l*c:][:c], r.Gram[l*r.Stride:])
	}
	Multiply(fitted, gram, r.Theta, h)
	dst = dst[:h]
	copy(dst, r.Total)
	for l := range c {
		theta, cross, fitted := r.Theta[l*h:][:h], r.Cross[l*h:][:h], fitted[l*h:][:h]
		for j := range dst {
			dst[j] += theta[j] * (fitted[j] - 2*cross[j])
		}
	}
	for j, v := range dst {
		dst[j] = max(v, 0)
	}
}

// Forward factorises P = LL' in place, with the inverses of L's diagonal, and replaces v by L⁻¹v.
// It reads and writes the lower triangle of p.
func Forward(v, p []float64) {
	n := len(v)
	for i := range n {
		row := p[i*n:][:i+1]
		for j := range i {
			row[j] = (row[j] - Inner(row[:j], p[j*n:])) * p[j*n+j]
		}
		row[i] = 1 / math.Sqrt(row[i]-Inner(row[:i], row))
		v[i] = (v[i] - Inner(row[:i], v)) * row[i]
	}
}

// Backward replaces v by L'⁻¹v, where l is as Forward leaves it.
func Backward(v, l []float64) {
	n := len(v)
	for i := n - 1; i >= 0; i-- {
		v[i] *= l[i*n+i]
		AddScaled(v, -v[i], l[i*n:][:i])
	}
}

package kernel

import "math"

// The kernels in this file work on the sampler's small matrices, which have some tens of rows and are stored by rows.

// Multiply sets dst to the product of a and b, where dst and b have the given width. dst may overlap neither.
func Multiply(dst, a, b []float64, width int) {
	rows := len(dst) / width
	inner := len(a) / rows
	b = b[:inner*width]
	if active != Portable && width >= maxDoubles {
		multiplyVector(dst, a, b, rows, inner, width)
		return
	}
	clear(dst)
	for i := range rows {
		for k, v := range a[i*inner:][:inner] {
			AddScaled(dst[i*width:], v, b[k*width:][:width])
		}
	}
}

// Factorize replaces the upper triangle of the symmetric matrix p by R, where P = R'R, with the inverses of R's
// diagonal, and replaces v by R'⁻¹v. It may overwrite the lower triangle, and it returns the rank.
//
// A column other than the last whose pivot is below tolerance times its diagonal entry is taken to depend on the
// earlier ones. Its row of R and its entry of v become zero, so BackSolve leaves it out.
func Factorize(p, v []float64, tolerance float64) (rank int) {
	n := len(v)
	p = p[:n*n]
	if active != Portable && n >= maxDoubles {
		return factorizeVector(p, v, tolerance)
	}
	for i := range n {
		row := p[i*n+i : (i+1)*n]
		least := tolerance * row[0]
		for k := range i {
			AddScaled(row, -p[k*n+i], p[k*n+i:(k+1)*n])
			v[i] -= p[k*n+i] * v[k]
		}
		inverse := 0.0
		if row[0] > 0 && (row[0] > least || i == n-1) {
			inverse = 1 / math.Sqrt(row[0])
			rank++
		}
		for j := range row {
			row[j] *= inverse
		}
		row[0], v[i] = inverse, v[i]*inverse
	}
	return rank
}

// BackSolve replaces v by R⁻¹v, where r is as Factorize leaves it.
func BackSolve(r, v []float64) {
	n := len(v)
	for i := n - 1; i >= 0; i-- {
		v[i] = (v[i] - Inner(v[i+1:], r[i*n+i+1:])) * r[i*n+i]
	}
}

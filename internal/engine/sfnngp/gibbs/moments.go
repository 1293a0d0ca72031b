package gibbs

import "sfmap/internal/engine/kernel"

// moments are the sufficient statistics: the sums through which the parameters depend on the sites.
// A move replaces a factor by a linear combination of columns. It does so in these sums and notes it in transform,
// which is applied to W once, at the end of the iteration. In this file V and c include the auxiliary columns A.
type moments struct {
	c, h      int
	s         []float64   // V'V
	t         []float64   // V'Z
	zz        []float64   // diag(Z'Z)
	g         [][]float64 // V'Q_kV for each factor, where the moves need it
	transform []float64   // row l gives column l of V in terms of the columns as they are stored
	spare     []float64
}

func newMoments(c, h, q int) *moments {
	m := &moments{c: c, h: h, s: make([]float64, c*c), t: make([]float64, c*h), zz: make([]float64, h)}
	m.transform, m.spare = make([]float64, c*c), make([]float64, max(c, h))
	for range q {
		m.g = append(m.g, make([]float64, c*c))
	}
	return m
}

// column returns the place in [X W A] of column l of [X A].
func (m *moments) column(d *Data, l int) int {
	if l < d.p {
		return l
	}
	return l + len(m.g)
}

// reset leaves the sums that do not involve the factors or the gaps.
func (m *moments) reset(d *Data) {
	clear(m.transform)
	clear(m.t)
	for l := range m.c {
		m.transform[l*m.c+l] = 1
	}
	known := d.fixedColumns()
	for l := range known {
		for k := range known {
			m.s[m.column(d, l)*m.c+m.column(d, k)] = d.xx[l*known+k]
		}
		copy(m.t[m.column(d, l)*m.h:], d.xz[l*m.h:(l+1)*m.h])
	}
	copy(m.zz, d.zz)
}

// addFactors enters [X A Z W]'W.
func (m *moments) addFactors(cross []float64, d *Data) {
	q, known := len(m.g), d.fixedColumns()
	for k := range q {
		at := d.p + k
		for l := range known {
			m.s[at*m.c+m.column(d, l)], m.s[m.column(d, l)*m.c+at] = cross[l*q+k], cross[l*q+k]
		}
		for j := range m.h {
			m.t[at*m.h+j] += cross[(known+j)*q+k]
		}
		for l := range q {
			m.s[at*m.c+d.p+l] = cross[(known+m.h+l)*q+k]
		}
	}
}

// combine returns the combination of a matrix's rows, in spare memory.
func (m *moments) combine(matrix []float64, width int, coefficients []float64) []float64 {
	row := m.spare[:width]
	clear(row)
	for i, v := range coefficients {
		if v != 0 {
			kernel.AddScaled(row, v, matrix[i*width:][:width])
		}
	}
	return row
}

// replace makes column l the combination of the columns with the given coefficients.
func (m *moments) replace(l int, coefficients []float64) {
	symmetric := func(matrix []float64) {
		row := m.combine(matrix, m.c, coefficients)
		row[l] = kernel.Inner(row, coefficients)
		for i, v := range row {
			matrix[i*m.c+l], matrix[l*m.c+i] = v, v
		}
	}
	copy(m.t[l*m.h:], m.combine(m.t, m.h, coefficients))
	copy(m.transform[l*m.c:], m.combine(m.transform, m.c, coefficients))
	symmetric(m.s)
	for _, g := range m.g {
		symmetric(g)
	}
}

// spread adds shares[k] times the combination of the columns with the given coefficients to column first+k.
func (m *moments) spread(first int, shares, coefficients []float64) {
	rows := func(matrix []float64, width int) []float64 {
		row := m.combine(matrix, width, coefficients)
		for k, share := range shares {
			kernel.AddScaled(matrix[(first+k)*width:], share, row)
		}
		return row
	}
	symmetric := func(matrix []float64) {
		column := rows(matrix, m.c)
		kernel.AddScaled(column[first:], kernel.Inner(column, coefficients), shares)
		for i, v := range column {
			kernel.AddScaled(matrix[i*m.c+first:], v, shares)
		}
	}
	rows(m.t, m.h)
	rows(m.transform, m.c)
	symmetric(m.s)
	for _, g := range m.g {
		symmetric(g)
	}
}

// A pairMap takes (u, v) to (a u + b v, c u + d v).
type pairMap struct{ a, b, c, d float64 }

// rows applies the map to rows k and l of a matrix.
func (p pairMap) rows(matrix []float64, width, k, l int) {
	us, vs := matrix[k*width:][:width], matrix[l*width:][:width]
	for i, u := range us {
		us[i], vs[i] = p.a*u+p.b*vs[i], p.c*u+p.d*vs[i]
	}
}

// symmetric applies the map to rows k and l of a square matrix, and then to those columns.
func (p pairMap) symmetric(matrix []float64, width, k, l int) {
	p.rows(matrix, width, k, l)
	for row := 0; row < len(matrix); row += width {
		u, v := matrix[row+k], matrix[row+l]
		matrix[row+k], matrix[row+l] = p.a*u+p.b*v, p.c*u+p.d*v
	}
}

// mixPair applies the map to columns k and l of V.
func (m *moments) mixPair(k, l int, p pairMap) {
	p.rows(m.t, m.h, k, l)
	p.rows(m.transform, m.c, k, l)
	p.symmetric(m.s, m.c, k, l)
	for _, g := range m.g {
		p.symmetric(g, m.c, k, l)
	}
}

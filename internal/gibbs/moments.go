package gibbs

// moments are the sums through which the parameters depend on the sites.
// The moves replace factors by combinations of V's columns; they do so here, and on W once at the end.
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

// reset leaves the sums that do not involve the factors or the gaps.
func (m *moments) reset(d *Data) {
	clear(m.transform)
	clear(m.t)
	for l := range m.c {
		m.transform[l*m.c+l] = 1
	}
	for l := range d.p {
		copy(m.s[l*m.c:], d.xx[l*d.p:(l+1)*d.p])
	}
	copy(m.t, d.xz)
	copy(m.zz, d.zz)
}

// addFactors enters [X Z W]'W, where X has p columns.
func (m *moments) addFactors(cross []float64, p int) {
	q := m.c - p
	for k := range q {
		at := p + k
		for l := range m.c {
			row := l
			if l >= p {
				row += m.h
			}
			m.s[at*m.c+l], m.s[l*m.c+at] = cross[row*q+k], cross[row*q+k]
		}
		for j := range m.h {
			m.t[at*m.h+j] += cross[(p+j)*q+k]
		}
	}
}

// replace makes column l of V the combination V·coefficients.
func (m *moments) replace(l int, coefficients []float64) {
	combine := func(matrix []float64, width int) []float64 {
		row := m.spare[:width]
		clear(row)
		for i, v := range coefficients {
			if v != 0 {
				addScaled(row, v, matrix[i*width:][:width])
			}
		}
		copy(matrix[l*width:], row)
		return row
	}
	symmetric := func(matrix []float64) {
		row := combine(matrix, m.c)
		row[l] = dot(row, coefficients)
		for i, v := range row {
			matrix[i*m.c+l] = v
		}
	}
	combine(m.t, m.h)
	combine(m.transform, m.c)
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

// mixPair applies the map to columns k and l of V.
func (m *moments) mixPair(k, l int, p pairMap) {
	symmetric := func(matrix []float64) {
		p.rows(matrix, m.c, k, l)
		for row := 0; row < len(matrix); row += m.c {
			u, v := matrix[row+k], matrix[row+l]
			matrix[row+k], matrix[row+l] = p.a*u+p.b*v, p.c*u+p.d*v
		}
	}
	p.rows(m.t, m.h, k, l)
	p.rows(m.transform, m.c, k, l)
	symmetric(m.s)
	for _, g := range m.g {
		symmetric(g)
	}
}

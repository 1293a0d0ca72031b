package kernel

// Parents tells each site's neighbours, and where its weights are.
type Parents struct {
	M        int
	Sites    []int32 // [site][M]; an absent neighbour is the site itself, and has weight zero
	Position []int32 // [site]: the Position of its pattern
}

// whitened returns Σ a_j v_j over site i's neighbours and itself.
func (p *Parents) whitened(weights, v Lane, i int) float32 {
	at, step := int(p.Position[i])*weights.Stride, Batch*weights.Stride
	r := weights.Values[at+p.M*step] * v.Values[i*v.Stride]
	for _, site := range p.Sites[i*p.M:][:p.M] {
		r += weights.Values[at] * v.Values[int(site)*v.Stride]
		at += step
	}
	return r
}

// Whiten sets the residuals r_i = (w_i − b_i'w_N(i))/√F_i at the sites lo to hi, with the weights from Weights.
func Whiten(r, w, weights Field, p *Parents, lo, hi int) {
	if active != Portable {
		for g := range w.Groups() {
			whitenVector(r.Group(g), nil, w.Group(g), w.Width, weights.Group(g), p, lo, hi)
		}
		return
	}
	for k := range w.Count {
		a, v, dst := weights.Lane(k), w.Lane(k), r.Lane(k)
		for i := lo; i < hi; i++ {
			dst.Values[i*dst.Stride] = p.whitened(a, v, i)
		}
	}
}

// Compare sums each factor's squared residuals over the sites lo to hi. It sets given to the sums of those in r,
// and found to the sums of those that w has under other weights.
func Compare(given, found []float64, r, w, weights Field, p *Parents, lo, hi int, s *Scratch) {
	if active != Portable {
		for g := range w.Groups() {
			sums := s.take(2 * Lanes)
			clear(sums)
			whitenVector(r.Group(g), sums, w.Group(g), w.Width, weights.Group(g), p, lo, hi)
			copy(given[g*Lanes:], sums[:w.Used(g)])
			copy(found[g*Lanes:], sums[Lanes:][:w.Used(g)])
		}
		return
	}
	for k := range w.Count {
		a, v, residuals := weights.Lane(k), w.Lane(k), r.Lane(k)
		var before, after float64
		for i := lo; i < hi; i++ {
			old, next := residuals.Values[i*residuals.Stride], p.whitened(a, v, i)
			before, after = before+float64(old*old), after+float64(next*next)
		}
		given[k], found[k] = before, after
	}
}

// gramChunk is the number of values that the vector Gram sums in float32 before it adds them in float64.
const gramChunk = 256

// Gram sets dst to the part of V'Q_kV that comes from the sites lo to hi, for each factor k of group g.
// V is [1 x w], with c columns, and dst holds lower triangles as [c(c+1)/2][w.Width].
func Gram(dst []float64, x, w, weights Field, g int, p *Parents, lo, hi int, s *Scratch) {
	c := 1 + x.Count + w.Count
	dst = dst[:c*(c+1)/2*w.Width]
	clear(dst)
	if active != Portable {
		gramVector(dst, x, w, weights.Group(g), p, lo, hi, s.take(c*(c+1)*maxDoubles+c*gramChunk/2))
		return
	}
	const chunk = 64
	r, one := s.take(c*chunk), [...]float32{1}
	for start := lo; start < hi; start += chunk {
		count := min(chunk, hi-start)
		for k := range w.Used(g) {
			a, at := weights.Lane(g*Lanes+k), k
			for l := range c {
				column, own := Lane{one[:], 0}, r[l*chunk:][:count]
				if l > x.Count {
					column = w.Lane(l - 1 - x.Count)
				} else if l > 0 {
					column = x.Lane(l - 1)
				}
				for i := range own {
					own[i] = float64(p.whitened(a, column, start+i))
				}
				for other := range l + 1 {
					dst[at] += Inner(own, r[other*chunk:])
					at += w.Width
				}
			}
		}
	}
}

// Apply replaces w_i by M'[1 x_i w_i] at the sites lo to hi. m holds M with a "site" for each of its rows.
func Apply(w, x, m Field, lo, hi int) {
	if active != Portable {
		applyVector(w, x, m, lo, hi)
		return
	}
	var next [MaxCount]float32
	for i := lo; i < hi; i++ {
		for k := range w.Count {
			v := *m.At(0, k)
			for l := range x.Count {
				v += *x.At(i, l) * *m.At(1+l, k)
			}
			for l := range w.Count {
				v += *w.At(i, l) * *m.At(1+x.Count+l, k)
			}
			next[k] = v
		}
		for k := range w.Count {
			*w.At(i, k) = next[k]
		}
	}
}

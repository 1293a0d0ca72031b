package kernel

// Parents tells each site's neighbours, and where its weights are.
type Parents struct {
	M       int
	Sites   []int32 // [site][M]; an absent neighbour is the site itself, and has weight zero
	Pattern []int32 // [site]
}

// whitened returns Σ a_j v_j over site i's neighbours and itself, for the weights in lane k.
func (p *Parents) whitened(weights, v []float32, i, k int) float32 {
	a := weights[int(p.Pattern[i])*(p.M+1)*Lanes+k:]
	r := a[p.M*Lanes] * v[i*Lanes]
	for j, site := range p.Sites[i*p.M:][:p.M] {
		r += a[j*Lanes] * v[int(site)*Lanes]
	}
	return r
}

// Whiten sets r_i = (w_i − b_i'w_N(i))/√F_i for group g of the sites lo to hi, and returns Σ r².
// weights is that group's, from Weights.
func Whiten(r, w Field, g int, weights []float32, p *Parents, lo, hi int) [Lanes]float64 {
	dst, src := r.Group(g), w.Group(g)
	if active != Portable {
		return whitenVector(dst, src, weights, p, lo, hi)
	}
	var squares [Lanes]float64
	for i := lo; i < hi; i++ {
		for k := range w.width(g) {
			v := p.whitened(weights, src[k:], i, k)
			dst[i*Lanes+k] = v
			squares[k] += float64(v) * float64(v)
		}
	}
	return squares
}

// Gram sets dst to the part of V'Q_kV that comes from the sites lo to hi, for each factor k of group g.
// V is [1 x w], with c columns, and dst holds lower triangles as [c(c+1)/2][Lanes].
func Gram(dst []float64, x, w Field, g int, weights []float32, p *Parents, lo, hi int, s *Scratch) {
	c := 1 + x.Count + w.Count
	dst = dst[:c*(c+1)/2*Lanes]
	clear(dst)
	if active != Portable {
		gramVector(dst, x, w, weights, p, lo, hi, s.take(c*gramChunk*Lanes/2))
		return
	}
	r := s.take(c)[:c]
	for i := lo; i < hi; i++ {
		for k := range w.width(g) {
			var sum float32
			for j := range p.M + 1 {
				sum += weights[(int(p.Pattern[i])*(p.M+1)+j)*Lanes+k]
			}
			r[0] = float64(sum)
			for l := range x.Count {
				r[1+l] = float64(p.whitened(weights, x.Group(l / Lanes)[l%Lanes:], i, k))
			}
			for l := range w.Count {
				r[1+x.Count+l] = float64(p.whitened(weights, w.Group(l / Lanes)[l%Lanes:], i, k))
			}
			at := k
			for l, u := range r {
				for _, v := range r[:l+1] {
					dst[at] += u * v
					at += Lanes
				}
			}
		}
	}
}

// gramChunk is the number of sites that the vector Gram sums in float32 before it adds them in float64.
const gramChunk = 32

// Apply replaces w_i by M'[1 x_i w_i] at the sites lo to hi. m holds M with a "site" for each of its rows.
func Apply(w, x, m Field, lo, hi int) {
	if active != Portable {
		applyVector(w, x, m, lo, hi)
		return
	}
	var next [4 * Lanes]float32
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

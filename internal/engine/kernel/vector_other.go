//go:build !amd64 || !cgo

package kernel

// Available lists the instruction sets that this processor and build can use.
func Available() []string { return []string{Portable} }

// With only the portable set available, nothing calls the vector forms.
var (
	weightsVector func(dst []float32, p *Patterns, phi *[Lanes]float64, work []float64) [Lanes]float64
	blendVector   func(dst, src []float32, mask uint)
	whitenVector  func(r, w, weights []float32, p *Parents, lo, hi int) [Lanes]float64
	gramVector    func(dst []float64, x, w Field, weights []float32, p *Parents, lo, hi int, work []float64)
	applyVector   func(w, x, m Field, lo, hi int)
	sweepVector   func(s *Sweep, sums, work []float64)
	normalsVector func(dst []float32, state *[4][Batch]uint32)
	combineVector func(dst, src []float32, terms []Term, rows int)
	dotVector     func(dst, a, b []float32)
	mixtureVector func(cdf, pdf, x, mean, variance []float32, n int)
	wavesVector   func(dst, waves []float32, x, y float32)
)

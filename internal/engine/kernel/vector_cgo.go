//go:build cgo && (amd64 || arm64)

package kernel

/*
#cgo CFLAGS: -O2 -g0 -fno-strict-aliasing
#cgo noescape sf_kriging
#cgo nocallback sf_kriging
#cgo noescape sf_multiply
#cgo nocallback sf_multiply
#cgo noescape sf_factorize
#cgo nocallback sf_factorize
#cgo noescape sf_regress
#cgo nocallback sf_regress
#cgo noescape sf_weights
#cgo nocallback sf_weights
#cgo noescape sf_blend
#cgo nocallback sf_blend
#cgo noescape sf_whiten
#cgo nocallback sf_whiten
#cgo noescape sf_gram
#cgo nocallback sf_gram
#cgo noescape sf_apply
#cgo nocallback sf_apply
#cgo noescape sf_sweep
#cgo nocallback sf_sweep
#cgo noescape sf_normals
#cgo nocallback sf_normals
#cgo noescape sf_combine
#cgo nocallback sf_combine
#cgo noescape sf_dot
#cgo nocallback sf_dot
#cgo noescape sf_mixture
#cgo nocallback sf_mixture
#cgo noescape sf_waves
#cgo nocallback sf_waves
#cgo noescape sf_bells
#cgo nocallback sf_bells
#cgo noescape sf_descend
#cgo nocallback sf_descend
#cgo noescape sf_splits
#cgo nocallback sf_splits
#include "dispatch.h"
*/
import "C"

import "unsafe"

func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

func wide() C.int { return flag(active == AVX512) }

func address[T any](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }
func cFloats(s []float32) *C.float        { return (*C.float)(address(s)) }
func doubles(s []float64) *C.double       { return (*C.double)(address(s)) }
func shorts(s []uint16) *C.uint16_t       { return (*C.uint16_t)(address(s)) }
func words(s []uint32) *C.uint32_t        { return (*C.uint32_t)(address(s)) }
func ints(s []int32) *C.int32_t           { return (*C.int32_t)(address(s)) }

func weightsVector(dst []float32, width int, p *Patterns, phi, work []float64) (logs [Lanes]float64) {
	C.sf_weights(wide(), cFloats(dst), C.int(width), doubles(logs[:]), doubles(phi), C.int(len(phi)),
		cFloats(p.Distances), doubles(p.Counts), C.int(len(p.Counts)/Batch), C.int(p.M), doubles(work))
	return logs
}

func krigingVector(dst []float32, distances []float64, phi [Lanes]float64, decays, m int, work []float64) {
	C.sf_kriging(wide(), cFloats(dst), doubles(phi[:]), C.int(decays), doubles(distances), C.int(m), doubles(work))
}

func blendVector(dst, src []float32, width int, mask uint) {
	C.sf_blend(wide(), cFloats(dst), cFloats(src), C.long(len(dst)), C.int(width), C.int(mask))
}

func whitenVector(r []float32, squares []float64, w []float32, width int, weights []float32, p *Parents, lo, hi int) {
	C.sf_whiten(wide(), cFloats(r), doubles(squares), cFloats(w), C.int(width), cFloats(weights), ints(p.Sites),
		ints(p.Position), C.int(p.M), C.long(lo), C.long(hi))
}

func gramVector(dst []float64, x, w Field, weights []float32, p *Parents, lo, hi int, work []float64) {
	C.sf_gram(wide(), doubles(dst), cFloats(x.Values), C.int(x.Count), C.int(x.Width), cFloats(w.Values), C.int(w.Count),
		C.int(w.Width), C.long(w.Sites), cFloats(weights), ints(p.Sites), ints(p.Position), C.int(p.M),
		C.long(lo), C.long(hi), doubles(work))
}

func applyVector(w, x, m Field, lo, hi int) {
	C.sf_apply(wide(), cFloats(w.Values), C.int(w.Count), C.int(w.Width), cFloats(x.Values), C.int(x.Count),
		C.int(x.Width), C.long(w.Sites), cFloats(m.Values), C.long(lo), C.long(hi))
}

func sweepVector(s *Sweep, sums, work []float64) {
	C.sf_sweep(wide(), doubles(sums), ints(s.Starts), C.int(len(s.Starts)-1), ints(s.EdgeStart), address(s.Edges),
		cFloats(s.Data), C.int(s.Columns), address(s.Gaps), C.int(len(s.Gaps)), doubles(s.Projection),
		doubles(s.Precision), doubles(s.Noise), flag(s.Precise), C.double(s.Overrelaxation),
		cFloats(s.W.Values), cFloats(s.R.Values), C.long(s.W.Sites), C.int(s.W.Count), C.int(s.W.Width),
		cFloats(s.Weights.Values), C.long(s.Weights.Sites), cFloats(s.Normals), doubles(work))
}

func multiplyVector(dst, a, b []float64, rows, inner, width int) {
	C.sf_multiply(wide(), doubles(dst), doubles(a), doubles(b), C.int(rows), C.int(inner), C.int(width))
}

func factorizeVector(p, v []float64, tolerance float64) int {
	var rank [1]int32
	C.sf_factorize(wide(), doubles(p), doubles(v), C.int(len(v)), C.double(tolerance), ints(rank[:]))
	return int(rank[0])
}

func regressVector(r *Regression, normals, work []float64) {
	C.sf_regress(wide(), doubles(r.Theta), (*C.uint8_t)(address(r.Free)), doubles(r.Prior), doubles(r.Noise),
		doubles(r.Gram), C.int(r.Stride), doubles(r.Cross), doubles(normals), C.int(len(r.Prior)), C.int(len(r.Noise)),
		doubles(work))
}

func normalsVector(dst []float32, state *[4][Batch]uint32) {
	C.sf_normals(wide(), cFloats(dst), C.long(len(dst)), (*C.uint32_t)(&state[0][0]))
}

func combineVector(dst, src []float32, terms []Term, rows int) {
	width, each := len(dst)/rows, len(terms)/rows
	C.sf_combine(wide(), cFloats(dst), C.int(width), C.int(rows), cFloats(src), address(terms), C.int(each))
}

func dotVector(dst, a, b []float32) {
	C.sf_dot(wide(), cFloats(dst), C.int(len(dst)), cFloats(a), cFloats(b), C.long(len(a)))
}

func mixtureVector(cdf, pdf, x, mean, variance []float32, n int) {
	C.sf_mixture(wide(), cFloats(cdf), cFloats(pdf), cFloats(x), C.int(len(x)), cFloats(mean), cFloats(variance), C.int(n))
}

func wavesVector(dst, waves []float32, x, y float32) {
	C.sf_waves(wide(), cFloats(dst), C.int(len(dst)), cFloats(waves), C.long(len(waves)), C.float(x), C.float(y))
}

func bellsVector(dst, centres, at []float32, rate float32) {
	C.sf_bells(wide(), cFloats(dst), C.int(len(dst)), cFloats(centres), cFloats(at), C.int(len(at)), C.float(rate))
}

func descendVector(leaves []uint32, nodes []uint64, roots []uint32, codes []uint16, features, groups int) {
	C.sf_descend(wide(), words(leaves), address(nodes), words(roots), C.int(len(roots)), shorts(codes), C.int(features),
		C.int(groups))
}

func splitsVector(dst []Splits, codes, rows, values, fractions []uint16) {
	C.sf_splits(wide(), (*C.uint16_t)(address(dst)), C.int(len(fractions)), shorts(codes), shorts(rows), C.int(len(rows)),
		shorts(values), shorts(fractions))
}

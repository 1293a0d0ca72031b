//go:build cgo

package kernel

/*
#cgo CFLAGS: -O2 -fno-strict-aliasing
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
#include "dispatch.h"
*/
import "C"

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Available lists the instruction sets that this processor and build can use, narrowest first.
func Available() []string {
	sets := []string{Portable}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
			sets = append(sets, AVX512)
		}
	}
	return sets
}

func wide() C.int {
	if active == AVX512 {
		return 1
	}
	return 0
}

func address[T any](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }
func floats(s []float32) *C.float         { return (*C.float)(address(s)) }
func doubles(s []float64) *C.double       { return (*C.double)(address(s)) }
func ints(s []int32) *C.int32_t           { return (*C.int32_t)(address(s)) }

func weightsVector(dst []float32, p *Patterns, phi *[Lanes]float64, work []float64) (logs [Lanes]float64) {
	C.sf_weights(wide(), floats(dst), doubles(logs[:]), doubles(phi[:]), doubles(p.Distances), C.int(len(p.Distances)),
		(*C.uint16_t)(address(p.Pairs)), ints(p.Counts), C.int(len(p.Counts)), C.int(p.M), doubles(work))
	return logs
}

func blendVector(dst, src []float32, mask uint) {
	C.sf_blend(wide(), floats(dst), floats(src), C.long(len(dst)), C.int(mask))
}

func whitenVector(r, w, weights []float32, p *Parents, lo, hi int) (squares [Lanes]float64) {
	C.sf_whiten(wide(), floats(r), doubles(squares[:]), floats(w), floats(weights), ints(p.Sites), ints(p.Pattern),
		C.int(p.M), C.long(lo), C.long(hi))
	return squares
}

func gramVector(dst []float64, x, w Field, weights []float32, p *Parents, lo, hi int, work []float64) {
	C.sf_gram(wide(), doubles(dst), floats(x.Values), C.int(x.Count), floats(w.Values), C.int(w.Count), C.long(w.Sites),
		floats(weights), ints(p.Sites), ints(p.Pattern), C.int(p.M), C.long(lo), C.long(hi), doubles(work))
}

func applyVector(w, x, m Field, lo, hi int) {
	C.sf_apply(wide(), floats(w.Values), C.int(w.Count), floats(x.Values), C.int(x.Count), C.long(w.Sites),
		floats(m.Values), C.long(lo), C.long(hi))
}

func sweepVector(s *Sweep, sums, work []float64) {
	C.sf_sweep(wide(), doubles(sums), ints(s.Starts), C.int(len(s.Starts)-1), ints(s.EdgeStart), address(s.Edges),
		floats(s.Data), C.int(s.Columns), address(s.Gaps), C.int(len(s.Gaps)), doubles(s.Projection),
		doubles(s.Precision), doubles(s.Noise), floats(s.W.Values), floats(s.R.Values), C.long(s.W.Sites),
		C.int(s.W.Count), floats(s.Weights.Values), C.long(s.Weights.Sites), floats(s.Normals), doubles(work))
}

func normalsVector(dst []float32, state *[4][Batch]uint32) {
	C.sf_normals(wide(), floats(dst), C.long(len(dst)), (*C.uint32_t)(&state[0][0]))
}

func combineVector(dst, src []float32, terms []Term, rows int) {
	width, each := len(dst)/rows, len(terms)/rows
	C.sf_combine(wide(), floats(dst), C.int(width), C.int(rows), floats(src), address(terms), C.int(each))
}

func dotVector(dst, a, b []float32) {
	C.sf_dot(wide(), floats(dst), C.int(len(dst)), floats(a), floats(b), C.long(len(a)))
}

func mixtureVector(cdf, pdf, x, mean, variance []float32, n int) {
	C.sf_mixture(wide(), floats(cdf), floats(pdf), floats(x), C.int(len(x)), floats(mean), floats(variance), C.int(n))
}

func wavesVector(dst, waves []float32, x, y float32) {
	C.sf_waves(wide(), floats(dst), C.int(len(dst)), floats(waves), C.long(len(waves)), C.float(x), C.float(y))
}

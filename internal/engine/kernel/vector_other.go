//go:build !cgo || !(amd64 || arm64)

package kernel

// Available lists the instruction sets that this processor and build can use.
func Available() []string { return []string{Portable} }

// With only the portable set available, nothing calls the vector forms.

func weightsVector([]float32, int, *Patterns, []float64, []float64) (logs [Lanes]float64) {
	return logs
}

func krigingVector([]float32, []float64, [Lanes]float64, int, int, []float64)          {}
func blendVector(_, _ []float32, _ int, _ uint)                                        {}
func whitenVector([]float32, []float64, []float32, int, []float32, *Parents, int, int) {}
func gramVector([]float64, Field, Field, []float32, *Parents, int, int, []float64)     {}
func applyVector(_, _, _ Field, _, _ int)                                              {}
func sweepVector(*Sweep, []float64, []float64)                                         {}
func multiplyVector(_, _, _ []float64, _, _, _ int)                                    {}
func factorizeVector(_, _ []float64, _ float64) int                                    { return 0 }
func regressVector(*Regression, []float64, []float64)                                  {}
func normalsVector([]float32, *[4][Batch]uint32)                                       {}
func combineVector(_, _ []float32, _ []Term, _ int)                                    {}
func dotVector(_, _, _ []float32)                                                      {}
func mixtureVector(_, _, _, _, _ []float32, _ int)                                     {}
func wavesVector(_, _ []float32, _, _ float32)                                         {}
func bellsVector(_, _, _ []float32, _ float32)                                         {}
func descendVector([]uint32, []uint64, []uint32, []uint16, int, int)                   {}
func splitsVector(_ []Splits, _, _, _, _ []uint16)                                     {}

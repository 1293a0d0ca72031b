package kernel

import "slices"

// These are plain loops which the compiler inlines. On the short vectors of the sampler they are faster than gonum's
// assembly, and they add in one fixed order, so a result is the same on every run.

// AddScaled adds scale × src to the first len(src) values of dst.
func AddScaled[T float32 | float64](dst []T, scale T, src []T) {
	dst = dst[:len(src)]
	for i, v := range src {
		dst[i] += scale * v
	}
}

// Inner returns the inner product of a with the first len(a) values of b.
func Inner(a, b []float64) float64 {
	b = b[:len(a)]
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// Resize returns a slice of length n with arbitrary values. It reuses the memory of s if that is large enough.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

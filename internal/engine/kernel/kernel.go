// Package kernel holds the arithmetic that scales with the number of sites or pixels.
//
// Each kernel is written once in C with the compiler's vector types (the .h files), and compiled for AVX2, AVX-512
// and NEON. Its portable twin stands in the Go file of the same name: it is the definition, the test oracle, and
// the path on other processors or without cgo.
//
// The lanes of a vector are whatever keeps them all busy: factors where a site meets its neighbours, sites where it
// meets its data, patterns of neighbours for the weights, and stored draws in prediction.
package kernel

import (
	"fmt"
	"os"
	"slices"
)

const (
	// MaxCount is the most factors that Sweep and Apply take.
	MaxCount = 32
	// Batch is the number of sites that Sweep draws at once, and of draws in a vector.
	Batch = 16
	// maxDoubles is the number of float64 in the widest vector.
	maxDoubles = 8
)

// The instruction sets.
const (
	Portable = "portable"
	AVX2     = "avx2"
	AVX512   = "avx512"
	NEON     = "neon"
)

var active = preferred()

// preferred returns the set named by SFMAP_KERNEL if this processor has it, and else the widest that it has.
func preferred() string {
	sets := Available()
	if name := os.Getenv("SFMAP_KERNEL"); slices.Contains(sets, name) {
		return name
	}
	return sets[len(sets)-1]
}

// Name returns the instruction set in use.
func Name() string { return active }

// Use selects an instruction set, for tests and benchmarks. No kernel may be running.
func Use(name string) error {
	if !slices.Contains(Available(), name) {
		return fmt.Errorf("this processor and build have no %q kernels, only %v", name, Available())
	}
	active = name
	return nil
}

// Padded returns n rounded up to a multiple of Batch.
func Padded(n int) int { return (n + Batch - 1) / Batch * Batch }

// Scratch is working memory that grows to what the kernels need. One goroutine uses it at a time.
type Scratch struct {
	memory  []float64
	weights []float32
	rows    []row
}

// take returns n numbers with arbitrary values, and room for C to align them to a cache line.
func (s *Scratch) take(n int) []float64 {
	if n += 8; len(s.memory) < n {
		s.memory = make([]float64, n)
	}
	return s.memory[:n]
}

// Package kernel holds the arithmetic that scales with the number of sites or pixels.
//
// Each kernel is written once in C with the compiler's vector types (the .h files), and compiled for
// AVX2 and for AVX-512. Its portable twin stands in the Go file of the same name: it is the
// definition, the test oracle, and the path on other processors or without cgo.
//
// A field of q factors is stored in groups of Lanes factors, as [group][site][Lanes]float32, so that
// a site's factors fill one vector. Sums over sites and all factorisations are in float64.
package kernel

import (
	"fmt"
	"os"
	"slices"
)

const (
	// Lanes is the number of factors in a group.
	Lanes = 8
	// Batch is the number of sites that Sweep draws at once, and of draws in a vector.
	Batch = 16
)

// The instruction sets.
const (
	Portable = "portable"
	AVX2     = "avx2"
	AVX512   = "avx512"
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

// Groups returns the number of groups that hold q factors.
func Groups(q int) int { return (q + Lanes - 1) / Lanes }

// Padded returns n rounded up to a multiple of Batch.
func Padded(n int) int { return (n + Batch - 1) / Batch * Batch }

// A Field holds Count values at each of Sites sites, as [group][site][Lanes].
type Field struct {
	Values       []float32
	Sites, Count int
}

// NewField returns a field of zeros.
func NewField(sites, count int) Field {
	return Field{make([]float32, Groups(count)*sites*Lanes), sites, count}
}

// At returns the address of value k at site i.
func (f Field) At(i, k int) *float32 { return &f.Values[(k/Lanes*f.Sites+i)*Lanes+k%Lanes] }

// Group returns one group's values, as [site][Lanes].
func (f Field) Group(g int) []float32 { return f.Values[g*f.Sites*Lanes : (g+1)*f.Sites*Lanes] }

// width returns the number of lanes of group g that are in use.
func (f Field) width(g int) int { return min(Lanes, f.Count-g*Lanes) }

// Scratch is working memory that grows to what the kernels need. One goroutine uses it at a time.
type Scratch struct{ memory []float64 }

// take returns n numbers with arbitrary values, and room for C to align them to a cache line.
func (s *Scratch) take(n int) []float64 {
	if n += 8; len(s.memory) < n {
		s.memory = make([]float64, n)
	}
	return s.memory[:n]
}

//go:build cgo

package kernel

import "golang.org/x/sys/cpu"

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

//go:build cgo

package kernel

// Available lists the instruction sets that this build can use, narrowest first. Every 64-bit ARM has NEON.
func Available() []string { return []string{Portable, NEON} }

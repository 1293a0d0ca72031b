//go:build !arm64

package kernel

// Lanes is the most factors in a group: as many float32 as fill an AVX register.
const Lanes = 8

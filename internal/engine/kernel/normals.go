package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// Normals fills dst, whose length is a multiple of 2×Batch, with standard normal draws.
// They come by the Box-Muller transform from Batch xoshiro128++ generators, seeded from source.
func Normals(dst []float32, source rand.Source) {
	var state [4][Batch]uint32
	for i := range state {
		for lane := 0; lane < Batch; lane += 2 {
			seed := source.Uint64()
			state[i][lane], state[i][lane+1] = uint32(seed), uint32(seed>>32)
		}
	}
	if active != Portable {
		normalsVector(dst, &state)
		return
	}
	for lane := range Batch {
		s := xoshiro{state[0][lane], state[1][lane], state[2][lane], state[3][lane]}
		for i := lane; i < len(dst); i += 2 * Batch {
			radius := math.Sqrt(-2 * math.Log(float64(float32(s.next()>>1|1))/(1<<31)))
			sin, cos := math.Sincos(2 * math.Pi / (1 << 32) * float64(int32(s.next())))
			dst[i], dst[i+Batch] = float32(radius*cos), float32(radius*sin)
		}
	}
}

// xoshiro is the state of Blackman and Vigna's xoshiro128++.
type xoshiro struct{ a, b, c, d uint32 }

func (s *xoshiro) next() uint32 {
	result, shifted := bits.RotateLeft32(s.a+s.d, 7)+s.a, s.b<<9
	c, d := s.c^s.a, s.d^s.b
	*s = xoshiro{s.a ^ d, s.b ^ c, c ^ shifted, bits.RotateLeft32(d, 11)}
	return result
}

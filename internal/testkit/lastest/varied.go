package lastest

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Varied returns the records of n simulated points of the file's format, in which every field changes in each way
// that LAZ has a code for: not at all, a little, wildly, and from one scanner channel or flight line to another.
func (f File) Varied(n int, seed uint64) (records [][]byte) {
	rng := rand.New(rand.NewPCG(seed, uint64(f.Format)))
	sometimes := func(oneIn int) bool { return rng.IntN(oneIn) == 0 }
	timeAt := map[byte]int{1: 20, 3: 20, 4: 20, 5: 20, 6: 22, 7: 22, 8: 22, 9: 22, 10: 22}[f.Format]
	colorAt := map[byte]int{2: 20, 3: 28, 5: 28, 7: 30, 8: 30, 10: 30}[f.Format]
	waveAt := map[byte]int{4: 28, 5: 34, 9: 30, 10: 38}[f.Format]
	last, line, pace := make([]byte, f.RecordSize()), 0, int64(1000)
	times := []int64{1 << 62, 3 << 60, 5 << 59, 7 << 58, 9 << 57}
	for range n {
		r := slices.Clone(last)
		for axis := range 3 {
			move := int32(rng.Uint32()) >> (31 - rng.IntN(12))
			if sometimes(30) {
				move = []int32{math.MinInt32, int32(rng.Uint32()) >> rng.IntN(20)}[rng.IntN(2)]
			}
			le.PutUint32(r[4*axis:], le.Uint32(r[4*axis:])+uint32(move))
		}
		for i := 12; i < len(r)-bit(f.ExtraBytes > 1); i++ { // the last of several extra bytes stays the same
			if sometimes(8) {
				r[i] = byte(rng.Uint32())
			} else if sometimes(8) {
				r[i] += byte(rng.IntN(3) - 1)
			}
		}
		if sometimes(20) {
			line = rng.IntN(len(times))
		}
		if sometimes(25) {
			pace = 1 + rng.Int64N(1<<rng.IntN(20))
		}
		times[line] += pace * []int64{0, 0, 1, 1, 1, 1, 3, 20, 70, 600, -2, -30}[rng.IntN(12)]
		if timeAt > 0 {
			le.PutUint64(r[timeAt:], uint64(times[line]))
		}
		if colorAt > 0 && sometimes(5) { // grey
			copy(r[colorAt+2:], slices.Repeat(r[colorAt:colorAt+2], 2))
		}
		if waveAt > 0 && sometimes(4) { // a packet that adjoins the last
			le.PutUint64(r[waveAt+1:], le.Uint64(last[waveAt+1:])+uint64(le.Uint32(last[waveAt+9:])))
		}
		records, last = append(records, r), r
	}
	return records
}

package lastest

import (
	"bytes"
	"math"
)

// An itemEncoder encodes a stretch of a record, given that stretch of the record from which it is predicted.
type itemEncoder func(c *coder, last, value []byte)

func newItemEncoder(it item) itemEncoder {
	first := it.Version == 1
	switch it.Kind {
	case 6:
		if first {
			return new(firstCore).encode
		}
		return new(legacyCore).encode
	case 7:
		if first {
			return new(clock).encodeFirst
		}
		return (&clock{mayRepeat: 1}).encode
	case 8, 11:
		if first {
			return encodeFirstColor
		}
		return encodeColor
	case 12:
		return encodeInfrared
	case 9, 13:
		return new(wave).encode
	default:
		return func(c *coder, last, value []byte) {
			for i := range value {
				if first {
					c.residual("extra", i, 8, int32(value[i]-last[i]))
				} else {
					c.symbol("extra", i, 256, int(value[i]-last[i]))
				}
			}
		}
	}
}

// changedBytes returns a bit for each byte that differs.
func changedBytes(last, value []byte) (mask int) {
	for i := range value {
		mask |= bit(value[i] != last[i]) << i
	}
	return mask
}

func encodeFirstColor(c *coder, last, value []byte) {
	c.symbol("changed", 0, 64, changedBytes(last, value))
	for i := range value {
		if value[i] != last[i] {
			c.residual("byte", i, 8, int32(value[i]-last[i]))
		}
	}
}

func encodeColor(c *coder, last, value []byte) {
	grey := bytes.Equal(value[:4], value[2:])
	c.symbol("changed", 0, 128, changedBytes(last, value)|bit(!grey)<<6)
	change := func(i int) int { return int(value[i]) - int(last[i]) }
	expected := []int{0, 0, change(0), change(1), (change(0) + change(2)) / 2, (change(1) + change(3)) / 2}
	for _, i := range []int{0, 1, 2, 4, 3, 5} {
		if change(i) != 0 && (i < 2 || !grey) {
			c.symbol("byte", i, 256, int(value[i]-byte(min(max(int(last[i])+expected[i], 0), 255))))
		}
	}
}

func encodeInfrared(c *coder, last, value []byte) {
	c.symbol("changed", 0, 4, changedBytes(last, value))
	for i := range value {
		if value[i] != last[i] {
			c.symbol("byte", i, 256, int(value[i]-last[i]))
		}
	}
}

// change16 and change32 return by how much a field has changed.
func change16(last, value []byte, at int) int32 {
	return int32(le.Uint16(value[at:]) - le.Uint16(last[at:]))
}
func change32(last, value []byte, at int) int32 {
	return int32(le.Uint32(value[at:]) - le.Uint32(last[at:]))
}

func fits32(v int64) bool { return v >= math.MinInt32 && v <= math.MaxInt32 }

type wave struct {
	move int
	gap  int32
}

func (w *wave) encode(c *coder, last, value []byte) {
	c.symbol("descriptor", 0, 256, int(value[0]))
	gap, move := int64(le.Uint64(value[1:])-le.Uint64(last[1:])), 3
	switch {
	case gap == 0:
		move = 0
	case gap == int64(le.Uint32(last[9:])):
		move = 1
	case fits32(gap):
		move = 2
	}
	c.symbol("move", w.move, 4, move)
	if w.move = move; move == 2 {
		c.residual("gap", 0, 32, int32(gap)-w.gap)
		w.gap = int32(gap)
	} else if move == 3 {
		c.uniform(64, le.Uint64(value[1:]))
	}
	c.residual("size", 0, 32, change32(last, value, 9))
	c.residual("place", 0, 32, change32(last, value, 13))
	for axis := range 3 {
		c.residual("line", axis, 32, change32(last, value, 17+4*axis))
	}
}

// A clock encodes GPS times.
type clock struct {
	mayRepeat       int
	started         bool
	times           [4]int64
	steps           [4]int32
	odd             [4]int
	current, newest int
}

// oddStep counts a step that is no moderate multiple of the usual one, which the fourth replaces.
func (k *clock) oddStep(step int32) {
	if k.odd[k.current]++; k.odd[k.current] > 3 {
		k.steps[k.current], k.odd[k.current] = step, 0
	}
}

func (k *clock) encode(c *coder, last, value []byte) {
	if !k.started {
		k.times[0], k.started = int64(le.Uint64(last)), true
	}
	time, usual := int64(le.Uint64(value)), k.steps[k.current]
	name, firstJump := "opening", 1+k.mayRepeat
	if usual != 0 {
		name, firstJump = "multiple", 511+k.mayRepeat
	}
	code := func(symbol int) { c.symbol(name, 0, firstJump+4, symbol) }
	jump := 0
	for jump < 4 && !fits32(time-k.times[(k.current+jump)%4]) {
		jump++
	}
	step := int32(time - k.times[k.current])
	switch {
	case jump == 4:
		code(firstJump)
		c.residual("time", 8, 32, int32(time>>32)-int32(k.times[k.current]>>32))
		c.uniform(32, uint64(uint32(time)))
		k.newest = (k.newest + 1) % 4
		k.current, k.steps[k.newest], k.odd[k.newest] = k.newest, 0, 0
	case jump > 0:
		code(firstJump + jump)
		k.current = (k.current + jump) % 4
		k.encode(c, last, value)
	case step == 0 && k.mayRepeat == 1:
		code(511 * bit(usual != 0))
	case usual == 0:
		code(k.mayRepeat)
		c.residual("time", 0, 32, step)
		k.steps[k.current], k.odd[k.current] = step, 0
	default:
		multiple := int(min(max(math.Round(float64(step)/float64(usual)), -10), 500))
		code(max(multiple, (500-multiple)*bit(multiple < 0)))
		context, odd := map[int]int{0: 7, 500: 4, -10: 6}[multiple]
		if !odd {
			context = 1 + bit(multiple > 1) + bit(multiple >= 10) + 4*bit(multiple < 0)
		}
		c.residual("time", context, 32, step-int32(multiple)*usual)
		if odd {
			k.oddStep(step)
		} else if multiple == 1 {
			k.odd[k.current] = 0
		}
	}
	k.times[k.current] = time
}

// encodeFirst encodes a time as version 1 does.
func (k *clock) encodeFirst(c *coder, last, value []byte) {
	change, usual := int64(le.Uint64(value)-le.Uint64(last)), k.steps[0]
	step := int32(change)
	if usual == 0 {
		c.symbol("opening", 0, 3, bit(change != 0)+bit(!fits32(change)))
	}
	switch {
	case change == 0 || !fits32(change):
		if usual != 0 {
			c.symbol("multiple", 0, 512, 510+bit(change == 0))
		}
		if change != 0 {
			c.uniform(64, le.Uint64(value))
		}
	case usual == 0:
		c.residual("time", 0, 32, step)
		k.steps[0] = step
	default:
		multiple := int(min(max(math.Round(float64(step)/float64(usual)), 0), 509))
		c.symbol("multiple", 0, 512, multiple)
		context, prediction := 1+2*bit(multiple > 1)+bit(multiple >= 10)+bit(multiple >= 50), int32(multiple)*usual
		if multiple == 0 {
			context, prediction = 2, usual/4
		}
		c.residual("time", context, 32, step-prediction)
		if odd := multiple == 0 || multiple == 509; odd {
			k.oddStep(step)
		} else if multiple == 1 {
			k.steps[0], k.odd[0] = step, 0
		}
	}
}

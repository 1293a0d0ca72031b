package lastest

import (
	"math"
	"math/bits"
)

// A coder is LAZ's arithmetic encoder, written to be read rather than to be fast. It makes each model when it is
// first named.
type coder struct {
	out        []byte
	low, width uint32
	scope      int // sets models of one name apart: the scanner channel, or the item
	models     map[modelName]*frequencies
}

type modelName struct {
	scope, context int
	name, part     string
}

type frequencies struct {
	counts, starts []uint32
	due, interval  int
}

func newCoder() *coder {
	return &coder{width: math.MaxUint32, models: map[modelName]*frequencies{}}
}

// narrow takes the part of the interval from an offset on, and writes the bytes that are then settled.
func (c *coder) narrow(offset, width uint32) {
	if c.low += offset; c.low < offset {
		for i := len(c.out) - 1; ; i-- { // the carry
			if c.out[i]++; c.out[i] != 0 {
				break
			}
		}
	}
	for c.width = width; c.width < 1<<24; c.low, c.width = c.low<<8, c.width<<8 {
		c.out = append(c.out, byte(c.low>>24))
	}
}

// finish writes a number within the interval, and as many zeros as the decoder reads ahead.
func (c *coder) finish() []byte {
	if c.width > 1<<25 {
		c.narrow(1<<24, 1<<23)
		return append(c.out, 0, 0, 0)
	}
	c.narrow(1<<23, 1<<15)
	return append(c.out, 0, 0)
}

// recompute sets the cumulative probabilities, as fractions of 2^precision, after halving counts that sum to more.
func (f *frequencies) recompute(precision int, halve func()) {
	total := func() (sum uint32) {
		for _, n := range f.counts {
			sum += n
		}
		return sum
	}
	if total() > 1<<precision {
		halve()
	}
	scale, sum := 1<<31/total(), uint32(0)
	for i, n := range f.counts {
		f.starts[i], sum = scale*sum>>(31-precision), sum+n
	}
}

func (c *coder) model(name modelName, symbols, precision, interval int) *frequencies {
	f := c.models[name]
	if f == nil {
		f = &frequencies{make([]uint32, symbols), make([]uint32, symbols), interval, interval}
		for i := range f.counts {
			f.counts[i] = 1
		}
		f.recompute(precision, nil)
		c.models[name] = f
	}
	return f
}

// put encodes a symbol, and reports whether its model is due to be recomputed.
func (c *coder) put(f *frequencies, precision, longestInterval, symbol int) (due bool) {
	unit, end := c.width>>precision, c.width
	if symbol+1 < len(f.starts) {
		end = f.starts[symbol+1] * unit
	}
	c.narrow(f.starts[symbol]*unit, end-f.starts[symbol]*unit)
	f.counts[symbol]++
	if f.due--; f.due > 0 {
		return false
	}
	f.interval = min(f.interval*5/4, longestInterval)
	f.due = f.interval
	return true
}

func (c *coder) symbol(name string, context, symbols, symbol int) {
	c.named(modelName{c.scope, context, name, ""}, symbols, symbol)
}

func (c *coder) named(name modelName, symbols, symbol int) {
	if f := c.model(name, symbols, 15, (symbols+6)/2); c.put(f, 15, 8*(symbols+6), symbol) {
		f.recompute(15, func() {
			for i, n := range f.counts {
				f.counts[i] = (n + 1) / 2
			}
		})
	}
}

func (c *coder) bit(name modelName, bit int) {
	if f := c.model(name, 2, 13, 4); c.put(f, 13, 64, bit) {
		f.recompute(13, func() {
			zeros, total := (f.counts[0]+1)/2, (f.counts[0]+f.counts[1]+1)/2
			f.counts[0], f.counts[1] = zeros, max(total-zeros, 1)
		})
	}
}

func (c *coder) uniform(size int, value uint64) {
	for ; size > 19; size, value = size-16, value>>16 {
		c.uniform(16, value&0xFFFF)
	}
	unit := c.width >> size
	c.narrow(uint32(value)*unit, unit)
}

// residual encodes the error of a prediction for a field of so many bits, and returns its magnitude.
func (c *coder) residual(name string, context, fieldBits int, e int32) int {
	wrapped := int64(e << (32 - fieldBits) >> (32 - fieldBits))
	k := bits.Len64(uint64(max(-wrapped, wrapped-1)))
	c.named(modelName{c.scope, context, name, "magnitude"}, fieldBits+1, k)
	place := wrapped - 1
	if wrapped < 0 {
		place = wrapped + 1<<k - 1
	}
	switch low := max(k-8, 0); {
	case k == 0:
		c.bit(modelName{c.scope, 0, name, "place"}, int(wrapped))
	case k < 32:
		if c.named(modelName{c.scope, k, name, "place"}, 1<<(k-low), int(place>>low)); low > 0 {
			c.uniform(low, uint64(place&(1<<low-1)))
		}
	}
	return k
}

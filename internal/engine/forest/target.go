package forest

import (
	"errors"
	"math"
	"slices"
	"sort"
	"sync"
)

// bins is the most bins that a Target has. The bin with this number holds the rows whose value is missing.
const bins = math.MaxUint8

// A Target is a quantity that is known on a forest's training rows. Its values are sorted into bins, so that a
// quantile needs one pass over a small histogram rather than a sort. With few distinct values each has its own bin.
type Target struct {
	Bins  []uint8   `json:"-"` // by row
	Lows  []float32 `json:"-"` // by bin: the least value in it
	Highs []float32 `json:"-"` // and the greatest
	// Picked has a few of each leaf's values stand for all of them, which is several times faster. A target that is
	// picked must be read from one forest only.
	Picked bool `json:"picked,omitempty"`

	once  sync.Once
	picks []uint64
}

// Arrays returns pointers to the target's fields, in the order in which they are stored.
func (t *Target) Arrays() []any { return []any{&t.Bins, &t.Lows, &t.Highs} }

// NewTarget bins the values of the training rows. NaN is missing, and some value must not be.
func NewTarget(values []float32) *Target {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float32) bool { return math.IsNaN(float64(v)) })
	slices.Sort(sorted)
	t := &Target{Bins: make([]uint8, len(values))}
	if distinct := slices.Compact(slices.Clone(sorted)); len(distinct) <= bins {
		t.Lows, t.Highs = distinct, slices.Clone(distinct)
	} else {
		t.cut(sorted)
	}
	for row, v := range values {
		t.Bins[row] = bins
		if !math.IsNaN(float64(v)) {
			bin, _ := slices.BinarySearch(t.Highs, v)
			t.Bins[row] = uint8(bin)
		}
	}
	return t
}

// cut makes bins whose ranks are evenly spaced in angle, as Chebyshev's nodes are, so that they are narrow in the
// tails where the values lie far apart. A value that fills a bin alone, as zero often does, shares it with no other.
func (t *Target) cut(sorted []float32) {
	n := len(sorted)
	for first, k := 0, 1; first < n; k++ {
		end := int(math.Ceil(float64(n) * (1 - math.Cos(math.Pi*float64(k)/bins)) / 2))
		if k == bins || end > n {
			end = n
		}
		if end <= first {
			continue
		}
		last := sorted[end-1]
		tiesFrom, _ := slices.BinarySearch(sorted, last)
		tiesEnd := sort.Search(n, func(i int) bool { return sorted[i] > last })
		if end = tiesEnd; k < bins && tiesFrom > first && tiesEnd-tiesFrom > n/bins {
			end = tiesFrom
		}
		t.Lows, t.Highs, first = append(t.Lows, sorted[first]), append(t.Highs, sorted[end-1]), end
	}
}

// A histogram has a weight for each bin.
type histogram [bins + 1]uint32

// quantiles inverts the distribution that has the given weight in each bin, spread evenly over the bin's range.
// It overwrites the weights.
func (t *Target) quantiles(dst []float32, levels []float64, h *histogram) {
	var total uint32
	for bin, w := range h[:bins] {
		h[bin], total = total, total+w // the weight below the bin
	}
	if h[bins] = total; total == 0 { // all the place's leaves hold missing values only, so the target's own stand in
		for _, bin := range t.Bins {
			h[bin]++
		}
		t.quantiles(dst, levels, h)
		return
	}
	for i, level := range levels {
		wanted := level * float64(total)
		// A binary search without branches, for the last bin with less than that below it.
		whole, bin := int64(math.Ceil(wanted)), uint8(0)
		step := func(size uint8) { bin += size & uint8((int64(h[bin+size])-whole)>>63) }
		step(128)
		step(64)
		step(32)
		step(16)
		step(8)
		step(4)
		step(2)
		step(1)
		within := float32((wanted - float64(h[bin])) / float64(h[bin+1]-h[bin]))
		dst[i] = t.Lows[bin] + within*(t.Highs[bin]-t.Lows[bin])
	}
}

// Check reports whether a target that was read from a file is whole.
func (t *Target) Check() error {
	stray := func(bin uint8) bool { return int(bin) >= len(t.Lows) && bin != bins }
	if len(t.Bins) == 0 || len(t.Lows) > bins || len(t.Highs) != len(t.Lows) ||
		slices.Min(t.Bins) == bins || slices.ContainsFunc(t.Bins, stray) {
		return errors.New("a forest's target is not whole")
	}
	return nil
}

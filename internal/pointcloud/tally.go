package pointcloud

import (
	"fmt"
	"math"

	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
)

const (
	// nearGround is the height in metres within which a return may be from the ground.
	nearGround = 2
	// groundError is how far from zero, in metres, the ground class of a cloud of heights may lie on average.
	groundError = 0.5
)

// A heightTally counts returns by how their z suits a height above the ground. It holds whole numbers only,
// so that the order of the returns does not matter.
type heightTally struct {
	all, near, below, above int64 // near zero, below that, and above the top bin
	sunken                  int64 // more than groundError below zero

	ground, groundFar int64 // of the ground class: all, and those that are not near zero
	groundDistance    int64 // the sum of their |z|, in millimetres
}

// add counts returns, but for those whose z is NaN.
func (t *heightTally) add(z []float64, kinds []las.Kind, top float64) {
	// Two loops, so that each keeps its counts in registers.
	var all, near, below, above, sunken int64
	for _, v := range z {
		all += count(!math.IsNaN(v))
		near += count(v <= nearGround)
		above += count(v >= top)
		if v < -groundError {
			sunken, below = sunken+1, below+count(v < -nearGround)
		}
	}
	var classed, far int64
	distance := 0.0
	for i, v := range z {
		if kinds[i] == las.Ground && !math.IsNaN(v) {
			classed, far, distance = classed+1, far+count(math.Abs(v) > nearGround), distance+math.Abs(v)
		}
	}
	t.merge(heightTally{all, near - below, below, above, sunken, classed, far, millimetres(distance, len(z))})
}

// millimetres rounds a sum of n lengths, which it bounds so that wild values cannot overflow.
func millimetres(sum float64, n int) int64 {
	if most := 1e4 * float64(n); !(sum < most) {
		sum = most
	}
	return int64(1000 * sum)
}

func (t *heightTally) merge(o heightTally) {
	t.all, t.near, t.below, t.above = t.all+o.all, t.near+o.near, t.below+o.below, t.above+o.above
	t.sunken, t.ground, t.groundFar = t.sunken+o.sunken, t.ground+o.ground, t.groundFar+o.groundFar
	t.groundDistance += o.groundDistance
}

func count(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// offGround reports whether hardly any return is near zero, which is rare under the densest canopy.
func (t heightTally) offGround() bool { return t.near*1000 < t.all }

// outOfRange reports whether, besides, most returns would fall in no bin of their own.
func (t heightTally) outOfRange() bool { return t.offGround() && 2*(t.above+t.below) > t.all }

// groundOffset returns the mean distance of the ground class from zero, or zero if there is no such class.
func (t heightTally) groundOffset() float64 {
	return float64(t.groundDistance) / 1000 / float64(max(t.ground, 1))
}

// groundIsRaised reports whether the ground class lies away from zero: on average, or in a good part of the area.
// A small offset counts only among enough returns, since a few may be classed wrongly.
func (t heightTally) groundIsRaised() bool {
	const enough = 50
	slightly := t.groundOffset() > groundError || 20*t.groundFar > t.ground
	return t.groundOffset() > nearGround || slightly && t.ground >= enough
}

// allGround reports whether there are returns, and all are of the ground class.
func (t heightTally) allGround() bool { return t.all > 0 && t.ground == t.all }

func (t heightTally) String() string {
	return fmt.Sprintf("of %s returns, %s are within %d m of zero, %s below that and %s above the top bin",
		message.Thousands(t.all), message.Thousands(t.near), nearGround,
		message.Thousands(t.below), message.Thousands(t.above))
}

// A floorTally counts cells by their lowest returns, which show altitudes near sea level in a cloud without a
// ground class. Where z is a height, a cell's lowest returns lie at zero, or are a few strays under a dense canopy.
// Where it is an altitude, they form a layer, the ground, that lies above zero.
type floorTally struct {
	cells, layered int // all, and those whose lowest returns are a raised layer
	full, raised   int // those with many returns, and those of them that have none near zero
}

func (t *floorTally) add(counts []uint32, returns int, bins binning) {
	const raisedBy, layerDepth, many = 1, 1.5, 100 // metres, metres, returns
	lowest := 0
	for counts[lowest] == 0 {
		lowest++
	}
	layer := 0
	for _, n := range counts[lowest:min(lowest+int(math.Ceil(layerDepth/bins.height)), len(counts))] {
		layer += int(n)
	}
	raised := float64(lowest)*bins.height >= raisedBy
	t.cells++
	t.layered += int(count(raised && layer >= 5 && float64(layer) >= 0.15*float64(returns)))
	t.full += int(count(returns >= many))
	t.raised += int(count(returns >= many && raised))
}

// suggestsAltitudes reports whether a third of the cells have a raised layer, or most lack returns near zero.
func (t floorTally) suggestsAltitudes() bool {
	const least = 3 // cells
	return t.layered >= least && 3*t.layered >= t.cells || t.raised >= least && 5*t.raised >= 4*t.full
}

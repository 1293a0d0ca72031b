package pointcloud

import (
	"slices"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

func TestClassesThatAreNoVegetation(t *testing.T) {
	points := forest(3000, 40, 40, flat)
	want := build(t, Defaults(), tile(t, points))
	above := func(z float64, class byte) []lastest.Point {
		return slices.Concat(points, withClass(forest(300, 40, 40, func(_, _ float64) float64 { return z }), class))
	}
	for class, name := range map[byte]string{12: "overlap", 14: "wires", 15: "towers", 22: "temporal"} {
		got := build(t, Defaults(), tile(t, above(20, class)))
		got.same(t, name, want)
		got.warned(t, name, "")
		testkit.Says(t, got.notices, "left out 300 returns", name)
	}
	roofs, open := above(8, 6), above(8, 2)
	for i := len(points); i < len(open); i++ {
		open[i].Z = 0
	}
	got := build(t, Defaults(), tile(t, roofs))
	got.same(t, "roofs", build(t, Defaults(), tile(t, open)))
	testkit.Says(t, got.notices, "300 returns of buildings")
}

func TestKeyPointsAreGround(t *testing.T) {
	want := build(t, Defaults(), tile(t, forest(3000, 40, 40, flat)))
	for _, class := range []byte{8, 20} {
		points := forest(3000, 40, 40, slope)
		for i := 0; i < len(points); i += 3 {
			points[i].Class = class
		}
		build(t, Defaults(), tile(t, points)).same(t, "key points", want)
	}
}

func TestATileWithoutGroundBorrowsNone(t *testing.T) {
	opt, points := Defaults(), forest(9000, 120, 40, slope)
	opt.Heights = Ground
	where := func(keep func(p lastest.Point) bool) []lastest.Point {
		return slices.DeleteFunc(slices.Clone(points), func(p lastest.Point) bool { return !keep(p) })
	}
	left := where(func(p lastest.Point) bool { return p.X < west+60 })
	right := save(t, "raw.las", plain(withClass(where(func(p lastest.Point) bool { return p.X >= west+60 }), 1)).Bytes())
	got := build(t, opt, tile(t, left), right)
	got.warned(t, "a raw tile", "raw.las: has no ground class")
	if far := len(where(func(p lastest.Point) bool { return p.X > west+66 })); got.NoGround < int64(far) {
		t.Errorf("%d returns are left out, and %d lie over 6 m from any ground", got.NoGround, far)
	}
	split := build(t, opt, tile(t, where(func(p lastest.Point) bool { return p.Class == 2 })),
		tile(t, where(func(p lastest.Point) bool { return p.Class != 2 })))
	split.same(t, "ground in a file of its own", build(t, opt, tile(t, points)))
	split.warned(t, "ground in a file of its own", "")
}

package pointcloud

import (
	"fmt"
	"slices"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

// between returns the points whose x, from the forest's west edge, lies in a closed range.
func between(points []lastest.Point, from, to float64) []lastest.Point {
	return slices.DeleteFunc(slices.Clone(points), func(p lastest.Point) bool { return p.X < west+from || p.X > west+to })
}

func TestPointsThatTwoFilesHoldCountOnce(t *testing.T) {
	points := offEdges(forest(12_000, 120, 50, slope))
	points = append(points, points[:500]...) // those that one file has twice count twice
	want := build(t, Defaults(), tile(t, points))

	rounded := plain(between(points, 50, 120))
	rounded.Offset = [3]float64{west + 0.0004, south - 0.0003, 0.0002}
	var text []byte
	for _, p := range between(points, 50, 120) {
		text = fmt.Appendf(text, "%.2f,%.2f,%.3f,%d\n", p.X, p.Y, p.Z, p.Class)
	}
	twin := save(t, "a.laz", compressed(points, lastest.Compression{Version: 2, ChunkSize: 5000}))
	western := tile(t, between(points, 0, 70))
	for name, paths := range map[string][]string{
		"buffers":       {western, tile(t, between(points, 50, 120))},
		"a shared edge": {tile(t, between(points, 0, 60.051)), tile(t, between(points, 60.049, 120))},
		"three files":   {western, tile(t, between(points, 30, 90)), tile(t, between(points, 50, 120))},
		"a copy":        {tile(t, points), twin},
		"other offsets": {western, save(t, "a.las", rounded.Bytes())},
		"a table":       {western, textFile(t, "x,y,z,class\n"+string(text))},
	} {
		opt := Defaults()
		opt.Threads, opt.Memory = 2, 64*2000 // so that the larger overlaps are compared in strips
		got := build(t, opt, paths...)
		got.same(t, name, want)
		if testkit.Says(t, got.notices, "count once"); got.Returns != want.Returns {
			t.Errorf("%s: counted %d returns of %d, and took %d as repeated", name, got.Returns, want.Returns, got.Repeated)
		}
	}
}

// Some points of these two lines coincide, since the forest has only so many places.
func TestFlightLinesKeepAllTheirReturns(t *testing.T) {
	for _, n := range []int{20_000, 160_000} { // few enough to be compared whole, and enough to be judged by samples
		side := 50 + n/1000
		points := forest(n, side, side, flat)
		points[n-1] = points[0]
		got := build(t, Defaults(), tile(t, points[:n/2]), tile(t, points[n/2:]))
		if got.Returns != int64(n) || got.notices != "" {
			t.Errorf("counted %d of %d returns: %s", got.Returns, n, got.notices)
		}
	}
}

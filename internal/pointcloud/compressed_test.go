package pointcloud

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

func compressed(points []lastest.Point, c lastest.Compression) []byte {
	file := plain(points)
	if file.Compression, file.Bounded = &c, true; c.Version > 2 {
		file.Minor, file.Format = 4, 6
	}
	return file.Bytes()
}

func TestRealLAZGivesTheRasterOfItsTwin(t *testing.T) {
	opt := Defaults()
	opt.Threads = 2
	got := build(t, opt, testkit.SharedData(t, "point-clouds", "Megaplot.laz"))
	got.same(t, "LAZ", build(t, Defaults(), testkit.SharedData(t, "point-clouds", "Megaplot.las")))
	got.warned(t, "LAZ", "")
}

func TestEachPointIsDecompressedOnce(t *testing.T) {
	points := forest(6000, 600, 30, slope)
	want := build(t, Defaults(), tile(t, points))
	path := save(t, "a.laz", compressed(points, lastest.Compression{Version: 2, ChunkSize: 1000}))
	opt := Defaults()
	opt.Threads, opt.Memory = 3, 1 // a survey, then the ground and the counts for each of several batches
	once := build(t, opt, path)
	once.same(t, "with a spool", want)
	opt.Spool = 30_000
	again := build(t, opt, path)
	again.same(t, "with too small a spool", want)
	if once.Decompressed != 6000 || again.Decompressed <= 6000 {
		t.Errorf("decompressed %d points, and %d with too small a spool", once.Decompressed, again.Decompressed)
	}
}

func TestDamagedLAZ(t *testing.T) {
	points := forest(3000, 60, 60, flat)
	opt := Defaults()
	opt.Threads, opt.Cell = 2, 1 // with such cells the wild points of a damaged chunk span too many
	for _, version := range []uint16{2, 3} {
		content := compressed(points, lastest.Compression{Version: version, ChunkSize: 1000})
		refused(t, opt, []string{tile(t, points), save(t, "cut.laz", content[:len(content)/2])}, "cut.laz", "cut off")
		copy(content[len(content)/2:], bytes.Repeat([]byte{0xA5}, 30))
		refused(t, opt, []string{tile(t, points), save(t, "bad.laz", content)}, "bad.laz", "damaged")
	}
	for axis := range 3 { // damage to the plain record that opens a chunk shifts all its points
		content := compressed(points, lastest.Compression{Version: 3, ChunkSize: 1000})
		opening := lastest.Encode(int32(1000*(points[1000].X-west)+0.5), int32(1000*(points[1000].Y-south)+0.5))
		content[bytes.Index(content, opening)+4*axis+2] += 8
		build(t, Defaults(), save(t, "shifted.laz", content)).warned(t, "a chunk's first point", "outside the bounds")
	}
}

// crop returns the part of an outcome that lies on another's grid.
func (o outcome) crop(t *testing.T, to outcome) outcome {
	t.Helper()
	offset, aligned := o.grid.Offset(to.grid)
	window := to.grid.All().Add(offset)
	if !aligned || !window.In(o.grid.All()) {
		t.Fatalf("%v is no part of %v", crs.Box(to.grid.Bounds()), crs.Box(o.grid.Bounds()))
	}
	part := outcome{grid: o.grid.Crop(window)}
	for band := range slices.Chunk(o.values, o.grid.Width*o.grid.Height) {
		for row := window.Min.Y; row < window.Max.Y; row++ {
			part.values = append(part.values, band[row*o.grid.Width:][window.Min.X:window.Max.X]...)
		}
	}
	return part
}

func TestExtentSkipsFilesAndNodes(t *testing.T) {
	rough := func(x, y float64) float64 { return slope(x, y) + float64(int(x/7)*int(y/5)%4) }
	points := forest(12_000, 400, 400, rough)
	opt := Defaults()
	opt.MinReturns = 5
	whole := build(t, opt, tile(t, points))

	opt.Extent = &crs.Box{west + 40, south + 30, west + 90, south + 78}
	copc := build(t, opt, save(t, "a.copc.laz", compressed(points, lastest.Compression{Version: 3, Octree: true})))
	copc.same(t, "COPC", whole.crop(t, copc))
	testkit.Says(t, copc.notices, "12 COPC nodes") // the ground around the extent takes four of the sixteen
	if copc.Decompressed > 4000 || copc.grid.All().Size() != image.Pt(4, 4) {
		t.Errorf("decompressed %d points for %v", copc.Decompressed, crs.Box(copc.grid.Bounds()))
	}

	strips := make([][]lastest.Point, 4)
	for _, p := range points {
		strips[int(p.X-west)/100] = append(strips[int(p.X-west)/100], p)
	}
	var paths []string
	for i, strip := range strips {
		content := compressed(strip, lastest.Compression{Version: 2, ChunkSize: 1000})
		if i == 3 { // which shows that it is not read
			content = content[:len(content)/2]
		}
		paths = append(paths, save(t, fmt.Sprint(i, ".laz"), content))
	}
	tiles := build(t, opt, paths...)
	tiles.same(t, "tiles", copc)
	testkit.Says(t, tiles.notices, "2 of 4 files")

	stale := plain(points)
	stale.Bounded = true
	content := stale.Bytes()
	copy(content[179:], lastest.Encode([]float64{west + 400, west + 300}))
	got := build(t, opt, save(t, "stale.las", content))
	got.same(t, "stale bounds", copc)
	got.warned(t, "stale bounds", "outside the bounds")

	opt.Extent = &crs.Box{west + 350, south, west + 360, south + 10}
	refused(t, opt, paths, "3.laz", "cut off")
	opt.Extent = &crs.Box{0, 0, 10, 10}
	refused(t, opt, paths, "no return lies within --extent", "x 429999.999 to 430399.9")
}

func TestExtentOnTheEdgesOfCells(t *testing.T) {
	cloud := tile(t, forest(4000, 200, 200, flat))
	for _, cell := range []float64{10, 25, 50} {
		opt := Defaults()
		opt.Cell, opt.MinReturns, opt.Extent = cell, 1, &crs.Box{west + 50, south + 50, west + 100, south + 150}
		if got := crs.Box(build(t, opt, cloud).grid.Bounds()); got != *opt.Extent {
			t.Errorf("cells of %g m cover %v", cell, got)
		}
	}
}

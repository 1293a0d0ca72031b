package survey

import (
	"image"
	"math"
	"slices"
	"sync"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// A rasterStream reads LiDAR rasters a piece at a time, and holds none for longer than its visit.
type rasterStream struct {
	cfg     config.LiDAR
	tiles   []*tile
	bounds  []crs.Box         // of the tiles, in the model's CRS
	like    *observations.Set // has no records
	threads int
	fill    [][]uint32 // see Census
}

func (d *LiDAR) newRasterStream(cfg config.LiDAR, tiles []*tile, threads int, fill [][]uint32) (*rasterStream, error) {
	if d.screened {
		cfg.Where = "" // the tiles' readers apply it
	}
	r := &rasterStream{cfg: cfg, tiles: tiles, like: d.emptyLike(), threads: threads, fill: fill}
	for _, t := range tiles {
		box, err := extent([]*tile{t}, d.CRS)
		if err != nil {
			return nil, err
		}
		r.bounds = append(r.bounds, box)
	}
	return r, nil
}

// reduceRasters gives the LiDAR its overview and its census. Where so many cells turn out to be fill, or to be left out
// by the settings, that the rest can be fitted as one, it gives it all of those and no census.
func (d *LiDAR) reduceRasters(regionSites int, log *message.Log) error {
	const mostPasses = 4 // a second kind of fill may show only once the first is gone
	r := d.rasters
	side := math.Ceil(math.Sqrt(sitesPerSquare(regionSites))) * math.Sqrt(cellArea(d.Footprint))
	for pass := 1; ; pass++ {
		var leftOut message.Log
		all := func(visit func(*observations.Set, int)) error { return r.each(nil, &leftOut, visit) }
		census, overview, large, err := d.takeCensus(all, regionSites, side)
		if err != nil {
			return err
		}
		d.Set, d.Census, census.Fill = overview, census, r.fill
		d.Sort(northToSouth(d.Set))
		if found := d.kindsOfFill(r.tiles, log); len(found) > 0 && pass < mostPasses {
			r.fill = append(r.fill, found...)
			continue
		}
		for what, n := range leftOut.LeftOut {
			log.Leave(what, n)
		}
		log.Notices, log.Warnings = append(log.Notices, leftOut.Notices...), append(log.Warnings, leftOut.Warnings...)
		if census.Sites == 0 {
			return message.Inputf("%s: no cell with a value meets where and region under [lidar]. Check them", d.Path())
		}
		if r.cfg.Region != nil {
			half := math.Sqrt(cellArea(d.Footprint)) / 2
			d.Extent = census.bounds.Grow(half, half)
		}
		if !large {
			d.Census = nil
			d.Set, err = r.read(nil, func(_, _ float64) bool { return true })
			return err
		}
		d.mergeOverlaps(log)
		return nil
	}
}

// each visits the sites of the pieces that meet any of some boxes, or of all pieces if there are none. The log counts
// the sites that are left out.
func (r *rasterStream) each(boxes []crs.Box, log *message.Log, visit func(sites *observations.Set, load int)) error {
	var mutex sync.Mutex
	shots := map[string]int{}
	s := &scan{tiles: r.tiles, missing: r.cfg.Missing, model: r.like.CRS, threads: r.threads}
	s.sink = func(p *piece) error {
		var own message.Log
		set := *r.like
		set.X, set.Y, set.Values = p.x, p.y, p.values
		set.Origins = slices.Repeat([]observations.Origin{{File: int32(p.tile)}}, p.sites)
		if err := r.screen(&set, &own); err != nil {
			return err
		}
		visit(&set, p.load*set.Rows()/max(p.sites, 1))
		mutex.Lock()
		defer mutex.Unlock()
		for what, n := range own.LeftOut {
			log.Leave(what, n)
		}
		for reason, n := range p.shots {
			shots[reason] += n
		}
		return nil
	}
	for t := range r.tiles {
		if err := r.plan(s, t, boxes); err != nil {
			return err
		}
	}
	err := s.readPieces()
	log.Leave(siteNoun+" values that are codes for no data", int(s.undeclared.Load()))
	if err == nil && boxes == nil && len(shots) > 0 {
		return reportShots(r.tiles[0].paths[0], shots, log)
	}
	return err
}

// plan adds a tile's pieces to a scan, cut down to the cells that the boxes need.
func (r *rasterStream) plan(s *scan, t int, boxes []crs.Box) error {
	if boxes == nil {
		return s.plan(t, false)
	}
	var wanted []raster.Window
	for _, box := range boxes {
		if box.Meets(r.bounds[t]) {
			wanted = append(wanted, r.cellsUnder(t, box))
		}
	}
	if wanted == nil {
		return nil
	}
	first := len(s.pieces)
	if err := s.plan(t, false); err != nil {
		return err
	}
	for i := first; i < len(s.pieces); i++ {
		var needed raster.Window
		for _, w := range wanted {
			needed = needed.Union(w.Intersect(s.pieces[i].window))
		}
		s.pieces[i].window = needed
	}
	s.pieces = slices.DeleteFunc(s.pieces, func(p piece) bool { return p.window.Empty() })
	return nil
}

// cellsUnder returns a window of a tile that holds all its cells within a box of the model's CRS.
func (r *rasterStream) cellsUnder(t int, box crs.Box) raster.Window {
	grid, whole := r.tiles[t].grid, r.bounds[t]
	box = crs.Box{max(box[0], whole[0]), max(box[1], whole[1]), min(box[2], whole[2]), min(box[3], whole[3])}
	box, err := box.Convert(r.like.CRS, crs.CRS(grid.CRS))
	if err != nil || box.Empty() {
		return grid.All()
	}
	var cells raster.Window
	for _, corner := range [][2]int{{0, 1}, {0, 3}, {2, 1}, {2, 3}} {
		column, row := grid.Position(box[corner[0]], box[corner[1]])
		cells = cells.Union(image.Rect(-2, -2, 3, 3).Add(image.Pt(int(column), int(row))))
	}
	return cells
}

// screen leaves out the sites that are fill, lie outside lidar.region or fail lidar.where. It may leave none.
func (r *rasterStream) screen(set *observations.Set, log *message.Log) error {
	fill := set.Which(func(i int) bool {
		return slices.ContainsFunc(r.fill, func(kind []uint32) bool {
			return slices.EqualFunc(set.Row(i), kind, func(v float32, bits uint32) bool { return bitsOf(v) == bits })
		})
	})
	log.Leave("LiDAR cells that hold fill", len(fill))
	set.Drop(fill)
	if r.cfg.Region != nil {
		lon, lat := slices.Clone(set.X), slices.Clone(set.Y)
		if err := crs.Convert(set.CRS, crs.LonLat, lon, lat); err != nil {
			return message.Inputf("%s: %w. Remove region from [lidar]", set.Path(), err)
		}
		outside := set.Which(func(i int) bool { return !crs.Box(r.cfg.Region).Holds(lon[i], lat[i]) })
		log.Leave(outsideRegion, len(outside))
		set.Drop(outside)
	}
	tested := set.Rows()
	if err := set.Keep("lidar", r.cfg.Where, siteNoun, log); err != nil && (set.Rows() > 0 || tested == 0) {
		return err
	}
	return nil
}

// bitsOf returns the same bits for all values that are equal, or are missing.
func bitsOf(v float32) uint32 {
	switch {
	case observations.Missing(v):
		return math.MaxUint32
	case v == 0:
		return 0
	}
	return math.Float32bits(v)
}

// read returns the sites that pass a test, all of which lie in the boxes, as reading the whole LiDAR would give them.
func (r *rasterStream) read(boxes []crs.Box, wanted func(x, y float64) bool) (*observations.Set, error) {
	var mutex sync.Mutex
	var pieces []piece
	err := r.each(boxes, &message.Log{}, func(set *observations.Set, _ int) {
		rows := set.Which(func(i int) bool { return wanted(set.X[i], set.Y[i]) })
		if len(rows) == 0 {
			return
		}
		p := piece{tile: int(set.Origins[0].File), x: observations.Pick(set.X, rows), y: observations.Pick(set.Y, rows)}
		p.values = dataset.Pick(set.Values, len(set.Names), rows)
		mutex.Lock()
		defer mutex.Unlock()
		pieces = append(pieces, p)
	})
	d := &LiDAR{Set: (&LiDAR{Set: r.like}).emptyLike()}
	d.gather(pieces)
	d.Sort(northToSouth(d.Set))
	d.mergeOverlaps(&message.Log{})
	return d.Set, err
}

// loadOf returns what some cells of a window count for against the size of a fit. The site model learns little from
// wall-to-wall LiDAR, so cells in squares that are all but full count a third.
func loadOf(w raster.Window, cells []int) (load int) {
	const side = 16
	across := w.Dx()/side + 1
	counts := make([]int, across*(w.Dy()/side+1))
	for _, cell := range cells {
		counts[cell/w.Dx()/side*across+cell%w.Dx()/side]++
	}
	for _, n := range counts {
		if 10*n >= 9*side*side {
			n /= 3
		}
		load += n
	}
	return load
}

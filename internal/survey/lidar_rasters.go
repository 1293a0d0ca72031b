package survey

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// readRasters makes a site of each cell that has a value. The sites run from north to south and west
// to east, so that they are the same however the cells were cut into files and blocks.
func readRasters(cfg config.LiDAR, opt LiDAROptions, log *message.Log) (*LiDAR, error) {
	cfg.Paths = raster.Unpack(cfg.Paths)
	tiles, err := groupTiles(cfg, log)
	if err != nil {
		return nil, err
	}
	d := &LiDAR{Set: &observations.Set{}, Units: map[string]string{}, Layout: message.Count(len(cfg.Paths), "file")}
	if len(cfg.Paths) > 1 {
		d.Layout += " in " + message.Count(len(tiles), "tile")
	}
	if err := findShotBands(tiles, &cfg, log); err != nil {
		return nil, err
	}
	d.screened = tiles[0].shots != nil
	if d.Names, err = chooseBands(tiles, cfg.Bands); err != nil {
		return nil, err
	}
	for j, b := range tiles[0].bands {
		d.Units[d.Names[j]] = b.Unit
	}
	if d.CRS, err = d.placeTiles(tiles, log); err != nil {
		return nil, err
	}
	for _, t := range tiles {
		d.Files = append(d.Files, observations.File{Path: t.paths[0]})
	}
	if opt.counted != nil {
		d.rasters, err = d.newRasterStream(cfg, tiles, opt.Threads, opt.counted.Fill)
		return d, err
	}
	s := &scan{tiles: tiles, missing: cfg.Missing, model: d.CRS, threads: opt.Threads}
	if opt.Sample == nil {
		err = s.run(opt.RegionSites)
	} else {
		d.Share, err = s.runSample(opt.Sample, opt.RegionSites)
	}
	if errors.Is(err, errLarge) {
		if d.rasters, err = d.newRasterStream(cfg, tiles, opt.Threads, nil); err != nil {
			return nil, err
		}
		return d, d.reduceRasters(opt.RegionSites, log)
	}
	if err != nil {
		return nil, err
	}
	if n := int(s.undeclared.Load()); log.Leave(siteNoun+" values that are codes for no data", n) {
		log.Warnf("%s: took %s as missing, since -9999 and the like are codes for no data, "+
			"though the file does not declare them so", d.Path(), message.Count(n, "value"))
	}
	if err := s.reportShots(log); err != nil {
		return nil, err
	}
	d.gather(s.pieces)
	d.dropFill(tiles, s.pieces, log)
	if d.Rows() == 0 {
		return nil, message.Inputf("%s: every cell is no-data. Check the file and its no-data value with gdalinfo -stats",
			d.Path())
	}
	d.Sort(northToSouth(d.Set))
	if len(tiles) > 1 {
		d.mergeOverlaps(log)
	}
	if cfg.Region != nil {
		if err := d.clip(cfg.Region, log); err != nil {
			return nil, err
		}
		half := math.Sqrt(cellArea(d.Footprint)) / 2
		d.Extent = d.Bounds().Grow(half, half)
	}
	return d, nil
}

// gather joins the pieces, and gives their memory back as it goes so that the data are held only once.
func (d *LiDAR) gather(pieces []piece) {
	const release = 1 << 25 // values
	rows := 0
	for _, p := range pieces {
		rows += len(p.x)
	}
	d.X, d.Y, d.Origins = make([]float64, 0, rows), make([]float64, 0, rows), make([]observations.Origin, 0, rows)
	d.Values = make([]float32, 0, rows*len(d.Names))
	copied := 0
	for i, p := range pieces {
		d.X, d.Y, d.Values = append(d.X, p.x...), append(d.Y, p.y...), append(d.Values, p.values...)
		d.Origins = append(d.Origins, slices.Repeat([]observations.Origin{{File: int32(p.tile)}}, len(p.x))...)
		pieces[i] = piece{tile: p.tile, window: p.window, sites: p.sites}
		if copied += len(p.values); copied > release {
			debug.FreeOSMemory()
			copied = 0
		}
	}
}

// mergeOverlaps keeps one site for a cell that several tiles hold: the first tile's, with its gaps filled from the
// others.
func (d *LiDAR) mergeOverlaps(log *message.Log) {
	var repeats []int
	differing, first := 0, 0
	for i := 1; i < d.Rows(); i++ {
		if d.X[i] != d.X[first] || d.Y[i] != d.Y[first] {
			first = i
			continue
		}
		kept, differs := d.Row(first), false
		for j, v := range d.Row(i) {
			if observations.Missing(kept[j]) {
				kept[j] = v
			}
			differs = differs || (kept[j] != v && !observations.Missing(v))
		}
		if repeats = append(repeats, i); differs {
			differing++
		}
	}
	if !log.Leave("LiDAR cells that an earlier tile holds too", len(repeats)) {
		return
	}
	if found := fmt.Sprintf("%s: the tiles overlap in %s", d.Path(), message.Count(len(repeats), "cell")); differing == 0 {
		log.Noticef("%s, which count once", found)
	} else {
		log.Warnf("%s and disagree in %d, where the first file's values stand. "+
			"If the files are bands and not tiles, warp them to one grid", found, differing)
	}
	d.Drop(repeats)
}

// roundToMicrons removes the last bits of coordinates, which depend on the corner that they were counted from.
func roundToMicrons(values []float64) {
	const steps = 1e6 // per metre
	for i, v := range values {
		values[i] = math.Round(v*steps) / steps
	}
}

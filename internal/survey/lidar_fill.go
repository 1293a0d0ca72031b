package survey

import (
	"fmt"
	"image"
	"maps"
	"regexp"
	"slices"

	"sfmap/internal/advice"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// This file finds the cells of LiDAR rasters that were not flown, where the files do not mark them as no-data.

// dropFill leaves out the cells that plainly hold fill, and warns of those that likely do. The pieces give the
// tile and window of the sites, which are still in the order of the scan.
func (d *LiDAR) dropFill(tiles []*tile, pieces []piece, log *message.Log) {
	unflown := slices.Concat(d.zeroBackground(tiles, pieces, log), d.otherFill(log), d.countsAlone(log))
	slices.Sort(unflown)
	d.Drop(slices.Compact(unflown))
}

// kindsOfFill returns the bands' bits in the cells of an overview that plainly hold fill, and warns of those that
// likely do. An overview does not show the shape of a background, so zeros are judged by their number and the gap.
func (d *LiDAR) kindsOfFill(tiles []*tile, log *message.Log) (kinds [][]uint32) {
	const leastBands = 3
	var own message.Log
	unflown := slices.Concat(d.otherFill(&own), d.countsAlone(&own))
	zeros := d.Which(func(site int) bool { return d.Row(site)[0] == 0 && d.isFlat(site) })
	if share := float64(len(zeros)) / float64(d.Rows()); !slices.ContainsFunc(tiles, func(t *tile) bool { return t.marked }) {
		found := fmt.Sprintf("%s: has no no-data value, and about %.0f%% of its cells are 0 in every band", d.Path(), 100*share)
		switch {
		case len(d.Names) >= leastBands && (share > 0.5 || share >= 0.02 && d.gap(0) > advice.ClearGap):
			own.Warnf("%s. They are taken as not flown: if they are bare ground, "+
				"give the file a no-data value such as -9999", found)
			unflown = append(unflown, zeros...)
		case share >= 0.05:
			own.Warnf("%s. They count as measurements: if they were not flown, set missing = [0] under [lidar]", found)
		}
	}
	for _, warning := range own.Warnings {
		log.Warnf("%s", warning)
	}
	for _, site := range unflown {
		kind := make([]uint32, len(d.Names))
		for j, v := range d.Row(site) {
			kind[j] = bitsOf(v)
		}
		if !slices.ContainsFunc(kinds, func(known []uint32) bool { return slices.Equal(known, kind) }) {
			kinds = append(kinds, kind)
		}
	}
	return kinds
}

// isFlat reports whether all bands of a site hold the same number.
func (d *LiDAR) isFlat(site int) bool {
	row := d.Row(site)
	return !slices.ContainsFunc(row, func(v float32) bool { return v != row[0] })
}

// gap returns how far a number lies from the values of the sites that do not hold it in every band, in the band
// where that is furthest, as a multiple of that band's range.
func (d *LiDAR) gap(v float32) (widest float64) {
	const enough = 20_000
	for j := range d.Names {
		var values []float32
		for i := 0; i < d.Rows(); i += 1 + d.Rows()/enough {
			if first := d.Row(i)[0]; !d.isFlat(i) || (first != v && !advice.IsUsualFill(first)) {
				values = append(values, d.Row(i)[j])
			}
		}
		widest = max(widest, advice.SpreadOf(values).Gap(float64(v)))
	}
	return widest
}

// otherFill returns the sites that hold one number other than 0 in every band, where that stands apart from the rest.
func (d *LiDAR) otherFill(log *message.Log) (unflown []int) {
	const mostNumbers, leastRepeats = 64, 10
	sites := map[float32][]int{}
	for i := range d.Rows() {
		v := d.Row(i)[0]
		if v == 0 || !d.isFlat(i) {
			continue
		}
		if sites[v] != nil || (len(d.Names) > 1 && len(sites) < mostNumbers) || ((v < 0 || v > 100) && advice.IsUsualFill(v)) {
			sites[v] = append(sites[v], i)
		}
	}
	for _, v := range slices.Sorted(maps.Keys(sites)) {
		n := len(sites[v])
		if !advice.IsUsualFill(v) && n < leastRepeats {
			continue
		}
		found := fmt.Sprintf("%s: %d of its %d cells are %g in every band, unlike its other values", d.Path(), n, d.Rows(), v)
		switch gap := d.gap(v); {
		case len(d.Names) > 1 && (gap > advice.FarGap || (gap > advice.ClearGap && advice.IsUsualFill(v))):
			log.Leave("LiDAR cells that hold fill in every band", n)
			log.Warnf("%s. They are taken as not flown: set missing = [%g] under [lidar] to say so", found, v)
			unflown = append(unflown, sites[v]...)
		case gap > advice.ClearGap && !advice.MayBeCode(v): // the codes have a rule of their own
			log.Warnf("%s. They count as measurements: if they were not flown, set missing = [%g] under [lidar]", found, v)
		}
	}
	return unflown
}

// zeroBackground returns the sites that are 0 in every band because they were not flown.
//
// Bare ground is 0 in every band too, so the values alone cannot tell. But bare ground comes in scattered patches and
// shades into low growth, while a background is most of the raster, or is large, joined to its edge and cut off
// sharply. Only a raster that marks no cell as missing can have one.
func (d *LiDAR) zeroBackground(tiles []*tile, pieces []piece, log *message.Log) []int {
	const leastBands = 3
	isZero := func(site int) bool { return d.Row(site)[0] == 0 && d.isFlat(site) }
	var z zeroCells
	for i, t := range tiles {
		z.add(t, sitesOf(pieces, i), isZero)
	}
	if len(z.all) == 0 {
		return nil
	}
	background, share := z.background, float64(len(z.background))/float64(z.cells)
	compact, apart := 10*len(background) >= 9*len(z.all), d.gap(0) > advice.ClearGap
	plain := (z.wholeLines && (compact || apart) && share >= 0.02) || (compact && apart && share >= 0.1)
	likely := (z.wholeLines || compact) && share >= 0.05
	if 2*len(z.all) > z.cells && z.cells == d.Rows() && !z.marked {
		background, plain = z.all, true
	}
	found := fmt.Sprintf("%s: has no no-data value, and %d of its %d cells are 0 in every band",
		d.Path(), len(background), d.Rows())
	if z.marked {
		found = fmt.Sprintf("%s: marks no cell as no-data, but %d of its %d cells are 0 in every band",
			d.Path(), len(background), d.Rows())
	}
	switch {
	case plain && len(d.Names) >= leastBands && !z.marked:
		log.Leave("LiDAR cells that are 0 in every band", len(background))
		log.Warnf("%s. They are taken as not flown: if they are bare ground, give the file a no-data value such as -9999",
			found)
		return background
	case plain || (likely && !z.marked):
		log.Warnf("%s. They count as measurements: if they were not flown, set missing = [0] under [lidar]", found)
	case z.holes > 0:
		log.Warnf("%s: %d of its %d cells are 0 in every band and form whole rectangles, as missing tiles do. "+
			"They count as measurements: if they were not flown, set missing = [0] under [lidar]", d.Path(), z.holes, d.Rows())
	}
	return nil
}

// A siteRun is the sites of one window of a tile, which follow each other.
type siteRun struct {
	window       raster.Window
	first, count int
}

func sitesOf(pieces []piece, tile int) (runs []siteRun) {
	first := 0
	for _, p := range pieces {
		if p.tile == tile {
			runs = append(runs, siteRun{p.window, first, p.sites})
		}
		first += p.sites
	}
	return runs
}

// zeroCells describes where the tiles that have a value in every cell are 0 in every band.
type zeroCells struct {
	cells      int
	all        []int // sites
	background []int // those in large patches that touch a tile's edge
	holes      int   // cells in patches within a tile that are exact rectangles
	wholeLines bool  // some patch holds a whole row or column
	marked     bool  // some such tile has a no-data value, though it does not use it
}

func (z *zeroCells) add(t *tile, runs []siteRun, isZero func(site int) bool) {
	cells, sites := raster.Cells(t.grid.All()), 0
	for _, run := range runs {
		sites += run.count
	}
	if sites < cells {
		return
	}
	z.cells += cells
	var siteAt []int32 // for each cell that is 0, its site + 1
	for _, run := range runs {
		for k := range run.count {
			if !isZero(run.first + k) {
				continue
			}
			if siteAt == nil {
				siteAt = make([]int32, cells)
			}
			column, row := run.window.Min.X+k%run.window.Dx(), run.window.Min.Y+k/run.window.Dx()
			siteAt[row*t.grid.Width+column], z.all = int32(run.first+k+1), append(z.all, run.first+k)
		}
	}
	if siteAt == nil {
		return
	}
	z.marked, z.wholeLines = z.marked || t.marked, z.wholeLines || hasWholeLine(siteAt, t.grid.Width)
	inner := t.grid.All().Inset(1)
	for cell, site := range siteAt {
		if at := image.Pt(cell%t.grid.Width, cell/t.grid.Width); site != 0 && !at.In(inner) {
			if patch, _ := takePatch(siteAt, t.grid.All(), at); 100*len(patch) >= cells {
				z.background = append(z.background, patch...)
			}
		}
	}
	const leastSide = 5 // a smaller clearing is often a rectangle by chance
	for cell, site := range siteAt {
		if site == 0 {
			continue
		}
		patch, box := takePatch(siteAt, t.grid.All(), image.Pt(cell%t.grid.Width, cell/t.grid.Width))
		if len(patch) == raster.Cells(box) && min(box.Dx(), box.Dy()) >= leastSide {
			z.holes += len(patch)
		}
	}
}

func hasWholeLine(siteAt []int32, width int) bool {
	brokenColumns := make([]bool, width)
	for row := range slices.Chunk(siteAt, width) {
		if !slices.Contains(row, 0) {
			return true
		}
		for column, site := range row {
			brokenColumns[column] = brokenColumns[column] || site == 0
		}
	}
	return slices.Contains(brokenColumns, false)
}

// takePatch returns the sites of the cells that are joined to one by their sides, and the box around them.
// It clears those cells.
func takePatch(siteAt []int32, all raster.Window, start image.Point) (patch []int, box raster.Window) {
	for queue := []image.Point{start}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		if cell := at.Y*all.Dx() + at.X; at.In(all) && siteAt[cell] != 0 {
			patch, siteAt[cell] = append(patch, int(siteAt[cell]-1)), 0
			box = box.Union(image.Rect(at.X, at.Y, at.X+1, at.Y+1))
			queue = append(queue, image.Pt(at.X-1, at.Y), image.Pt(at.X+1, at.Y), image.Pt(at.X, at.Y-1), image.Pt(at.X, at.Y+1))
		}
	}
	return patch, box
}

var (
	// coverName matches the names of shares, which are truly 0 on bare ground, where heights may have no value.
	coverName = regexp.MustCompile(`(?i)cov|frac|share|perc|pct|prop|above|closure|^(cc|[lp]ai)$`)
	// countName matches the names of bands that count returns or flag cells.
	countName = regexp.MustCompile(`(?i)count|returns|pulses|points|flag|mask|valid|flown|quality|^(n|np|npts|qa)$`)
)

// countsAlone returns the sites at which only counts or flags have a value, and that is 0. Such a band says that
// there were no returns, where the others say so by being no-data.
func (d *LiDAR) countsAlone(log *message.Log) []int {
	isZeroOrMissing := func(v float32) bool { return v == 0 || observations.Missing(v) }
	empty := d.Which(func(i int) bool {
		row := d.Row(i)
		return !slices.ContainsFunc(row, func(v float32) bool { return !isZeroOrMissing(v) }) &&
			slices.ContainsFunc(row, observations.Missing)
	})
	if len(empty) == 0 || len(empty) == d.Rows() {
		return nil
	}
	// A count is a whole number, and is not 0 where there is something else.
	isCount, isSuspect := make([]bool, len(d.Names)), make([]bool, len(d.Names))
	for j, name := range d.Names {
		if coverName.MatchString(name) || !slices.ContainsFunc(empty, func(i int) bool { return d.Row(i)[j] == 0 }) {
			continue
		}
		zeros, fractions := 0, 0
		for i := range d.Rows() {
			if v := d.Row(i)[j]; v == 0 {
				zeros++
			} else if v != float32(int64(v)) && !observations.Missing(v) {
				fractions++
			}
		}
		isSuspect[j] = zeros <= len(empty)
		isCount[j] = countName.MatchString(name) || (isSuspect[j] && fractions == 0)
	}
	only := func(bands []bool) []int {
		return slices.DeleteFunc(slices.Clone(empty), func(i int) bool {
			for j, v := range d.Row(i) {
				if v == 0 && !bands[j] {
					return true
				}
			}
			return false
		})
	}
	found := func(sites []int, bands []bool) string {
		return fmt.Sprintf("%s: in %d of its cells %s is 0, and the other bands have no value",
			d.Path(), len(sites), table.List(observations.Pick(d.Names, where(bands))))
	}
	unflown := only(isCount)
	if log.Leave("LiDAR cells that hold only a count or flag of 0", len(unflown)) {
		log.Warnf("%s. They are taken as not flown: if they are bare ground, give the other bands the value 0 there",
			found(unflown, isCount))
	} else if sites := only(isSuspect); 20*len(sites) >= d.Rows() {
		log.Warnf("%s. They count as sites: if they were not flown, leave that band out with bands under [lidar]",
			found(sites, isSuspect))
	}
	return unflown
}

package pointcloud

import (
	"errors"
	"image"
	"math"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// everywhere is the box that holds every place.
var everywhere = crs.Box{math.Inf(-1), math.Inf(-1), math.Inf(1), math.Inf(1)}

// placeExtent finds the cells that the extent touches. They are counted whole, so that they have the values
// that they would have without an extent.
func (j *job) placeExtent() error {
	if j.Extent == nil {
		return nil
	}
	b, err := j.Extent.Convert(j.cloudCRS, j.crs)
	if err != nil || b.Empty() {
		return j.outsideExtent()
	}
	for i := range b {
		b[i] = min(max(b[i], -farthest), farthest)
	}
	within := 10 * edgeTolerance * j.Cell // an extent that ends on a cell's edge does not touch the next cell
	j.window = image.Rectangle{Min: j.grid.cell(b[0]+within, b[3]-within), Max: j.grid.cell(b[2]-within, b[1]+within)}
	j.window = j.window.Canon()
	j.window.Max = j.window.Max.Add(image.Pt(1, 1))
	j.reach = j.grid.box(j.window).Grow(groundMargin, groundMargin)
	return nil
}

// clip drops the returns outside the extent's cells.
func (j *job) clip(r run) {
	if j.Extent != nil {
		r.Keep(func(i int) bool { return j.grid.cell(r.X[i], r.Y[i]).In(j.window) })
	}
}

// unsurveyed returns the parts that have not been surveyed, and may have returns in an area of the raster's CRS.
// Without an extent that is all of them.
func (j *job) unsurveyed(area crs.Box) (parts []*part, err error) {
	var damage []error
	areas := map[crs.CRS]crs.Box{}
	for _, s := range j.sources {
		own, known := areas[s.crs]
		if !known {
			own = j.inCRS(area, s.crs)
			areas[s.crs] = own
		}
		if !s.bounds(own).Meets(own) {
			continue
		}
		if s.damage != nil && len(damage) < 10 {
			damage = append(damage, s.damage)
		}
		for _, p := range s.parts {
			if !p.surveyed && (p.node == nil || p.node.Meets(own)) {
				parts = append(parts, p)
			}
		}
	}
	return parts, errors.Join(damage...)
}

// inCRS returns a box in a file's CRS that holds an area of the raster's.
func (j *job) inCRS(area crs.Box, system crs.CRS) crs.Box {
	if j.Extent == nil {
		return everywhere
	}
	b, err := area.Convert(j.crs, system)
	if err != nil || b.Empty() {
		return everywhere
	}
	if system.Equal(j.crs) {
		return b
	}
	const bulge = 1e-3 // of sides that are curved between the points that were converted
	return b.Grow(bulge*b.Diagonal(), bulge*b.Diagonal())
}

// headerBounds returns the bounds in a LAS header, grown by their rounding, and whether the writer filled them in.
func (s *source) headerBounds() (b crs.Box, stated bool) {
	if s.file == nil {
		return everywhere, false
	}
	b = s.file.Bounds
	if b.Empty() || b == (crs.Box{}) {
		return everywhere, false
	}
	return b.Grow(math.Abs(s.file.Scale[0]), math.Abs(s.file.Scale[1])), true
}

// bounds returns where a file's points may lie, for deciding whether it is needed for an area in its CRS. A header's
// bounds may be stale, so they are not believed if one of the sampled points lies outside them and near the area.
func (s *source) bounds(area crs.Box) crs.Box {
	near := 20e3 / metresPerUnit(s.crs)
	b, _ := s.headerBounds()
	for i, x := range s.sampleX {
		if y := s.sampleY[i]; !b.Holds(x, y) && area.Grow(near, near).Holds(x, y) {
			return everywhere
		}
	}
	return b
}

// noteSkipped says how much of the cloud the extent has saved from being read.
func (j *job) noteSkipped() {
	files, nodes := 0, 0
	for _, s := range j.sources {
		if s.skipped() {
			files++
			continue
		}
		for _, p := range s.parts {
			nodes += int(count(!p.surveyed))
		}
	}
	if files > 0 {
		j.rep.Noticef("skipped %d of %s, as outside the extent", files, message.Count(len(j.sources), "file"))
	}
	if nodes > 0 {
		j.rep.Noticef("skipped %s, as outside the extent", message.Count(nodes, "COPC node"))
	}
}

func (j *job) outsideExtent() error {
	covered := crs.Bounds(nil, nil)
	for _, s := range j.sources {
		if b, stated := s.headerBounds(); stated && s.crs.Equal(j.cloudCRS) {
			covered = covered.Union(b)
		}
	}
	where := ""
	if !covered.Empty() {
		where = ", where it covers " + covered.String()
	}
	return message.Inputf("%s: no return lies within --extent (%v). Give XMIN,YMIN,XMAX,YMAX in the cloud's CRS, %s%s",
		j.name(), *j.Extent, j.cloudCRS.Name(), where)
}

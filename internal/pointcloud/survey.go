package pointcloud

import (
	"context"
	"image"
	"math"
	"sync"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// maxSide bounds the raster's columns and rows.
const maxSide = 1 << 17

// A survey is what the first pass finds in a file. A LAS header's own bounds are often stale.
type survey struct {
	cells  image.Rectangle // with returns, within the extent
	blocks map[image.Point]bool
	tally  heightTally // of z
	strayZ int64       // returns of a LAZ file whose z lies outside the bounds in its header

	heights        heightTally // of the attribute that may hold heights
	heightDistance int64       // the sum of its distances from z, in millimetres

	lacksGround bool // it was never classified, while heights are taken above the ground class

	stripes []place // a sample of its returns, by which files that overlap are compared
}

// explore surveys the parts that may have returns in an area, and that have not been surveyed yet.
func (j *job) explore(ctx context.Context, name string, area crs.Box) error {
	parts, err := j.unsurveyed(area)
	if err != nil || len(parts) == 0 {
		return err
	}
	for _, p := range parts {
		p.surveyed, p.box = true, crs.Bounds(nil, nil)
	}
	task := j.rep.Start(name, len(parts))
	defer task.Done()
	var lock sync.Mutex
	return j.read(ctx, pass{parts: parts, task: task, visit: func(r run) error {
		found, err := j.surveyRun(r)
		lock.Lock()
		defer lock.Unlock()
		r.part.source.merge(found)
		return err
	}})
}

// surveyRun surveys a run, and widens the box of its part.
func (j *job) surveyRun(r run) (found survey, err error) {
	s := r.part.source
	box, err := j.boxOf(r)
	if err != nil {
		return found, err
	}
	r.part.box = r.part.box.Union(box)
	r.part.cells = j.grid.cover(r.part.box)
	if len(j.sources) > 1 {
		found.stripes = inStripes(r)
	}
	j.clip(r)
	if j.Extent != nil {
		box = crs.Bounds(r.X, r.Y)
	} else if err := j.checkSpan(s.path, r.part.cells); err != nil {
		return found, err
	}
	found.cells, found.blocks = j.grid.cover(box), map[image.Point]bool{}
	last := image.Pt(math.MaxInt, 0)
	for i, x := range r.X {
		if block := blockOf(j.grid.cell(x, r.Y[i])); block != last {
			found.blocks[block], last = true, block
		}
	}
	found.tally.add(r.Z, r.Kind, j.bins.top())
	found.strayZ = s.countStrayZ(r.Z)
	found.heights.add(r.Height, r.Kind, j.bins.top())
	distance := 0.0
	for i, height := range r.Height {
		if !math.IsNaN(height) {
			distance += math.Abs(height - r.Z[i])
		}
	}
	found.heightDistance = millimetres(distance, len(r.Height))
	return found, nil
}

// boxOf returns the box around a run, and refuses returns that have no place in the raster's CRS.
func (j *job) boxOf(r run) (crs.Box, error) {
	west, south, east, north := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for i, x := range r.X {
		y := r.Y[i]
		if x >= west && x <= east && y >= south && y <= north {
			continue
		}
		if !(math.Abs(x)+math.Abs(y) < farthest) {
			return crs.Box{}, message.Inputf("%s: a return at x %g, y %g has no place in %s. Remove it, or correct the CRS",
				r.part.source.path, x, y, j.crs.Name())
		}
		west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
	}
	return crs.Box{west, south, east, north}, nil
}

func (s *survey) merge(o survey) {
	if s.blocks == nil {
		s.blocks = map[image.Point]bool{}
	}
	for block := range o.blocks {
		s.blocks[block] = true
	}
	s.cells = s.cells.Union(o.cells)
	s.tally.merge(o.tally)
	s.strayZ += o.strayZ
	s.heights.merge(o.heights)
	s.heightDistance += o.heightDistance
	s.stripes = append(s.stripes, o.stripes...)
}

// box returns the box around the file's surveyed returns.
func (s *source) box() crs.Box {
	b := crs.Bounds(nil, nil)
	for _, p := range s.parts {
		if p.surveyed {
			b = b.Union(p.box)
		}
	}
	return b
}

func (s *source) countStrayZ(z []float64) (n int64) {
	if s.file == nil || !s.file.Compressed() || s.file.ZBounds == [2]float64{} {
		return 0
	}
	const margin = 1 // metre
	low, high := s.file.ZBounds[0]*s.zUnit-margin, s.file.ZBounds[1]*s.zUnit+margin
	for _, v := range z {
		n += count(v < low || v > high)
	}
	return n
}

// checkBounds remarks on a file whose returns lie outside the bounds in its header, where that matters. An extent
// relies on those bounds. And in a LAZ file they are the only sign of damage to the point that opens a chunk,
// which shifts all the others.
func (j *job) checkBounds(s *source) {
	stated, ok := s.headerBounds()
	found := s.box()
	if !ok || found.Empty() || j.Extent == nil && !s.file.Compressed() {
		return
	}
	stated, err := stated.Convert(s.crs, j.crs)
	margin := 1 + 1e-3*stated.Diagonal()
	stated = stated.Grow(margin, margin)
	if err != nil || stated.Union(found) == stated && s.strayZ == 0 {
		return
	}
	consequence := "The header is stale, or the file is damaged"
	if j.Extent != nil {
		consequence += "; --extent may have skipped other files by bounds like these"
	}
	s.remark("bounds", "has returns outside the bounds in its header. "+consequence+". Download or export it again")
}

func (j *job) checkSpan(name string, cells image.Rectangle) error {
	if max(cells.Dx(), cells.Dy()) <= maxSide {
		return nil
	}
	b := j.grid.box(cells)
	return message.Inputf("%s: the returns span %d × %d cells (x %.0f to %.0f, y %.0f to %.0f), "+
		"and a raster may have %d a side. Remove stray points, use a larger --cell, or make one raster for each area "+
		"with --extent", name, cells.Dx(), cells.Dy(), b[0], b[2], b[1], b[3], maxSide)
}

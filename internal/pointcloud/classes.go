package pointcloud

import (
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
)

// kindCounts holds how many returns there are of each kind.
type kindCounts [las.Kinds]int64

// sift counts some returns, and drops those that are no part of a waveform.
func (c *kindCounts) sift(p *las.Points) {
	highest := las.Vegetation
	for _, kind := range p.Kind {
		c[kind]++
		highest = max(highest, kind)
	}
	if highest >= las.Noise {
		p.Keep(func(i int) bool { return p.Kind[i] < las.Noise })
	}
}

// returnsOf counts the returns of a kind in the parts that have been surveyed.
func (s *source) returnsOf(kind las.Kind) (n int64) {
	for _, p := range s.parts {
		n += p.kinds[kind] * count(p.surveyed)
	}
	return n
}

// noteClasses says what becomes of the classes that are neither vegetation, ground nor noise.
func (j *job) noteClasses() {
	for kind, fate := range [las.Kinds]string{
		las.Structure: "buildings and bridges (classes 6, 17 and 19) at a height of 0",
		las.Wire:      "wires and their towers (classes 13 to 16)",
		las.Overlap:   "overlap (class 12)",
		las.Temporal:  "temporal exclusion (class 22)",
	} {
		var total int64
		for _, s := range j.sources {
			total += s.returnsOf(las.Kind(kind))
		}
		verb := "left out"
		if las.Kind(kind) < las.Noise {
			verb = "counted"
		}
		if fate != "" && total > 0 {
			j.rep.Noticef("%s: %s %s of %s", j.name(), verb, message.Count(int(total), "return"), fate)
		}
	}
}

// findUnclassified marks the files without ground returns, and warns of those that reach beyond the files that have
// some. A neighbour's ground, carried on as a plane, can be many metres off. But the ground and the vegetation of one
// area may well come in two files.
func (j *job) findUnclassified() {
	const margin = 3 * groundStep // for the last ground return lies a little short of a tile's edge
	const enough = 100            // returns, among which a classified file would have some from the ground
	for _, s := range j.sources {
		if s.returnsOf(las.Ground) > 0 {
			j.classified = append(j.classified, s.box().Grow(margin, margin))
		}
	}
	var unclassified []string
	for _, s := range j.sources {
		if s.useHeight || s.returnsOf(las.Ground) > 0 || s.returnsOf(las.Vegetation) < enough {
			continue
		}
		b := s.box()
		x, y := (b[0]+b[2])/2, (b[1]+b[3])/2
		covered := j.isClassified(x, y) && j.isClassified(b[0], b[1]) && j.isClassified(b[0], b[3]) &&
			j.isClassified(b[2], b[1]) && j.isClassified(b[2], b[3])
		s.lacksGround = !covered
		if s.lacksGround && s.tally.all > 0 {
			unclassified = append(unclassified, s.path)
		}
	}
	if len(unclassified) > 0 {
		j.rep.Warnf("%s: has no ground class (2), so its returns are left out where no other file has ground. "+
			"Classify it, or give a terrain raster with --dem",
			message.Few(len(unclassified), func(i int) string { return unclassified[i] }))
	}
}

func (j *job) isClassified(x, y float64) bool {
	return slices.ContainsFunc(j.classified, func(b crs.Box) bool { return b.Holds(x, y) })
}

// blankBeyondGround takes the height from the returns that lie in no file with ground returns.
func (j *job) blankBeyondGround(r run) {
	near := slices.DeleteFunc(slices.Clone(j.classified), func(b crs.Box) bool { return !b.Meets(r.part.box) })
	for i := range r.Z {
		if !slices.ContainsFunc(near, func(b crs.Box) bool { return b.Holds(r.X[i], r.Y[i]) }) {
			r.Z[i] = math.NaN()
		}
	}
}

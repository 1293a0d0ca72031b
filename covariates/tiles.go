package covariates

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// This file tells the tiles of one image from rasters that merely have like bands, such as a summer and a winter image.

// A relation is what two rasters with like bands are to each other.
type relation int

const (
	tiles          relation = iota
	differingTiles          // tiles that disagree where they overlap, as scenes of two dates do
	distinct                // different covariates
)

// makeLayers returns a layer for each group of tiles and for each other file, in the order of their first files.
func makeLayers(files []*fileReader, mosaic *bool) ([]*layer, error) {
	groups, differing, err := groupTiles(files, mosaic)
	if err != nil {
		return nil, err
	}
	var layers []*layer
	for _, group := range groups {
		l, err := group[0].layer()
		if err == nil && len(group) > 1 {
			err = l.joinTiles(group)
		}
		if err != nil {
			return nil, err
		}
		const wayOut = "If they are different covariates, set mosaic = false under [covariates]"
		all := message.Few(len(group), func(i int) string { return group[i].path })
		inGroup := func(pair [2]*fileReader) bool {
			return slices.Contains(group, pair[0]) && slices.Contains(group, pair[1])
		}
		if i := slices.IndexFunc(differing, inGroup); i >= 0 {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s and %s: are taken as tiles of one image, "+
				"but differ where they overlap. There the first one's values stand. %s",
				differing[i][0].path, differing[i][1].path, wayOut))
		} else if len(group) > 1 {
			l.Notices = append(l.Notices, fmt.Sprintf("%s: are taken as tiles of one image. %s", all, wayOut))
		}
		layers = append(layers, l)
	}
	return layers, nil
}

// groupTiles sorts the files into groups that hold no two distinct ones. It also returns the pairs of tiles that differ.
func groupTiles(files []*fileReader, mosaic *bool) (groups [][]*fileReader, differing [][2]*fileReader, err error) {
	type pair struct{ a, b, edits int }
	var joinable []pair
	apart := map[[2]int]bool{}
	for b := range files {
		for a := 0; a < b && (mosaic == nil || *mosaic); a++ {
			if bandOrder(files[a], files[b]) == nil {
				continue
			}
			r := tiles
			if mosaic == nil {
				if r, err = relate(files[a], files[b]); err != nil {
					return nil, nil, err
				}
			}
			if r == distinct {
				apart[[2]int{a, b}], apart[[2]int{b, a}] = true, true
				continue
			}
			joinable = append(joinable, pair{a: a, b: b})
			if r == differingTiles {
				differing = append(differing, [2]*fileReader{files[a], files[b]})
			}
		}
		if b >= mostOpenFiles {
			for _, r := range files[mostOpenFiles : b+1] {
				r.close()
			}
		}
	}
	// Where a file could join either of two groups, as dem_east could dem_west or slope_west, the nearer name decides.
	for i := 0; i < len(joinable) && len(apart) > 0; i++ {
		p := &joinable[i]
		p.edits = levenshtein.ComputeDistance(files[p.a].path, files[p.b].path)
	}
	slices.SortStableFunc(joinable, func(p, q pair) int { return cmp.Compare(p.edits, q.edits) })
	members, groupOf := make([][]int, len(files)), make([]int, len(files))
	for i := range files {
		members[i], groupOf[i] = []int{i}, i
	}
	for _, p := range joinable {
		first, second := min(groupOf[p.a], groupOf[p.b]), max(groupOf[p.a], groupOf[p.b])
		clashes := func(i int) bool {
			return slices.ContainsFunc(members[second], func(j int) bool { return apart[[2]int{i, j}] })
		}
		if first != second && !slices.ContainsFunc(members[first], clashes) {
			for _, i := range members[second] {
				groupOf[i] = first
			}
			members[first], members[second] = append(members[first], members[second]...), nil
		}
	}
	for _, indices := range members {
		var group []*fileReader
		for _, i := range slices.Sorted(slices.Values(indices)) {
			group = append(group, files[i])
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	return groups, differing, nil
}

// bandOrder returns, for each band of a, the like band of b: the one of its name or, where neither file has names,
// of its position. It returns nil if the bands differ.
func bandOrder(a, b *fileReader) []int {
	if len(a.bands) != len(b.bands) {
		return nil
	}
	var order []int
	for i, band := range a.bands {
		like := func(other fileBand) bool {
			return band.Named == other.Named && (!band.Named || strings.EqualFold(band.Name, other.Name))
		}
		if !like(b.bands[i]) {
			i = slices.IndexFunc(b.bands, like)
		}
		if i < 0 || slices.Contains(order, i) {
			return nil
		}
		order = append(order, i)
	}
	return order
}

// relate judges two rasters with like bands by their extents and, where those leave a doubt, by their values.
// Bands' names are a strong hint. Without them, only rasters that hardly overlap or that agree are tiles.
func relate(a, b *fileReader) (relation, error) {
	const (
		nearlyAll = 0.9
		most      = 0.8
		little    = 0.25
	)
	if ratio := a.groundCellArea() / b.groundCellArea(); !(ratio > 0.5 && ratio < 2) || a.grid.Same(b.grid) {
		return distinct, nil
	}
	boxA := crs.Box(a.grid.Bounds())
	boxB, err := b.boundsIn(crs.CRS(a.grid.CRS))
	if err != nil {
		return distinct, nil //nolint:nilerr // a CRS that cannot be reached is reported when the raster is sampled
	}
	shared := intersection(boxA, boxB)
	if shared.Empty() {
		return tiles, nil
	}
	// Two rasters that each cover the whole area can serve as two covariates.
	eachServes := size(shared) >= nearlyAll*max(size(boxA), size(boxB))
	if a.area.known {
		study := a.area.boxIn(a.grid)
		eachServes = eachServes || (shared.Meets(study) && size(intersection(shared, study)) >= most*size(study))
	}
	if !eachServes && size(shared) < little*min(size(boxA), size(boxB)) {
		return tiles, nil
	}
	c, err := compare(a, b, shared)
	switch {
	case err != nil:
		return distinct, err
	case c.complementary() || c.equal():
		return tiles, nil
	case eachServes:
		return distinct, nil
	case c.close():
		return tiles, nil
	case a.bands[0].Named:
		return differingTiles, nil
	}
	return distinct, nil
}

func (r *fileReader) groundCellArea() float64 {
	if r.cellArea == 0 {
		sides := groundCellSize(r.grid, r.area)
		r.cellArea = sides[0] * sides[1]
	}
	return r.cellArea
}

// boundsIn returns the raster's bounds in another CRS. It keeps them, since each pair of tiles asks.
func (r *fileReader) boundsIn(system crs.CRS) (crs.Box, error) {
	if box, known := r.bounds[system]; known {
		return box, nil
	}
	box, err := crs.Box(r.grid.Bounds()).Convert(crs.CRS(r.grid.CRS), system)
	if err == nil {
		r.bounds[system] = box
	}
	return box, err
}

func intersection(a, b crs.Box) crs.Box {
	return crs.Box{max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])}
}

func size(b crs.Box) float64 { return max(0, b[2]-b[0]) * max(0, b[3]-b[1]) }

// A comparison counts the places in an overlap by which raster has a value there, and sums the values of both.
type comparison struct {
	onlyA, onlyB, both, same int
	varies                   bool
	valuesA                  []float64
	squaredDifferences       float64
}

// compare compares the first band of two rasters in patches of their overlap, which is given in a's CRS.
func compare(a, b *fileReader, overlap crs.Box) (c comparison, err error) {
	const patchSide, patches = 6, 6
	var x, y []float64
	for _, w := range raster.Patches(a.grid.Cover(overlap), patchSide, patches) {
		px, py := a.grid.Centers(w)
		x, y = append(x, px...), append(y, py...)
	}
	inA, _, err := sampleCells(a, a.grid, x, y, []int{0})
	if err == nil {
		err = crs.Convert(crs.CRS(a.grid.CRS), crs.CRS(b.grid.CRS), x, y)
	}
	if err != nil {
		return c, err
	}
	inB, _, err := sampleCells(b, b.grid, x, y, bandOrder(a, b)[:1])
	for i, vb := range inB {
		switch va := inA[i]; {
		case va == va && vb == vb:
			c.both, c.valuesA = c.both+1, append(c.valuesA, float64(va))
			c.varies = c.varies || float64(va) != c.valuesA[0]
			c.squaredDifferences += float64(va-vb) * float64(va-vb)
			if va == vb {
				c.same++
			}
		case va == va:
			c.onlyA++
		case vb == vb:
			c.onlyB++
		}
	}
	return c, err
}

// complementary reports whether the rasters have their values in different parts of the overlap, as tiles do
// whose bounds take in an empty collar.
func (c comparison) complementary() bool { return min(c.onlyA, c.onlyB) > 2*c.both }

// equal reports whether the rasters hold the very same values. Two that are 0 nearly everywhere may do so by
// chance, which is why they must be close as well.
func (c comparison) equal() bool { return 100*c.same >= 98*c.both && c.close() }

// close reports whether the rasters differ by no more than resampling would explain.
func (c comparison) close() bool {
	return c.varies && math.Sqrt(c.squaredDifferences/float64(c.both)) < 0.5*stat.StdDev(c.valuesA, nil)
}

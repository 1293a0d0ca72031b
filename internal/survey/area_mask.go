package survey

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"sfmap/internal/advice"
	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
	"sfmap/vector"
)

// A mask says which ground is mapped: polygons, or some cells of a raster.
type mask struct {
	path   string
	system crs.CRS
	own    crs.Box      // its bounds in its own CRS
	bounds crs.Box      // in the model's CRS
	shape  vector.Shape // in the model's CRS; nil for a raster

	// values are those of a raster's cells that are mapped. If it is nil, all are that are neither 0 nor fill.
	values     []float64
	fills      []float64
	classNames map[int]string
}

// farthestMask is how far from the LiDAR, in metres, a mask's polygons are followed. A projection holds no farther.
const farthestMask = 2e6

// readMask reads the polygons, or the raster's header. Without a mask it returns nil.
func readMask(cfg config.Map, frame Frame, log *message.Log) (*mask, error) {
	if cfg.Mask == "" {
		return nil, nil
	}
	m := &mask{path: cfg.Mask}
	polygons, err := m.open(cfg)
	if err != nil || frame.CRS == "" {
		return nil, err
	}
	clues := observations.Clues{Path: m.path, Bounds: m.own, Stated: m.system, Fallback: frame.LiDARCRS}
	if m.system, err = clues.Choose(log); err != nil {
		return nil, err
	}
	if m.bounds, err = m.own.Convert(m.system, frame.CRS); err != nil {
		return nil, message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", m.path, err)
	}
	if polygons != nil {
		shapes, err := vector.Shapes(polygons, m.path, m.system, frame.CRS, frame.Extent.Grow(farthestMask, farthestMask))
		if err != nil {
			return nil, err
		}
		m.shape = slices.Concat(shapes...)
		m.bounds = m.shape.Bounds()
	}
	return m, nil
}

// open returns the mask's polygons, or nil for a raster.
func (m *mask) open(cfg config.Map) (*vector.Layer, error) {
	_, named := host.SplitLayer(m.path)
	if raster.IsRaster(m.path) && (host.Extension(m.path) != ".gpkg" || cfg.MaskLayer+named == "") {
		return nil, m.openRaster(cfg.MaskValues)
	}
	polygons, err := vector.ReadPolygons(m.path, cfg.MaskLayer)
	if err != nil {
		return nil, err
	}
	if cfg.MaskValues != nil {
		return nil, message.Inputf("%s: holds polygons, and mask_values under [map] picks values of a raster. "+
			"Remove the key, and keep in the file only the polygons to be mapped", m.path)
	}
	m.system, m.own = crs.CRS(polygons.CRS), crs.Bounds(nil, nil)
	for _, f := range polygons.Features {
		m.own = m.own.Union(vector.ShapeOf(f).Bounds())
	}
	return polygons, nil
}

func (m *mask) openRaster(values []float64) error {
	f, err := raster.Open(m.path)
	if err != nil {
		return err
	}
	defer f.Close()
	m.system, m.own, m.classNames = crs.CRS(f.Grid.CRS), crs.Box(f.Grid.Bounds()), f.ClassNames(0)
	if m.values = values; values == nil {
		m.fills = maskFills(f)
	}
	return nil
}

// maskFills returns the numbers that stand for no data in a mask. A mask of 0 and 255 means 255 to be mapped. But in
// one whose ground is marked by 1 or by other small numbers, 255 and the like are fill.
func maskFills(f *raster.File) (fills []float64) {
	const patchSide, patches, small = 32, 8, 100
	var most float32
	for _, w := range raster.Patches(f.Grid.All(), patchSide, patches) {
		values, _ := f.ReadBands(w, []int{0}, nil) // a part that cannot be read is reported if the map needs it
		for _, v := range values {
			if v > most && !advice.IsUsualFill(v) {
				most = v
			} else if v < 0 && !advice.IsUsualFill(v) {
				return nil
			}
		}
	}
	for _, v := range advice.UsualFill {
		if v != 0 && most > 0 && most <= small {
			fills = append(fills, float64(float32(v)))
		}
	}
	return fills
}

// admits reports whether ground is mapped where a raster mask has a value.
func (m *mask) admits(v float64) bool {
	if m.values == nil {
		return v != 0 && !math.IsNaN(v) && (v == 1 || !slices.Contains(m.fills, v))
	}
	for _, wanted := range m.values {
		if wanted == v || wanted != math.Trunc(wanted) && float32(wanted) == float32(v) {
			return true
		}
	}
	return false
}

// codeText writes a raster's value with the digits that the file has.
func codeText(v float64) string {
	if v == math.Trunc(v) {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return classText(float32(v), nil)
}

// readMask reports which pixels of a window have their centres in a raster mask.
func (r *AreaReader) readMask(w raster.Window) ([]bool, error) {
	const mostSeen = 256
	var centres [2][]float64
	for axis, span := range [2][2]int{{w.Min.X, w.Max.X}, {w.Min.Y, w.Max.Y}} {
		for i := span[0]; i < span[1]; i++ {
			centres[axis] = append(centres[axis], float64(i)+0.5)
		}
	}
	values, err := r.mask.at(centres[0], centres[1])
	inside := make([]bool, len(values))
	for i, v := range values {
		if inside[i] = r.area.mask.admits(v); r.seen != nil && !math.IsNaN(v) && (len(r.seen) < mostSeen || r.seen[v] > 0) {
			r.seen[v]++
		}
	}
	return inside, err
}

// remarkOn tells of the values that a raster mask was seen to hold within the map.
func (m *mask) remarkOn(seen map[float64]int, log *message.Log) {
	var fills, mapped []string
	for _, v := range slices.Sorted(maps.Keys(seen)) {
		if label := codeText(v); m.admits(v) {
			mapped = append(mapped, cmp.Or(m.classNames[int(v)], label))
		} else if slices.Contains(m.fills, v) {
			fills = append(fills, label)
		}
	}
	if fills != nil {
		log.Warnf("%s: holds %s beside the small numbers that mark its ground. That is taken as fill, and is not mapped. "+
			"To choose the values yourself, set mask_values under [map]", m.path, table.List(fills))
	}
	if m.values == nil && len(m.classNames) > 0 && len(mapped) > 1 {
		log.Noticef("%s: all its classes but 0 are mapped (%s). To choose among them, set mask_values under [map]",
			m.path, table.List(mapped))
	}
}

package input

import (
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/crs"
	"sfmap/internal/geometry"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/raster"
	"sfmap/internal/records"
	"sfmap/vector"
)

// A mask says which ground is mapped: the cells of a raster that are neither zero nor no-data, or polygons.
type mask struct {
	path   string
	system crs.CRS
	own    crs.Box        // in its own CRS
	shape  geometry.Shape // in the model's CRS; nil for a raster
	bounds crs.Box        // in the model's CRS
}

// readMask reads the polygons, or the raster's header. Without a mask it returns nil.
func readMask(cfg config.Map, frame Frame, log *message.Log) (*mask, error) {
	if cfg.Mask == "" {
		return nil, nil
	}
	m := &mask{path: cfg.Mask}
	polygons, err := m.open(cfg.MaskLayer)
	if err != nil || frame.CRS == "" {
		return nil, err
	}
	if m.system, err = (records.Clues{Path: m.path, Bounds: m.own, Stated: m.system, Fallback: frame.LiDARCRS}).Choose(log); err != nil {
		return nil, err
	}
	if m.bounds, err = m.own.Convert(m.system, frame.CRS); err != nil {
		return nil, message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", m.path, err)
	}
	if polygons != nil {
		shapes, err := geometry.Shapes(polygons, m.path, m.system, frame.CRS)
		if err != nil {
			return nil, err
		}
		m.shape = slices.Concat(shapes...)
		m.bounds = m.shape.Bounds()
	}
	return m, nil
}

func (m *mask) open(layer string) (*vector.Layer, error) {
	_, named := host.SplitLayer(m.path)
	if raster.Is(m.path) && (host.Extension(m.path) != ".gpkg" || layer+named == "") {
		f, err := raster.Open(m.path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		m.system, m.own = f.Grid.CRS, f.Grid.Bounds()
		return nil, nil
	}
	polygons, err := vector.ReadPolygons(m.path, layer)
	if err != nil {
		return nil, err
	}
	m.system, m.own = crs.CRS(polygons.CRS), crs.Bounds(nil, nil)
	for _, f := range polygons.Features {
		m.own = m.own.Union(geometry.ShapeOf(f).Bounds())
	}
	return polygons, nil
}

// A maskReader is one goroutine's handle on a raster mask.
type maskReader struct {
	file      *raster.File
	transform *crs.Transform
}

func (m *mask) openRaster(model crs.CRS) (*maskReader, error) {
	f, err := raster.Open(m.path)
	if err != nil {
		return nil, err
	}
	t, err := crs.NewTransform(model, m.system)
	if err != nil {
		f.Close()
		return nil, err
	}
	return &maskReader{f, t}, nil
}

func (r *maskReader) read(grid raster.Grid, w raster.Window) ([]bool, error) {
	x, y := grid.Centers(w)
	r.transform.Apply(x, y)
	values, err := r.file.Sample(x, y, []int{0})
	inside := make([]bool, len(values))
	for i, v := range values {
		inside[i] = v != 0 && !records.Missing(v)
	}
	return inside, err
}

func (r *maskReader) close() {
	r.file.Close()
	r.transform.Close()
}

package features

import (
	"cmp"
	"errors"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// Options settle what a source of points leaves open.
type Options struct {
	table.Options
	Layer string
	Needs []string // fields by which the right one of several layers is known
	// PreferGeometry makes a table's column of geometries place its records, even if it has coordinates too.
	PreferGeometry bool
}

// A cursor moves over records. *table.Reader is one.
type cursor interface {
	Next() bool
	Err() error
	Line() int
	Text(field int) string
	Number(field int) (float64, error)
}

// Points streams the records of a table or a layer, each with one place: its coordinates, or the centroid
// of its geometry. Next, Err, Line, Text and Number work as a table.Reader's do.
type Points struct {
	cursor
	Path   string
	Fields []string
	CRS    crs.CRS // empty if the source states none
	// Columns says which fields place the records. All are -1 where they have a geometry.
	Columns table.Coordinates
	// Table is the reader behind a table or a sheet, and nil for a layer.
	Table *table.Reader

	source   *File
	features *layerCursor
	code     int // EPSG's code of CRS, if the cells of a column of geometries state it
}

// OpenPoints opens a table in plain text, a workbook or a vector layer.
func OpenPoints(path string, opt Options) (*Points, error) {
	p, err := openAtStart(path, opt)
	if err != nil || p.Columns.WKT < 0 {
		return p, err
	}
	system, code := p.systemOfCells()
	p.Close()
	p, err = openAtStart(path, opt)
	if err == nil {
		p.CRS, p.code = system, code
	}
	return p, err
}

func openAtStart(path string, opt Options) (*Points, error) {
	p := &Points{Path: path}
	err := p.open(opt)
	if err == nil {
		err = p.findPlaces(opt)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Points) open(opt Options) (err error) {
	path := onlyTableIn(p.Path)
	if table.IsText(path) {
		p.Table, err = table.Open(path, opt.Options)
		p.CRS = sidecarCRS(path)
		return p.fromTable(err)
	}
	if p.source, err = Open(path); err != nil {
		return err
	}
	layer, err := p.source.Choose(p.Path, opt.Layer, func(l gdal.Layer) bool {
		trial := &Points{source: p.source}
		return trial.fromLayer(l, opt) == nil && trial.findPlaces(opt) == nil && trial.has(opt.Needs)
	})
	if err != nil {
		return err
	}
	return p.fromLayer(layer, opt)
}

// sidecarCRS reads the .prj that GIS programs save beside a table.
func sidecarCRS(path string) crs.CRS {
	files := host.WithSidecars(path)[1:]
	path, _ = host.SplitLayer(path)
	if host.OnDisk(path) != path { // in an archive
		files = []string{strings.TrimSuffix(path, filepath.Ext(path)) + ".prj"}
	}
	for _, file := range files {
		if host.Extension(file) != ".prj" {
			continue
		}
		if f, err := vfs.Open(file); err == nil {
			wkt, _ := io.ReadAll(io.LimitReader(f, 1<<20))
			_ = f.Close()
			if slices.Contains(wkt, '[') {
				return crs.Stated(strings.TrimSpace(host.DecodeText(wkt)))
			}
		}
	}
	return ""
}

func (p *Points) fromTable(err error) error {
	if err == nil {
		p.cursor, p.Fields = p.Table, p.Table.Header
	}
	return err
}

func (p *Points) fromLayer(layer gdal.Layer, opt Options) (err error) {
	if isWorkbook(p.source.path) {
		p.Table, err = p.source.sheet(layer, opt.Options)
		return p.fromTable(err)
	}
	p.features = newLayerCursor(p.source, layer, opt.Decimal)
	p.cursor, p.CRS = p.features, crs.Stated(layer.WKT())
	for _, f := range p.features.fields {
		p.Fields = append(p.Fields, strings.TrimSpace(table.ToUTF8(f.Name)))
	}
	if len(p.Fields) == 0 && len(opt.Needs) > 0 && host.Extension(p.Path) == ".shp" {
		return message.Inputf("%s: has no attributes. Copy the .dbf file that belongs beside it", p.Path)
	}
	return nil
}

func (p *Points) findPlaces(opt Options) (err error) {
	if p.features != nil && p.features.layer.HasGeometry() {
		p.Columns = table.Coordinates{X: -1, Y: -1, WKT: -1}
		return nil
	}
	if i := table.GeometryColumn(p.Fields); i >= 0 && opt.PreferGeometry {
		p.Columns = table.Coordinates{X: -1, Y: -1, WKT: i}
		return nil
	}
	p.Columns, err = table.FindCoordinates(p.Fields, opt.X, opt.Y)
	if p.Table != nil && p.Table.Geometries >= 0 && opt.X+opt.Y == "" && (err != nil || opt.PreferGeometry) {
		p.Columns, err = table.Coordinates{X: -1, Y: -1, WKT: p.Table.Geometries}, nil
	}
	if err != nil {
		return message.Inputf("%s: %s. Rename the coordinate columns x and y, or name them with the x and y keys",
			p.Path, strings.TrimRight(err.Error(), "?"))
	}
	return nil
}

func (p *Points) has(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { _, err := p.Find(name); return err != nil })
}

// Find returns the field that a name stands for, as table.Find does, or as a shapefile would have cut it.
func (p *Points) Find(name string) (int, error) {
	i, err := findField(p.Fields, name)
	if err != nil {
		return -1, message.Inputf("%s: %w", p.Path, err)
	}
	return i, nil
}

// RowWord is what Line counts: "line", "row" or "feature".
func (p *Points) RowWord() string {
	switch {
	case p.Table == nil:
		return "feature"
	case p.source != nil:
		return "row"
	}
	return "line"
}

// IsRemark reports whether the current row of a table holds totals, units or a note, and so is no record.
func (p *Points) IsRemark() bool {
	if p.Table == nil {
		return false
	}
	hasGeometry := p.Columns.WKT >= 0 && table.LooksLikeGeometry(p.Text(p.Columns.WKT))
	return p.Table.IsSummary() || (!hasGeometry && p.Table.IsNote())
}

// Fault describes what is wrong with a field of the current record.
func (p *Points) Fault(field int, cause error) error {
	return message.Inputf("%s: %s %d, column %s: %.60q %w",
		p.Path, p.RowWord(), p.Line(), p.Fields[field], p.Text(field), cause)
}

// Place returns the current record's coordinates, which are NaN if it has none.
func (p *Points) Place() (x, y float64, err error) {
	if c := p.Columns; c.X >= 0 {
		x, errX := p.coordinate(c.X)
		y, errY := p.coordinate(c.Y)
		return x, y, cmp.Or(errX, errY)
	}
	var g gdal.Geometry
	system := p.CRS
	if p.Columns.WKT < 0 {
		g = p.features.current.Geometry()
	} else {
		if g, system, err = p.Geometry(); err != nil {
			return 0, 0, err
		}
		defer g.Close()
	}
	if g.Empty() {
		return math.NaN(), math.NaN(), nil
	}
	if x, y, err = g.Centroid(); err != nil {
		return 0, 0, message.Inputf("%s: %s %d has no centroid (%v). Repair its geometry", p.Path, p.RowWord(), p.Line(), err)
	}
	if system == p.CRS {
		return x, y, nil
	}
	xs, ys := []float64{x}, []float64{y}
	if p.CRS == "" || crs.Convert(system, p.CRS, xs, ys) != nil || math.IsNaN(xs[0]) {
		return 0, 0, p.Fault(p.Columns.WKT, errors.New("is not in the CRS of the first row. Export all rows in one CRS"))
	}
	return xs[0], ys[0], nil
}

func (p *Points) coordinate(field int) (float64, error) {
	v, err := p.Number(field)
	if errors.Is(err, table.ErrText) {
		err = errors.New("is not a number. Give coordinates as plain numbers, and angles in decimal degrees")
	}
	if err != nil {
		return 0, p.Fault(field, err)
	}
	return v, nil
}

// Close closes the source.
func (p *Points) Close() {
	if p.Table != nil {
		p.Table.Close()
	}
	if p.features != nil {
		p.features.release()
	}
	if p.source != nil {
		p.source.Close()
	}
}

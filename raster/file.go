package raster

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// maxBands is the most bands that a file may have, whether or not they are used.
const maxBands = 4096

// A Band describes one layer of a raster. One that has no name of its own is named after the file.
type Band struct {
	Name string
	Unit string
}

// A File is a raster open for reading. It belongs to one goroutine at a time.
// A south-up raster is presented as north-up, and the variables of a netCDF file as its bands.
type File struct {
	Path  string
	Grid  Grid
	Bands []Band

	// Missing holds stored numbers that stand for no value besides the file's own. It starts with the usual ones.
	Missing []float32
	// Undeclared counts the values that Read has so far taken as missing because they are in Missing.
	Undeclared int

	name      string          // by which GDAL opened it
	datasets  []*gdal.Dataset // the file itself first
	stored    []storedBand
	sources   []vrtSource // of a VRT, once they were needed
	projector crs.Projector
}

// A storedBand says where a band lies and how its numbers become values.
type storedBand struct {
	gdal.Band
	dataset       *gdal.Dataset
	index         int
	noData        float32 // NaN if there is none
	declared      bool
	scale, offset float64
	masked        bool // by a mask of GDAL's other than the alpha band
	alpha         int  // the index of the dataset's alpha band, or -1
	signedByte    bool
	southUp       bool
	named         bool // by the file itself
}

// Open opens a raster. A path such as "cube.nc|layername=height" names one variable of a file.
func Open(path string) (*File, error) {
	if err := vfs.Check(path); err != nil {
		return nil, err
	}
	f, err := openDataset(path)
	if err != nil && !message.IsInput(err) {
		err = message.Inputf("%s: cannot be read as a raster (%v). Check it with gdalinfo, or export it again as a GeoTIFF",
			path, err)
	}
	if err == nil {
		if err = f.describe(); err != nil {
			f.Close()
		}
	}
	if err != nil {
		return nil, cmp.Or(lackOfDriver(path), err)
	}
	return f, nil
}

func openDataset(path string) (*File, error) {
	// In the HDF5 driver's absence the netCDF driver takes its files, and spends many seconds on a granule before it fails.
	if err := hdf5.lacking(path); err != nil {
		return nil, err
	}
	d, name, err := openFile(fileName(path))
	if err != nil {
		return nil, err
	}
	return &File{Path: path, name: name, datasets: []*gdal.Dataset{d}, Missing: []float32{-9999, -99999, -32768}}, nil
}

// IsRaster reports whether a file is a raster, even a damaged one, or an archive of rasters. A table of points never
// counts as one.
func IsRaster(path string) bool {
	if vfs.IsArchive(path) && len(rastersIn(path)) > 0 {
		return !holdsLayers(path)
	}
	certain := []string{".tif", ".tiff", ".img", ".jp2"}
	return slices.Contains(certain, host.Extension(path)) || lackOfDriver(path) != nil || Files(path) != nil
}

// Files returns the files on disk behind a raster, as File.Files does, or nil if the path is no raster.
func Files(path string) []string {
	if table.IsText(path) && host.Extension(path) != ".dat" { // which ENVI's rasters use too
		return nil
	}
	f, err := openDataset(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	if f.datasets[0].Driver() == "XYZ" {
		return nil
	}
	return f.Files()
}

// Close closes the file.
func (f *File) Close() {
	for _, d := range slices.Backward(f.datasets) {
		_ = d.Close() // nothing was written
	}
	f.projector.Close()
}

// Files returns the files on disk that make up the raster: itself, its sidecars and a VRT's sources.
func (f *File) Files() []string {
	return f.appendFiles([]string{host.OnDisk(f.Path)})
}

func (f *File) appendFiles(files []string) []string {
	for _, name := range f.datasets[0].Files() {
		file := host.OnDisk(name)
		if slices.Contains(files, file) || strings.HasSuffix(file, ".ovr") {
			continue
		}
		if files = append(files, file); f.datasets[0].Driver() == "VRT" { // whose sources have files of their own
			if source, err := openDataset(name); err == nil {
				files = source.appendFiles(files)
				source.Close()
			}
		}
	}
	return files
}

// Names returns the names of the bands.
func (f *File) Names() []string {
	names := make([]string, len(f.Bands))
	for i, b := range f.Bands {
		names[i] = b.Name
	}
	return names
}

// HasOwnName reports whether a band's name is its own, and not made from the file's.
func (f *File) HasOwnName(band int) bool { return f.stored[band].named }

// Metadata returns the file's own metadata.
func (f *File) Metadata() map[string]string { return f.datasets[0].Metadata("") }

// CompoundWKT returns the CRS as the file states it, with any vertical part.
func (f *File) CompoundWKT() string { return f.stored[0].dataset.WKT() }

// MarksMissing reports whether the file has a no-data value, a mask or an alpha band.
func (f *File) MarksMissing() bool {
	return slices.ContainsFunc(f.stored, func(b storedBand) bool { return b.declared || b.masked || b.alpha >= 0 })
}

func (f *File) describe() error {
	for _, p := range f.parts() {
		d := p.Dataset
		if d.WKT() != "" && crs.CheckDatabase() != nil {
			return crs.CheckDatabase()
		}
		grid, southUp, ok := gridOf(d)
		if !ok || (len(f.Bands) > 0 && !f.Grid.Same(grid)) {
			continue
		}
		f.Grid = grid
		_, _, n := d.Size()
		if len(f.Bands)+n > maxBands {
			return message.Inputf("%s: has %d bands, and the limit is %d. Take those you need with gdal_translate -b",
				f.Path, len(f.Bands)+n, maxBands)
		}
		alpha := alphaBand(d)
		for i := range n {
			if i != alpha {
				f.addBand(storedBand{Band: d.Band(i), dataset: d, index: i, alpha: alpha, southUp: southUp}, p)
			}
		}
	}
	if len(f.Bands) == 0 {
		return message.Inputf("%s: is not georeferenced: it holds no grid with an origin and a cell size. "+
			"Set them with gdal_edit.py -a_ullr, or export it again as a GeoTIFF", f.Path)
	}
	f.nameAfterFile()
	return f.checkLength()
}

func gridOf(d *gdal.Dataset) (g Grid, southUp, ok bool) {
	g.Width, g.Height, _ = d.Size()
	g.Transform, ok = d.GeoTransform()
	t := &g.Transform
	cellArea := t[1]*t[5] - t[2]*t[4]
	if !ok || cellArea == 0 || math.IsNaN(0*(t[0]+t[3]+cellArea)) {
		return g, false, false
	}
	g.CRS = string(crs.Stated(d.WKT()))
	if southUp = t[5] > 0 && t[2] == 0 && t[4] == 0; southUp {
		t[3], t[5] = t[3]+float64(g.Height)*t[5], -t[5]
	}
	return g, southUp, true
}

func (f *File) addBand(b storedBand, p part) {
	b.noData, b.signedByte = nan, b.IsSignedByte() || f.copiesSignedBytes(b)
	if v, ok := b.NoData(); ok {
		b.noData, b.declared = float32(v), true
		if b.signedByte {
			b.noData = signed(b.noData) // which some programs state as the unsigned byte
		}
	}
	b.scale, b.offset = b.Scaling()
	b.masked = b.HasMask() && !b.MaskIsAlpha()
	name := strings.TrimSpace(table.ToUTF8(b.Description()))
	if name == "" {
		name = p.bandName(b)
	}
	b.named = name != ""
	f.stored = append(f.stored, b)
	f.Bands = append(f.Bands, Band{Name: name, Unit: table.ToUTF8(b.Unit())})
}

func (f *File) nameAfterFile() {
	for i := range f.Bands {
		switch b := &f.Bands[i]; {
		case f.stored[i].named:
		case len(f.Bands) == 1:
			b.Name = host.Stem(f.Path)
		default:
			b.Name = fmt.Sprint(host.Stem(f.Path), "_", i+1)
		}
	}
}

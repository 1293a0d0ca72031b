package raster

import (
	"errors"
	"fmt"
	"image"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"sync"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
)

// noData stands for NaN in the files that are written.
const noData = -9999

// A Spec describes a raster to be written.
type Spec struct {
	Grid     Grid
	Bands    []Band
	Metadata map[string]string
	Classes  []string // the names of the first band's values, from 0 on, if they are classes
	Block    int      // the side of a GeoTIFF's blocks, a multiple of 16; 0 means 256. Small ones suit narrow strips
}

// A Writer takes the windows of a new raster, each cell at most once. It is safe for concurrent use.
type Writer struct {
	mu      sync.Mutex
	dataset *gdal.Dataset
	bands   []int
	moments []moments
	buffer  []float32
}

var tiled = []string{"TILED=YES", "INTERLEAVE=BAND", "SPARSE_OK=YES", "BIGTIFF=IF_SAFER"}

// Write saves a Cloud-Optimized GeoTIFF of 32-bit floats. It asks values for one window after another: each band's
// cells row by row, one band after the other, with NaN where there is no value. The file appears only when it is complete.
func Write(path string, grid Grid, bands []Band, values func(window image.Rectangle) ([]float32, error)) error {
	const windowSide = 256
	system, err := crs.Parse(grid.CRS)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	grid.CRS = string(system)
	if grid.Width < 1 || grid.Height < 1 || len(bands) == 0 || !(grid.CellArea() > 0) {
		return fmt.Errorf("%s: a raster needs a band, and cells that have a size", path)
	}
	return WriteCOG(path, Spec{Grid: grid, Bands: bands}, func(out *Writer) error {
		for _, window := range Tiles(grid.All(), windowSide, windowSide) {
			cells, err := values(window)
			if err != nil {
				return err
			}
			if err := out.Write(window, cells); err != nil {
				return err
			}
		}
		return nil
	})
}

// WriteGeoTIFF makes a tiled, compressed Float32 GeoTIFF with statistics. Cells that fill leaves out are no-data.
// The file appears at path only when it is complete.
func WriteGeoTIFF(path string, spec Spec, fill func(*Writer) error) error {
	return host.CreateFile(path, func(temp string) error {
		return write(temp, spec, fill, "COMPRESS=DEFLATE", "ZLEVEL=4")
	})
}

// WriteCOG is WriteGeoTIFF for a Cloud-Optimized GeoTIFF, with overviews.
func WriteCOG(path string, spec Spec, fill func(*Writer) error) error {
	return host.CreateFile(path, func(temp string) error {
		plain := temp + ".plain.tif" // GDAL's COG driver can only copy
		if err := write(plain, spec, fill); err != nil {
			return err
		}
		d, err := gdal.Open(plain, gdal.Raster, "GTiff")
		if err != nil {
			return err
		}
		resampling := "RESAMPLING=AVERAGE"
		if spec.Classes != nil {
			resampling = "RESAMPLING=NEAREST"
		}
		err = d.CopyTo("COG", temp, "COMPRESS=DEFLATE", "LEVEL=4", "PREDICTOR=YES", resampling, "BIGTIFF=IF_SAFER")
		_ = os.Remove(plain + ".aux.xml") // there only for classes, or a CRS that GeoTIFF keys cannot hold
		return errors.Join(err, d.Close(), os.Remove(plain))
	})
}

func write(path string, spec Spec, fill func(*Writer) error, options ...string) (err error) {
	if system := crs.CRS(spec.Grid.CRS); system != "" && !system.IsLocal() && crs.CheckDatabase() != nil {
		return crs.CheckDatabase()
	}
	if spec.Block > 0 {
		options = append(options, "BLOCKXSIZE="+strconv.Itoa(spec.Block), "BLOCKYSIZE="+strconv.Itoa(spec.Block))
	}
	options = slices.Concat(tiled, options)
	d, err := gdal.Create("GTiff", path, spec.Grid.Width, spec.Grid.Height, len(spec.Bands), options...)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.Close()) }()
	w := &Writer{dataset: d, moments: make([]moments, len(spec.Bands))}
	err = errors.Join(d.Georeference(spec.Grid.Transform, crs.CRS(spec.Grid.CRS).WKT()), setAll(d.SetMetadata, spec.Metadata))
	for i, b := range spec.Bands {
		w.bands = append(w.bands, i)
		err = errors.Join(err, d.Band(i).Label(b.Name, b.Unit, noData))
	}
	if spec.Classes != nil {
		err = errors.Join(err, d.Band(0).SetClassNames(spec.Classes))
	}
	if err != nil {
		return err
	}
	if err := fill(w); err != nil {
		return err
	}
	for i, m := range w.moments {
		err = errors.Join(err, setAll(d.Band(i).SetMetadata, m.items(Cells(spec.Grid.All()))))
	}
	return err
}

func setAll(set func(key, value string) error, items map[string]string) error {
	for _, key := range slices.Sorted(maps.Keys(items)) {
		if err := set(key, items[key]); err != nil {
			return err
		}
	}
	return nil
}

// Write stores a window of all bands, one after another. What is not finite becomes no-data.
// The last digits of the file's mean and standard deviation depend on the order of the windows.
func (w *Writer) Write(window Window, values []float32) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.buffer = append(w.buffer[:0], values...)
	if cells := Cells(window); cells > 0 && len(values) == cells*len(w.bands) { // GDAL's side refuses the rest
		for b := range w.bands {
			plane := w.buffer[b*cells : (b+1)*cells]
			for i, v := range plane {
				if v >= -math.MaxFloat32 && v <= math.MaxFloat32 && v != noData {
					w.moments[b].add(float64(v))
				} else {
					plane[i] = noData
				}
			}
		}
	}
	return w.dataset.Write(window, w.bands, w.buffer)
}

// moments sums a band's values about the first of them, which keeps the variance from cancelling.
type moments struct{ n, first, sum, squares, least, most float64 }

func (m *moments) add(v float64) {
	if m.n == 0 {
		m.first, m.least, m.most = v, v, v
	}
	d := v - m.first
	m.n, m.sum, m.squares = m.n+1, m.sum+d, m.squares+d*d
	m.least, m.most = min(m.least, v), max(m.most, v)
}

// items returns the statistics under the names by which GDAL knows them.
func (m moments) items(cells int) map[string]string {
	text := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	items := map[string]string{"STATISTICS_VALID_PERCENT": text(100 * m.n / float64(cells))}
	if m.n > 0 {
		mean := m.sum / m.n
		items["STATISTICS_MINIMUM"], items["STATISTICS_MAXIMUM"] = text(m.least), text(m.most)
		items["STATISTICS_MEAN"] = text(m.first + mean)
		items["STATISTICS_STDDEV"] = text(math.Sqrt(max(0, m.squares/m.n-mean*mean)))
	}
	return items
}

package survey

import (
	"errors"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/pointcloud"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// A LiDARKind is a form in which LiDAR comes.
type LiDARKind string

// The kinds of file.
const (
	LiDARRaster LiDARKind = "raster"
	LiDARPoints LiDARKind = "table of points"
	LiDARGEDI   LiDARKind = "GEDI granule"
)

// siteNoun is what messages and counts call a record of the LiDAR.
const siteNoun = "LiDAR site"

// LiDAROptions are what the rest of the study means for reading the LiDAR.
type LiDAROptions struct {
	Columns  []string // covariates to read from a table
	Optional []string // those of them that it may lack
	Others   []string // names and globs of a table's columns that have another use
	Classes  *observations.TextClasses
	Threads  int     // for the scan of rasters; 0 means one for each core
	Sample   *Sample // nil reads all
	// RegionSites is the size of a region. Of LiDAR that needs several, only an overview is kept. Zero keeps all.
	RegionSites int

	counted *Census // of an earlier reading; the LiDAR is then only opened, for its windows
}

// LiDAR is LiDAR in the CRS in which the model works.
type LiDAR struct {
	*observations.Set
	screened bool // lidar.where was applied as the rasters were read

	Kind      LiDARKind
	Units     map[string]string // by band, where the file says
	Source    crs.CRS           // of the first file
	MapCRS    crs.CRS           // the model's CRS, in the unit of the source
	Extent    crs.Box           // of the rasters, or of the points
	Footprint dataset.Footprint // without Within
	Layout    string            // how the files fit together, in words
	Share     float64           // of the sites that a Sample read, or else 0

	// Census is nil unless the Set is an overview. All the sites are then those of the rasters and of the points.
	Census  *Census
	rasters *rasterStream
	points  *observations.Set
}

// ReadLiDAR reads and checks the files that a [lidar] section names.
func ReadLiDAR(cfg config.LiDAR, opt LiDAROptions, log *message.Log) (*LiDAR, error) {
	kind, err := kindOfAll(cfg.Paths)
	if err != nil {
		return nil, err
	}
	var d *LiDAR
	switch kind {
	case LiDARRaster:
		d, err = readRasters(cfg, opt, log)
		if err == nil && d.screened {
			cfg.Where = ""
		}
	case LiDARGEDI:
		d, err = readGranules(cfg, log)
	default:
		d, err = readTables(cfg, opt, log)
	}
	if err != nil {
		return nil, err
	}
	d.Kind = kind
	if kind == LiDARRaster && d.rasters == nil {
		if err := d.Keep("lidar", cfg.Where, siteNoun, log); err != nil {
			return nil, err
		}
	}
	ofFiles := d.Rows()
	if cfg.PlotWaveforms != "" {
		if err := d.addPlotWaveforms(cfg, opt.Classes, log); err != nil {
			return nil, err
		}
	}
	d.BlankCodes(siteNoun, log)
	if opt.counted != nil {
		d.points = d.Set
		return d, nil
	}
	if d.Census != nil {
		d.holdPoints(ofFiles)
	}
	if err := d.checkBands(log); err != nil || kind == LiDARRaster || opt.RegionSites == 0 {
		return d, err
	}
	return d, d.reducePoints(opt.RegionSites)
}

// LiDARKindOf tells what a file holds.
func LiDARKindOf(path string) (LiDARKind, error) {
	if err := vfs.Check(path); err != nil {
		return "", err
	}
	if err := pointcloud.RefuseAsLiDAR(path); err != nil {
		return "", err
	}
	switch {
	case isGranule(path):
		return LiDARGEDI, nil
	case host.Extension(path) == ".h5" || raster.IsRaster(path):
		return LiDARRaster, nil
	}
	return LiDARPoints, nil
}

func kindOfAll(paths []string) (LiDARKind, error) {
	if err := pointcloud.RefuseAsLiDAR(paths...); err != nil {
		return "", err
	}
	var faults message.Faults
	var first LiDARKind
	for i, path := range paths {
		kind, err := LiDARKindOf(path)
		if i == 0 {
			first = kind
		}
		if faults.Add(err) && first != "" && kind != first {
			faults.Add(message.Inputf("%s: is not a %s, as %s is. Name files of one kind in lidar.path", path, first, paths[0]))
		}
	}
	return first, faults.Err()
}

func checkBandCount(path string, bands int) error {
	if bands > dataset.MaxBands {
		return message.Inputf("%s: has %d bands, and the limit is %d. Choose among them with bands under [lidar]",
			path, bands, dataset.MaxBands)
	}
	return nil
}

// selectBands applies lidar.bands to bands that all hold numbers.
func selectBands(path string, names, patterns []string) (columns []observations.Column, err error) {
	find := func(name string) (int, error) {
		i, err := table.Find(names, name)
		if err != nil {
			err = message.Inputf("%s: has no one band named %q. In bands under [lidar], name some of %s",
				path, name, table.List(names))
		}
		return i, err
	}
	columns, err = observations.Select(path, names, patterns, find, func(int) bool { return true })
	return columns, errors.Join(err, checkBandCount(path, len(columns)))
}

// checkBands leaves out the bands that hold no value at all, and remarks on the gaps in the others.
func (d *LiDAR) checkBands(log *message.Log) error {
	var kept, empty []int
	missing, zeros := 0, 0
	for j, t := range d.Tallies() {
		if t.N == 0 {
			empty = append(empty, j)
			continue
		}
		kept, missing, zeros = append(kept, j), missing+d.Rows()-t.N, zeros+t.Zeros
	}
	if len(kept) == 0 {
		return message.Inputf("%s: its bands (%s) hold no value at all. Check the file, and bands under [lidar]",
			d.Path(), table.List(d.Names))
	}
	if log.Leave("bands without any value", len(empty)) {
		log.Warnf("%s: left out %s without any value: %s",
			d.Path(), message.Count(len(empty), "band"), table.List(observations.Pick(d.Names, empty)))
		d.Names, d.Values = observations.KeepColumns(d.Names, d.Values, kept)
	}
	switch share := float64(missing) / float64(len(d.Values)); {
	case share > 0.1 && zeros == 0 && d.Kind == LiDARRaster:
		log.Warnf("%s: %.0f%% of the values at its sites are missing and will be imputed, while none is 0. "+
			"If 0 is both its no-data value and a true value, export it with another", d.Path(), 100*share)
	case missing > 0:
		log.Noticef("%s: %s will be imputed", d.Path(), message.Count(missing, "missing value"))
	}
	d.warnOfRepeatedBands(log)
	return nil
}

// warnOfRepeatedBands reports the bands that vary and repeat another. The model bears them, but they count twice.
func (d *LiDAR) warnOfRepeatedBands(log *message.Log) {
	const prime = 1099511628211 // FNV's
	digests, varies := make([]uint64, len(d.Names)), make([]bool, len(d.Names))
	first := d.Row(0)
	for i := range d.Rows() {
		for j, v := range d.Row(i) {
			digests[j] = (digests[j] ^ uint64(math.Float32bits(v)) ^ digests[j]>>32) * prime
			varies[j] = varies[j] || (v != first[j] && v != 0 && !observations.Missing(v))
		}
	}
	var twins []string
	for j, digest := range digests {
		if twin := slices.Index(digests, digest); twin < j && varies[j] {
			twins = append(twins, d.Names[j]+" = "+d.Names[twin])
		}
	}
	if len(twins) > 0 {
		log.Warnf("%s: some bands repeat another (%s), which gives it double weight. Leave them out with bands under [lidar]",
			d.Path(), table.List(twins))
	}
}

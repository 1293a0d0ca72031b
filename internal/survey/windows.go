package survey

import (
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// Columns say what a table of the LiDAR holds, so that each window of a large survey can be read as its overview was.
type Columns struct {
	Bands      []string            `json:"bands"`
	Transforms []dataset.Transform `json:"transforms,omitempty"`
	Covariates []string            `json:"covariates,omitempty"`
	Uses       [][]bool            `json:"uses,omitempty"`
}

// ColumnsOf returns those of a table.
func ColumnsOf(t *dataset.Table) Columns {
	return Columns{t.Names, t.Transforms, t.CovariateNames, t.Uses}
}

// Windows reads parts of a large survey. It reads only the cells that a part needs of rasters, but holds tables whole.
// It is safe for concurrent use.
type Windows struct {
	cfg     *config.Config
	frame   Frame
	columns Columns
	lidar   *LiDAR
}

// OpenWindows opens the LiDAR of a Study that had this frame, census and columns.
func OpenWindows(cfg *config.Config, frame Frame, census *Census, columns Columns, threads int) (*Windows, error) {
	l := &loader{Study: &Study{Frame: frame}, cfg: cfg, options: Options{Threads: threads}}
	l.texts = &observations.TextClasses{Columns: cfg.Covariates.Categorical}
	r, err := openCovariates(cfg.Covariates, &frame, columns.Covariates)
	if err != nil {
		return nil, err
	}
	defer r.close()
	l.covariates = r
	opt := l.lidarOptions()
	opt.counted = census
	lidar, err := ReadLiDAR(cfg.LiDAR, opt, &message.Log{}) // Load has made its remarks
	if err != nil {
		return nil, err
	}
	lacking := func(band string) bool { return !slices.Contains(lidar.Names, band) }
	if !lidar.CRS.Equal(frame.CRS) || slices.ContainsFunc(columns.Bands, lacking) {
		return nil, message.Inputf("%s: has changed since the fit began. Give the first command again", lidar.Path())
	}
	return &Windows{cfg, frame, columns, lidar}, nil
}

// Read returns the sites within a box of the model's CRS that have their covariates, which may be none. No band uses
// the covariates that are constant or collinear there.
func (w *Windows) Read(box crs.Box) (*dataset.Table, error) {
	set, err := w.lidar.within([]crs.Box{box}, box.Holds)
	if err != nil || set.Rows() == 0 {
		return &dataset.Table{}, err
	}
	l := &loader{Study: &Study{Frame: w.frame}}
	set.BlankCodes(siteNoun, &l.Log)
	set.Names, set.Values = asBands(set, w.columns.Bands)
	set.Transforms = slices.Clone(w.columns.Transforms)

	r, err := openCovariates(w.cfg.Covariates, &l.Frame, w.columns.Covariates)
	if err != nil {
		return nil, err
	}
	defer r.close()
	e, err := r.at(set.X, set.Y, w.columns.Covariates, set)
	if err != nil {
		return nil, err
	}
	set.CovariateNames, set.Covariates = slices.Clone(e.Names), e.Values
	set.Drop(set.Which(func(i int) bool { return e.why(i) != "" }))
	if set.Rows() == 0 {
		return &dataset.Table{}, nil
	}
	for j := range set.Names {
		uses := slices.Repeat([]bool{true}, len(set.CovariateNames))
		if w.columns.Uses != nil {
			copy(uses, w.columns.Uses[j])
		}
		set.Uses = append(set.Uses, uses)
	}
	l.dropRedundant(set, siteNoun)
	dropUnused(set, func(string) bool { return true }) // the plot model may need them
	if len(set.CovariateNames) > 0 {
		set.Pixels = r.pixels()
	}
	return &set.Table, nil
}

// within returns a large survey's sites that pass a test, all of which lie in the boxes.
func (d *LiDAR) within(boxes []crs.Box, wanted func(x, y float64) bool) (set *observations.Set, err error) {
	if d.rasters == nil {
		set = (&LiDAR{Set: d.points}).emptyLike()
	} else if set, err = d.rasters.read(boxes, wanted); err != nil {
		return nil, err
	}
	for i := 0; d.points != nil && i < d.points.Rows(); i++ {
		if wanted(d.points.X[i], d.points.Y[i]) {
			appendRecord(set, d.points, i)
		}
	}
	set.Files = d.Files
	return set, nil
}

// around returns a large survey's sites within some metres of any of some places.
func (d *LiDAR) around(x, y []float64, metres float64) (*observations.Set, error) {
	boxes, bySquare := []crs.Box{}, map[uint64][]int{}
	for i := range x {
		if math.IsNaN(x[i] + y[i]) {
			continue
		}
		boxes = append(boxes, crs.Box{x[i], y[i], x[i], y[i]}.Grow(metres, metres))
		for k := range 9 {
			square := squareOf(x[i]+float64(k%3-1)*metres, y[i]+float64(k/3-1)*metres, metres)
			bySquare[square] = append(bySquare[square], i)
		}
	}
	return d.within(boxes, func(siteX, siteY float64) bool {
		isNear := func(i int) bool { return math.Hypot(x[i]-siteX, y[i]-siteY) <= metres }
		return slices.ContainsFunc(bySquare[squareOf(siteX, siteY, metres)], isNear)
	})
}

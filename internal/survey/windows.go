package survey

import (
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// Columns say what a table of the LiDAR holds, so that each window of a large survey can be read as its overview was.
type Columns struct {
	Bands      []string            `json:"bands"`
	Transforms []dataset.Transform `json:"transforms,omitempty"`
	Bounds     []dataset.Bounds    `json:"bounds,omitempty"`
	Covariates []string            `json:"covariates,omitempty"`
	Uses       [][]bool            `json:"uses,omitempty"`
}

// ColumnsOf returns those of a table.
func ColumnsOf(t *dataset.Table) Columns {
	return Columns{t.Names, t.Transforms, t.ValueBounds, t.CovariateNames, t.Uses}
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
func (w *Windows) Read(box crs.Box) (*dataset.Table, error) { return w.read(box, box.Holds) }

// evenly returns a study whose LiDAR is a simple random sample of a large survey's sites within a box, with the sites of
// the plots. An overview is no such sample. It also returns the chance that each site had.
func (s *Study) evenly(cfg *config.Config, box crs.Box, seed uint64) (sample *Study, chance float64, err error) {
	c, inside := s.Census, 1
	for i := range c.X {
		if box.Holds(c.X[i], c.Y[i]) {
			inside++
		}
	}
	chance = min(float64(2*s.LiDAR.Rows())*float64(len(c.X))/float64(inside)/float64(c.Sites), 1)
	w, err := OpenWindows(cfg, s.Frame, c, ColumnsOf(s.LiDAR), 0)
	if err != nil {
		return nil, 0, err
	}
	own := *s
	own.LiDAR, err = w.read(box, func(x, y float64) bool {
		return box.Holds(x, y) && uniform(random.Hash(seed, math.Float64bits(x), math.Float64bits(y))) < chance
	})
	if err != nil {
		return nil, 0, err
	}
	own.LiDAR, own.Census = s.LiDAR.Subset(s.plotRecords()).Join(own.LiDAR), nil
	return &own, chance, nil
}

// read is Read for those of a box's sites that pass a test.
func (w *Windows) read(box crs.Box, wanted func(x, y float64) bool) (*dataset.Table, error) {
	set, err := w.lidar.within([]crs.Box{box}, wanted)
	if err != nil || set.Rows() == 0 {
		return &dataset.Table{}, err
	}
	l := &loader{Study: &Study{Frame: w.frame}}
	set.BlankCodes(siteNoun, &l.Log)
	set.Names, set.Values = asBands(set, w.columns.Bands)
	set.Transforms, set.ValueBounds = slices.Clone(w.columns.Transforms), w.columns.Bounds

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

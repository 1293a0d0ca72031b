package survey

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// MaxPixels is the most pixels that a map's grid may have, masked or not.
const MaxPixels = 4_000_000_000

// An Area is the grid of the maps, with its mask and covariates. It is safe for concurrent use.
type Area struct {
	// Grid is in the model's CRS. FileGrid is the same cells in the CRS that the maps are written in,
	// which differs only where the LiDAR is in feet.
	Grid, FileGrid raster.Grid
	// Surroundings makes its readers fill in the pixels' Places.Surroundings. Set it before they read.
	Surroundings bool

	frame   Frame
	rasters config.Covariates
	names   []string
	mask    *mask

	edge    crs.Box // where the area ends, which may be within a pixel
	squares int     // along a pixel's side; see Ground
	lidar   lidarCells
	scale   areaScale
}

// NewArea lays out the maps of a fit that uses the named covariates. It does not read the LiDAR.
func NewArea(cfg *config.Config, frame Frame, covariateNames []string) (*Area, error) {
	r, err := openCovariates(cfg.Covariates, &frame, covariateNames)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := unmappable(cfg, r, covariateNames); err != nil {
		return nil, err
	}
	m, err := readMask(cfg.Map, frame, &message.Log{}) // Load has made its remarks
	if err != nil {
		return nil, err
	}
	return newArea(cfg, r, covariateNames, m)
}

// Edge returns the box at which the area ends, in the model's CRS.
func (a *Area) Edge() crs.Box { return a.edge }

// unmappable says why there can be no maps, if some covariate has no raster.
func unmappable(cfg *config.Config, r *covariateReader, names []string) error {
	lacking := r.lacking(names)
	if len(lacking) == 0 {
		return nil
	}
	return message.Inputf("%s: no map can be made, since no raster holds the covariates %s. "+
		"Add rasters whose bands have those names to [covariates] rasters, or use sfmap fit and sfmap predict",
		cfg.File, table.List(lacking))
}

// distinct returns the names without their repeats.
func distinct(names []string) []string {
	var out []string
	for _, name := range names {
		if !slices.Contains(out, name) {
			out = append(out, name)
		}
	}
	return out
}

// newArea lays the pixels over the map's extent. They are those of the first covariate raster where its cells have
// the map's size, and else have a corner at the origin of the CRS.
func newArea(cfg *config.Config, r *covariateReader, names []string, m *mask) (*Area, error) {
	frame := *r.frame
	box, err := mapExtent(cfg, frame, m)
	if err != nil {
		return nil, err
	}
	cell := cfg.Map.Resolution
	var originX, originY float64
	if p := r.pixels(); math.Abs(p.Side-cell) <= 1e-6*cell {
		originX, originY = p.X, p.Y
	}
	const slack = 1e-4 // of a cell: an extent that ends on an edge gains no further cell by rounding
	west, east := math.Floor((box[0]-originX)/cell+slack), math.Ceil((box[2]-originX)/cell-slack)
	south, north := math.Floor((box[1]-originY)/cell+slack), math.Ceil((box[3]-originY)/cell-slack)
	width, height := max(east-west, 1), max(north-south, 1)
	if !(width*height <= MaxPixels && max(width, height) <= math.MaxInt32) {
		return nil, message.Inputf("%s: the map would have %.0f × %.0f pixels of %g m, and the limit is %d pixels. "+
			"Set a coarser resolution or a smaller extent under [map]", cfg.File, width, height, cell, MaxPixels)
	}
	grid := raster.NorthUp(string(frame.CRS), originX+west*cell, originY+north*cell, cell, int(width), int(height))
	if box[0] == box[2] || box[1] == box[3] { // the LiDAR is one line of points
		box = grid.Bounds()
	}
	return &Area{
		edge: box, squares: squaresPerPixel(grid, box), scale: newAreaScale(grid),
		Grid: grid, FileGrid: InUnitOf(grid, frame.MapCRS),
		frame: frame, rasters: cfg.Covariates, names: distinct(names), mask: m,
	}, nil
}

func gridOf(part covariates.Part) raster.Grid {
	g := part.Grid
	return raster.Grid{CRS: g.CRS, Transform: g.Transform, Width: g.Width, Height: g.Height}
}

// placed returns the grid of a covariate's file, in the LiDAR's CRS if it states none.
func (f *Frame) placed(part covariates.Part) raster.Grid {
	g := gridOf(part)
	g.CRS = string(cmp.Or(crs.CRS(g.CRS), f.LiDARCRS))
	return g
}

// pixels returns the first raster's grid in the model's metres, if it is square, north-up and in the maps' CRS.
func (r *covariateReader) pixels() dataset.Pixels {
	if len(r.stack.Sources) == 0 {
		return dataset.Pixels{}
	}
	f := r.frame
	g := f.placed(r.stack.Sources[0].Parts[0])
	if !crs.CRS(g.CRS).Equal(f.MapCRS) {
		return dataset.Pixels{}
	}
	t := InUnitOf(g, f.CRS).Transform
	if math.Abs(t[5]+t[1])+math.Abs(t[2])+math.Abs(t[4]) > 1e-6*t[1] {
		return dataset.Pixels{}
	}
	return dataset.Pixels{X: t[0], Y: t[3], Side: t[1]}
}

// mapExtent returns the ground to be mapped, in the model's CRS.
func mapExtent(cfg *config.Config, frame Frame, m *mask) (crs.Box, error) {
	near := frame.vicinity()
	lidarBox, _ := frame.Extent.Convert(frame.CRS, frame.MapCRS)
	if m != nil && !m.bounds.Meets(near) {
		return crs.Box{}, message.Inputf(frame.Reword("%s: the mask lies far from the LiDAR: "+
			"it spans %v in %s, and the LiDAR %v in %s. "+
			"Check the file and its CRS"),
			m.path, m.own, m.system.Name(), lidarBox, frame.MapCRS.Name())
	}
	if cfg.Map.Extent == nil {
		if m != nil {
			return m.bounds, nil
		}
		return frame.Extent, nil
	}
	given, system := crs.Box(cfg.Map.Extent), frame.MapCRS
	if frame.LiDARCRS.Geographic() && observations.InDegrees(given) {
		system = frame.LiDARCRS
	}
	box, err := given.Convert(system, frame.CRS)
	if err != nil || !box.Meets(near) {
		return crs.Box{}, message.Inputf(frame.Reword("%s: extent under [map] (%v) lies far from the LiDAR (%v). "+
			"Give it as [xmin, ymin, xmax, ymax] in %s, not in degrees"),
			cfg.File, given, lidarBox, frame.MapCRS.Name())
	}
	return box, nil
}

// planMap checks the mask, lays out the maps and counts their pixels.
func (l *loader) planMap() {
	m, err := readMask(l.cfg.Map, l.Frame, &l.Log)
	if !l.faults.Add(err) || l.sites == nil || !l.canSample {
		return
	}
	names := l.sites.CovariateNames
	if l.plots != nil {
		names = slices.Concat(names, l.plots.CovariateNames)
	}
	if l.Unmappable = unmappable(l.cfg, l.covariates, names); l.Unmappable != nil {
		return
	}
	if l.Area, err = newArea(l.cfg, l.covariates, names, m); !l.faults.Add(err) {
		return
	}
	counted := *l.Area
	if l.plots != nil && len(l.cfg.Map.Bands) == 0 && !l.cfg.Map.Factors {
		counted.names = l.plots.CovariateNames // only the variables are mapped, and they need no others
	}
	c, err := counted.census()
	if !l.faults.Add(err) {
		return
	}
	l.Pixels = c.PixelCount
	l.fillSurvey.add(&c.sample, l.covariates.hasRaster)
	if m != nil {
		m.remarkOn(c.maskValues, &l.Log)
	}
	l.faults.Add(l.refuseEmptyMap(c))
	l.reportLackingPixels(c)
	if !crs.Box(l.Area.Grid.Bounds()).Meets(l.Frame.Extent) {
		l.Warnf(l.Frame.Reword("the map does not overlap the LiDAR, so it will rest on the covariates alone. " +
			"Check extent and mask under [map]"))
	}
}

func (l *loader) refuseEmptyMap(c *pixelCensus) error {
	bounds := crs.Box(l.Area.FileGrid.Bounds())
	switch {
	case c.Estimated:
	case c.Inside == 0 && l.cfg.Map.MaskValues != nil:
		var held []string
		for _, v := range slices.Sorted(maps.Keys(c.maskValues)) {
			held = append(held, codeText(v))
		}
		return message.Inputf("%s: the mask leaves no pixel of the map (%v), since it holds none of mask_values under [map] "+
			"there. Choose among: %s", l.cfg.Map.Mask, bounds, table.List(held))
	case c.Inside == 0:
		return message.Inputf("%s: the mask leaves no pixel of the map (%v). Ground to be mapped must lie in a polygon, "+
			"or in a cell that is neither 0 nor no-data; check extent under [map] too", l.cfg.Map.Mask, bounds)
	case c.Inside == c.Cloudy+c.Uncovered:
		return message.Inputf("%s: none of the map's %d pixels (%v) has all its covariates. "+
			"Give rasters that cover it, or change extent and mask under [map]", l.cfg.File, c.Inside, bounds)
	}
	return nil
}

// reportLackingPixels tells of the pixels that will stay no-data, for each reason.
func (l *loader) reportLackingPixels(c *pixelCensus) {
	for _, why := range reasons {
		n := c.lacking[why]
		if !l.Leave("pixels "+l.Frame.Reword(why), n) {
			continue
		}
		some := fmt.Sprintf("%d of the map's %d pixels", n, c.Inside)
		if c.Estimated {
			some = "about " + some
		}
		switch why {
		case underCloud:
			l.Warnf("%s lie under cloud, shadow or snow, and stay no-data: no scene saw %.3g%% of the map. "+
				"More scenes under [covariates], or clearer ones, would fill them", some, 100*float64(n)/float64(c.Inside))
		case onFill:
			filled := l.Frame.behind(c.filled)
			l.Warnf("%s: %s lie on fill (%s), and stay no-data. %s", l.pathOf(filled[0]), some, table.List(filled), fillAdvice)
		case inUnmetClass:
			l.Warnf(l.Frame.Reword("%s lie in a class that the LiDAR never met (%s), and stay no-data. To map them, merge it "+
				"with a like class"),
				some, l.covariates.listClasses(c.unmet, nil))
		default:
			say := l.Noticef
			if 20*n > c.Inside {
				say = l.Warnf
			}
			say("%s (%.3g%%) lack a covariate, and stay no-data. To map them, give rasters or scenes that cover them",
				some, 100*float64(n)/float64(c.Inside))
		}
	}
}

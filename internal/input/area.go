package input

import (
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/crs"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/message"
	"sfmap/internal/raster"
	"sfmap/internal/records"
	"sfmap/internal/table"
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
}

// NewArea lays out the maps of a fit that uses the named covariates. It does not read the LiDAR.
func NewArea(cfg *config.Config, frame Frame, covariateNames []string) (*Area, error) {
	var log message.Log // Load has said it all
	stack, err := frame.openStack(cfg.Covariates)
	if err != nil {
		return nil, err
	}
	defer stack.Close()
	if err := unmappable(cfg, stack, covariateNames); err != nil {
		return nil, err
	}
	m, err := readMask(cfg.Map, frame, &log)
	if err != nil {
		return nil, err
	}
	return newArea(cfg, frame, stack, covariateNames, m)
}

func (f Frame) openStack(cfg config.Covariates) (*covariates.Stack, error) {
	stack, err := covariates.Open(cfg)
	if err != nil {
		return nil, err
	}
	if err := stack.Aim(f.CRS, f.LiDARCRS, &message.Log{}); err != nil {
		stack.Close()
		return nil, err
	}
	return stack, nil
}

// unmappable says why there can be no maps, if some covariate has no raster.
func unmappable(cfg *config.Config, stack *covariates.Stack, names []string) error {
	lacking := slices.DeleteFunc(distinct(names), func(name string) bool { return stack.LayerOf(name) != nil })
	if len(lacking) == 0 {
		return nil
	}
	return message.Inputf("%s: no map can be made, since no raster holds the covariates %s. "+
		"Add rasters whose bands have those names to [covariates] rasters, or use sfmap fit and sfmap predict", cfg.File, table.List(lacking))
}

func distinct(names []string) []string {
	var out []string
	for _, name := range names {
		if !slices.Contains(out, name) {
			out = append(out, name)
		}
	}
	return out
}

func newArea(cfg *config.Config, frame Frame, stack *covariates.Stack, names []string, m *mask) (*Area, error) {
	box, err := mapExtent(cfg, frame, m)
	if err != nil {
		return nil, err
	}
	cell := cfg.Map.Resolution
	var originX, originY float64
	if len(stack.Layers) > 0 {
		if p := frame.pixels(stack.Layers[0].Grid); math.Abs(p.Side-cell) <= 1e-6*cell {
			originX, originY = p.X, p.Y
		}
	}
	const slack = 1e-4 // of a cell: an extent that ends on an edge gains no further cell by rounding
	west, east := math.Floor((box[0]-originX)/cell+slack), math.Ceil((box[2]-originX)/cell-slack)
	south, north := math.Floor((box[1]-originY)/cell+slack), math.Ceil((box[3]-originY)/cell-slack)
	width, height := max(east-west, 1), max(north-south, 1)
	if !(width*height <= MaxPixels && max(width, height) <= math.MaxInt32) {
		return nil, message.Inputf("%s: the map would have %.0f × %.0f pixels of %g m, and the limit is %d pixels. "+
			"Set a coarser resolution or a smaller extent under [map]", cfg.File, width, height, cell, MaxPixels)
	}
	grid := raster.NorthUp(frame.CRS, originX+west*cell, originY+north*cell, cell, int(width), int(height))
	return &Area{Grid: grid, FileGrid: grid.InUnitOf(frame.MapCRS), frame: frame, rasters: cfg.Covariates, names: distinct(names), mask: m}, nil
}

// pixels returns a covariate's grid in the model's metres, if it is square, north-up and in the maps' CRS.
func (f Frame) pixels(g raster.Grid) dataset.Pixels {
	if !g.CRS.Equal(f.MapCRS) {
		return dataset.Pixels{}
	}
	t := g.InUnitOf(f.CRS).Transform
	if math.Abs(t[5]+t[1])+math.Abs(t[2])+math.Abs(t[4]) > 1e-6*t[1] {
		return dataset.Pixels{}
	}
	return dataset.Pixels{X: t[0], Y: t[3], Side: t[1]}
}

// mapExtent returns the ground to be mapped, in the model's CRS.
func mapExtent(cfg *config.Config, frame Frame, m *mask) (crs.Box, error) {
	near := frame.surroundings()
	lidarBox, _ := frame.Extent.Convert(frame.CRS, frame.MapCRS)
	if m != nil && !m.bounds.Meets(near) {
		return crs.Box{}, message.Inputf("%s: the mask lies far from the LiDAR: it spans %v in %s, and the LiDAR %v in %s. Check the file and its CRS",
			m.path, m.own, m.system.Name(), lidarBox, frame.MapCRS.Name())
	}
	if cfg.Map.Extent == nil {
		if m != nil {
			return m.bounds, nil
		}
		return frame.Extent, nil
	}
	given, system := crs.Box(cfg.Map.Extent), frame.MapCRS
	if frame.LiDARCRS.Geographic() && records.InDegrees(given) {
		system = frame.LiDARCRS
	}
	box, err := given.Convert(system, frame.CRS)
	if err != nil || !box.Meets(near) {
		return crs.Box{}, message.Inputf("%s: extent under [map] (%v) lies far from the LiDAR (%v). Give it as [xmin, ymin, xmax, ymax] in %s, not in degrees",
			cfg.File, given, lidarBox, frame.MapCRS.Name())
	}
	return box, nil
}

// planMap checks the mask, lays out the maps and counts their pixels.
func (l *loader) planMap() {
	m, err := readMask(l.cfg.Map, l.Frame, &l.Log)
	if !l.faults.Add(err) || l.sites == nil || l.stack == nil {
		return
	}
	names := l.sites.CovariateNames
	if l.plots != nil {
		names = slices.Concat(names, l.plots.CovariateNames)
	}
	if l.Unmappable = unmappable(l.cfg, l.stack, names); l.Unmappable != nil {
		return
	}
	if l.Area, err = newArea(l.cfg, l.Frame, l.stack, names, m); !l.faults.Add(err) {
		return
	}
	if l.Pixels, err = l.Area.Count(); l.faults.Add(err) {
		l.reportPixels()
	}
}

func (l *loader) reportPixels() {
	p, about := l.Pixels, ""
	if p.Estimated {
		about = "about "
	}
	switch {
	case p.Inside == 0 && !p.Estimated:
		l.faults.Add(message.Inputf("%s: the mask leaves no pixel of the map (%v). Ground to be mapped must lie in a polygon, "+
			"or in a cell that is neither 0 nor no-data; check extent under [map] too", l.cfg.Map.Mask, l.Area.FileGrid.Bounds()))
	case p.Inside == p.Cloudy+p.Uncovered && !p.Estimated:
		l.faults.Add(message.Inputf("%s: none of the map's %d pixels (%v) has all its covariates. Give rasters that cover it, or change extent and mask under [map]",
			l.cfg.File, p.Inside, l.Area.FileGrid.Bounds()))
	}
	if l.Leave("pixels under cloud", p.Cloudy) {
		l.Warnf("%s%d of the map's %d pixels lie under cloud or its shadow, and stay no-data. A clearer scene would fill them", about, p.Cloudy, p.Inside)
	}
	if l.Leave("pixels without a covariate", p.Uncovered) {
		say := l.Noticef
		if 20*p.Uncovered > p.Inside {
			say = l.Warnf
		}
		say("%s%d of the map's %d pixels lack a covariate, and stay no-data. To map them, give rasters that cover them", about, p.Uncovered, p.Inside)
	}
	if !l.Area.Grid.Bounds().Meets(l.Frame.Extent) {
		l.Warnf("the map does not overlap the LiDAR, so it will rest on the covariates alone. Check extent and mask under [map]")
	}
}

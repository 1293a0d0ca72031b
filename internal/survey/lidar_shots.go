package survey

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/config/filter"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// A shotScreen applies GEDI's flags and lidar.where to shots that are stored variable by variable: those of a beam
// of a granule, or of a window of a raster.
type shotScreen struct {
	cfg      config.LiDAR
	path     string
	shots    observations.Shots
	names    []string                             // of the variables that the tests refer to
	variable func(name string) ([]float64, error) // a value for each shot, which is NaN if it is missing
	label    func(shot int) string
	// exempts leaves the flags that lidar.where asks about to it. In a granule, it only narrows what they keep.
	exempts bool
}

// bind returns lidar.where, which tests the shot that current points to.
func (s *shotScreen) bind(current *int) (*observations.Where, error) {
	return observations.NewWhere(s.path, "lidar", s.cfg.Where, func(name string) (filter.Column, error) {
		if field, err := table.Find(s.names, name); err == nil && s.exempts {
			s.shots.Exempt([]int{field})
		}
		values, err := s.variable(name)
		return func() (filter.Cell, error) { return filter.Number(values[*current]), nil }, err
	})
}

// apply gives a reason to each shot that is left out and has none yet.
func (s *shotScreen) apply(reasons []string) error {
	shot := 0
	where, err := s.bind(&shot)
	if err != nil {
		return err
	}
	for _, test := range s.shots.Tests {
		values, err := s.variable(s.names[test.Field])
		if err != nil {
			return err
		}
		for i, v := range values {
			if reasons[i] == "" && !test.Passes(v, s.cfg.Sensitivity) {
				reasons[i] = test.Reason
			}
		}
	}
	for shot = range reasons {
		if reasons[shot] != "" {
			continue
		}
		kept, err := where.Keeps(func() string { return s.label(shot) })
		if err != nil {
			return err
		}
		if !kept {
			reasons[shot] = failsWhere
		}
	}
	return nil
}

// shotBands are all the bands of a tile of GEDI's shots, as Earth Engine serves them, be they in the model or not.
type shotBands struct {
	shotScreen // without its functions, which belong to a window
	bands      []tileBand
}

// findShotBands prepares the tiles to be screened as they are read, if they hold GEDI's shots. It then takes over
// lidar.where, and makes the measurements the default of lidar.bands.
func findShotBands(tiles []*tile, cfg *config.LiDAR, log *message.Log) error {
	all, path := tiles[0].names(), tiles[0].paths[0]
	first := shotScreen{cfg: *cfg, path: path, names: all, shots: observations.FindShots(all), exempts: true}
	if !first.shots.IsGEDI {
		first.shots.WarnOfUnused(path, cfg.Sensitivity, log)
		return nil
	}
	for _, t := range tiles {
		names := t.names()
		if !t.named() && len(names) == len(all) && !observations.FindShots(names).IsGEDI {
			names = all
		}
		screen := shotScreen{cfg: *cfg, path: t.paths[0], names: names, shots: observations.FindShots(names), exempts: true}
		if len(screen.shots.Tests) < len(first.shots.Tests) {
			log.Warnf("%s: lacks some of the flags of %s, so its shots are screened less. Export all tiles with the same bands",
				t.paths[0], path)
		}
		t.shots = &shotBands{screen, t.bands}
	}
	first.variable = func(string) ([]float64, error) { return nil, nil } // the scan refuses an unknown name
	if _, err := first.bind(new(int)); err != nil {
		return err
	}
	first.shots.WarnOfUnused(path, cfg.Sensitivity, log)
	cfg.Where = ""
	if cfg.Bands != nil {
		return nil
	}
	var passed []string
	for i, name := range all {
		if first.shots.IsMetadata(i) {
			passed = append(passed, name)
		} else {
			cfg.Bands = append(cfg.Bands, name)
		}
	}
	if cfg.Bands == nil {
		return message.Inputf("%s: holds GEDI's shots, but none of its bands (%s) is named as a measurement such as rh98. "+
			"Name those to use with bands under [lidar]", path, table.List(all))
	}
	if len(passed) > 0 {
		log.Noticef("%s: passed over the bands that hold GEDI's flags or other metadata: %s", path, table.List(passed))
	}
	return nil
}

// screenShots returns those of some cells of a piece whose shots are kept, and counts all of them in the piece.
func (r *tileReader) screenShots(p *piece, cells []int) ([]int, error) {
	if r.shots == nil || len(cells) == 0 {
		return cells, nil
	}
	w := p.window
	x, y := make([]float64, len(cells)), make([]float64, len(cells))
	for k, cell := range cells {
		x[k], y[k] = r.grid.Center(w.Min.X+cell%w.Dx(), w.Min.Y+cell/w.Dx())
	}
	r.transform.Apply(x, y)
	screen := r.shots.shotScreen
	screen.label = func(k int) string { return fmt.Sprintf("the cell at (%.9g, %.9g)", x[k], y[k]) }
	screen.variable = func(name string) ([]float64, error) {
		band, err := table.Find(slices.Concat(screen.names, []string{"x", "y"}), name)
		if err != nil {
			return nil, err
		}
		if band >= len(screen.names) {
			return [][]float64{x, y}[band-len(screen.names)], nil
		}
		return r.shotValues(band, w, cells)
	}
	reasons := make([]string, len(cells))
	if err := screen.apply(reasons); err != nil {
		return nil, err
	}
	var kept []int
	p.shots = map[string]int{}
	for k, reason := range reasons {
		p.shots[reason]++
		if reason == "" {
			kept = append(kept, cells[k])
		}
	}
	return kept, nil
}

// shotValues returns the values of one of all the tile's bands in some cells of a window.
func (r *tileReader) shotValues(band int, w raster.Window, cells []int) ([]float64, error) {
	b := r.shots.bands[band]
	plane, err := r.files[b.file].ReadBands(w, []int{b.index}, nil)
	if err != nil {
		return nil, err
	}
	// A flag that is 0 for a good shot is missing from one where 0 is the file's no-data value.
	zeroIsGood := slices.ContainsFunc(r.shots.shots.Tests, func(t observations.ShotTest) bool {
		return t.Field == band && t.Good == 0 && t.Reason != observations.Insensitive
	})
	fills, values := observations.GEDIFills(r.shots.names[band]), make([]float64, len(cells))
	for k, cell := range cells {
		switch v := plane[cell]; {
		case observations.Missing(v) && zeroIsGood:
		case slices.Contains(fills, float64(v)):
			values[k] = math.NaN()
		default:
			values[k] = observations.Decimal(v)
		}
	}
	return values, nil
}

// reportShots counts the shots that a scan of GEDI's rasters has left out, and refuses one that has kept none.
func (s *scan) reportShots(log *message.Log) error {
	leftOut := map[string]int{}
	for _, p := range s.pieces {
		for reason, n := range p.shots {
			leftOut[reason] += n
		}
	}
	if len(leftOut) == 0 {
		return nil
	}
	return reportShots(s.tiles[0].paths[0], leftOut, log)
}

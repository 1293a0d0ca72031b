package pipeline

import (
	"context"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/schedule"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
)

// layers returns the fit's layers of the given kinds.
func (fit *storedFit) layers(cfg *config.Config, kinds ...string) []maps.Layer {
	return slices.DeleteFunc(maps.Layers(fit.Manifest, fit.units(cfg)),
		func(l maps.Layer) bool { return !slices.Contains(kinds, l.Kind) })
}

// area lays out the maps of the fit, as the configuration now has them.
func (fit *storedFit) area(cfg *config.Config) (*survey.Area, error) {
	area, err := survey.NewArea(cfg, fit.frame, fit.Covariates())
	if err != nil {
		return nil, err
	}
	area.Surroundings = fit.Blend != nil
	return area, fit.layLiDAR(area)
}

func newMapper(p project, fit *storedFit) (m *maps.Mapper, err error) {
	m = &maps.Mapper{Folder: p.folder, Fit: fit.Fit, Level: p.level(), Threads: p.threads, Progress: p.progress}
	m.Model = func() (predict.Model, error) { return fit.model(p.cfg) }
	m.FitIsStale = fit.stale
	m.Judge = func(ctx context.Context) (*applicability.Judge, error) { return fit.judge(ctx, p) }
	if m.Layers, err = fit.mapped(p.cfg); err != nil {
		return nil, err
	}
	if p.cfg.Map.Factors && fit.Regions != nil {
		return nil, message.Inputf("%s: the fit is by regions, each with factors of its own, so there is no map of them. "+
			"`sfmap run` with factors = true under [map] fits the survey as one", p.cfg.File)
	}
	if s := &fit.Summary; p.cfg.Map.Factors && s.SitesSampled+fit.Layout1.Blank < s.Sites {
		p.progress.Warnf("the fit has its factors at only %d of the %d sites, so their maps are kriged even under the LiDAR. "+
			"`sfmap run` with factors = true under [map] fits them at all", s.SitesSampled, s.Sites)
	}
	m.Area, err = fit.area(p.cfg)
	return m, err
}

func mapStoredFit(ctx context.Context, p project) error {
	return withLockedFit(ctx, p, func(fit *storedFit) error {
		err := makeMaps(ctx, p, fit)
		if err == nil {
			warnIfUnconverged(p, fit)
		}
		return err
	})
}

// makeMaps writes the fit's maps that are missing or out of date, and summary.json. The caller holds the lock.
func makeMaps(ctx context.Context, p project, fit *storedFit) error {
	m, err := newMapper(p, fit)
	if err != nil {
		return err
	}
	if len(m.Layers) == 0 {
		p.progress.Warnf("there is nothing to map: the fit has no plots, and bands under [map] is empty")
		return nil
	}
	m.Afford = func(pixels, layers int) error {
		size := schedule.MapSize{Pixels: pixels, Layers: layers}
		return refuseDisk(p, size.Disk(), host.DiskUsed(p.folder.Path(store.TilesDir)))
	}
	if err := settleAssessment(ctx, p, fit, reread(ctx, p, fit)); err != nil {
		return err
	}
	if err := m.Make(ctx); err != nil {
		return err
	}
	s := summarize(p, fit.Manifest)
	if s.Totals != nil {
		tellOfFewDraws(p.progress.Noticef, p.level(), fit, s.Totals.Draws)
	}
	if i := slices.IndexFunc(s.Maps, func(l store.Layer) bool { return l.Pixels < s.Pixels }); i >= 0 {
		p.progress.Noticef("%s has a value at %d of the map's %d pixels", s.Maps[i].Name, s.Maps[i].Pixels, s.Pixels)
	}
	return writeSummary(p, fit)
}

// tellOfFewDraws says so where the draws of an area's mean are too few to have one in each tail of the interval.
// The SF-NNGP has one for each that is stored, and the blend a number of its own.
func tellOfFewDraws(say func(format string, args ...any), level totals.Level, fit *storedFit, draws int) {
	switch {
	case draws == 0 || draws >= level.LeastDraws():
	case draws == fit.Summary.Kept:
		say("the fit has only %d stored draws, so the %v intervals of totals are too narrow. "+
			"Fit again with keep = %d under [mcmc]", draws, level, max(fitting.DefaultKeep, 2*(level.LeastDraws()+1)))
	default:
		say("totals come from %d joint draws, so their %v intervals are too narrow. "+
			"Set level under [map] to 0.99 or less, or use the standard errors", draws, level)
	}
}

func warnOfStaleMaps(p project, fit *storedFit) {
	if maps.Stale(p.folder, fit.Summary.Fit) {
		p.progress.Warnf("the maps in %s are those of an earlier fit, until `sfmap map` or `sfmap run` makes this one's",
			p.out("maps"))
	}
}

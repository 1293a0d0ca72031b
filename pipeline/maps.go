package pipeline

import (
	"context"
	"slices"

	"sfmap/internal/budget"
	"sfmap/internal/host"
	"sfmap/internal/input"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
)

func (r *Run) mapper(fit *store.Fit) (m *maps.Mapper, err error) {
	m = &maps.Mapper{Folder: r.folder(), Fit: fit, Threads: r.Threads, Progress: r.Progress}
	if m.Layers, err = maps.Choose(r.layers(fit, summary.Variable, summary.Band, summary.Factor), r.Config); err != nil {
		return nil, err
	}
	m.Area, err = input.NewArea(r.Config, fit.Frame, covariateNames(fit))
	return m, err
}

func (r *Run) makeMaps(ctx context.Context, fit *store.Fit) error {
	m, err := r.mapper(fit)
	if err != nil {
		return err
	}
	if len(m.Layers) == 0 {
		r.Progress.Warnf("there is nothing to map: the fit has no plots, and bands under [map] is empty")
		return nil
	}
	m.Afford = func(pixels, layers int) error {
		return r.refuseDisk(budget.Maps{Pixels: pixels, Layers: layers}.Disk(), host.DiskUsed(r.folder().Path(store.TilesDir)))
	}
	if err := m.Make(ctx); err != nil {
		return err
	}
	s := r.summary(fit)
	if i := slices.IndexFunc(s.Maps, func(l summary.Layer) bool { return l.Pixels < s.Pixels }); i >= 0 {
		r.Progress.Noticef("%s has a value at %d of the map's %d pixels", s.Maps[i].Name, s.Maps[i].Pixels, s.Pixels)
	}
	return r.writeSummary(fit)
}

func (r *Run) warnOfStaleMaps(fit *store.Fit) {
	if maps.Stale(r.folder(), fit.Summary.Fit) {
		r.Progress.Warnf("the maps in %s are those of an earlier fit, until `sfmap map` or `sfmap run` makes this one's", r.out("maps"))
	}
}

// Package maps predicts a stored fit's layers tile by tile, and joins the tiles into maps.
package maps

import (
	"cmp"
	"context"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/predict"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

const (
	mapsDir    = "maps/"
	recordFile = "maps.json"
)

// A Mapper makes the maps of one fit over one area.
type Mapper struct {
	Folder   store.Folder
	Fit      *store.Fit
	Area     *survey.Area
	Layers   []Layer
	Level    Level // of the intervals
	Threads  int
	Progress message.Reporter
	// Afford may refuse the maps that Make finds it has to write.
	Afford func(pixels, layers int) error
	// Judge, unless nil, returns what says where the fit extrapolates, or nil if that cannot be told.
	Judge func(context.Context) (*applicability.Judge, error)

	model predict.Model // made when first needed
}

// A Record describes the finished maps.
type Record struct {
	Fit     string        `json:"fit"`
	Key     string        `json:"key"` // of the fit, the level, the grid, and every pixel's mask and covariates
	Pixels  int           `json:"pixels"`
	Level   float64       `json:"level,omitempty"`
	Layers  []store.Layer `json:"layers"`
	Totals  *store.Totals `json:"totals,omitempty"`
	Census  *Census       `json:"census,omitempty"` // of the extrapolation map
	Seconds float64       `json:"seconds"`
}

// Finished describes the maps that the output folder has of a fit, which may be none.
func Finished(folder store.Folder, fit string) Record {
	record, ledger := store.ReadNote[Record](folder, recordFile), folder.Ledger()
	if record.Fit != fit {
		return Record{}
	}
	record.Layers = slices.DeleteFunc(record.Layers, func(l store.Layer) bool {
		return !ledger.Intact(layerKey(record.Key, l), tiffs(l)...)
	})
	if !ledger.Intact(record.Key, ExtrapolationFile) {
		record.Census = nil
	}
	record.Level = cmp.Or(record.Level, config.DefaultLevel) // the only one of release 0.1.0
	return record
}

// Stale reports whether the output folder has maps of a fit other than the given one.
func Stale(folder store.Folder, fit string) bool {
	record := store.ReadNote[Record](folder, recordFile)
	return record.Fit != fit && len(Finished(folder, record.Fit).Layers) > 0
}

func layerKey(key string, l store.Layer) string {
	return store.NewKey(key, l.Kind, l.Name, l.Units).String()
}

// A plan is the work that the maps need.
type plan struct {
	record  Record // the layers that are finished
	tiles   []tile // those with a pixel to map
	pending []Layer
}

func (m *Mapper) plan(ctx context.Context) (*plan, error) {
	tiles, err := m.survey(ctx, Windows(m.Area.Grid))
	if err != nil {
		return nil, err
	}
	p := &plan{tiles: tiles, record: Record{Fit: m.Fit.Summary.Fit, Level: float64(m.Level)}}
	grid := m.Area.FileGrid
	key := store.NewKey(host.Version,
		store.Object{"crs", grid.CRS, "transform", grid.Transform, "width", grid.Width, "height", grid.Height})
	for _, t := range tiles {
		key.Add(t.key)
		p.record.Pixels += t.pixels
	}
	p.record.Key = key.String()
	if earlier := Finished(m.Folder, p.record.Fit); earlier.Key == p.record.Key {
		p.record = earlier
	}
	for _, l := range m.Layers {
		if i := slices.IndexFunc(p.record.Layers, l.is); i < 0 || p.record.Layers[i].Units != l.Units {
			p.record.Layers, p.pending = slices.DeleteFunc(p.record.Layers, l.is), append(p.pending, l)
		}
	}
	return p, nil
}

func (m *Mapper) predictor() (_ predict.Model, err error) {
	if m.model == nil {
		m.model, err = m.Fit.Predictor()
	}
	return m.model, err
}

// Make writes the maps and totals that are missing or out of date, and removes those of another fit or area.
func (m *Mapper) Make(ctx context.Context) error {
	clock := parallel.NewClock()
	m.Progress.Until(3)
	p, err := m.plan(ctx)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(p.tiles, func(t tile) bool { return t.covered > 0 }) {
		return message.Inputf("no pixel of the map (%v) is unmasked and has all its covariates. "+
			"Check extent and mask under [map]", crs.Box(m.Area.FileGrid.Bounds()))
	}
	if len(p.pending) == 0 {
		m.Progress.Noticef("the maps are up to date")
	} else if err := m.makePending(ctx, p, clock); err != nil {
		return err
	}
	if err := m.settleExtrapolation(ctx, p, clock); err != nil {
		return err
	}
	if err := m.settleTotals(ctx, p, clock); err != nil {
		return err
	}
	var current []string
	if p.record.Census != nil {
		current = slices.Clone(extrapolationFiles)
	}
	for _, l := range p.record.Layers {
		current = append(current, files(l)...)
	}
	removed, err := m.Folder.Ledger().Retire(mapsDir, current)
	if err != nil {
		return err
	}
	if len(removed) > 0 {
		m.Progress.Noticef("removed %d files of maps that an earlier fit or area had left, such as %s", len(removed), removed[0])
	}
	return m.Folder.RemoveTiles()
}

// settleTotals writes the totals where they are missing or out of date, and removes those of maps that have none.
func (m *Mapper) settleTotals(ctx context.Context, p *plan, clock *parallel.Clock) error {
	if len(Totalled(m.Layers)) == 0 && p.record.Totals == nil {
		_, err := m.Folder.Ledger().Retire(TotalsFile, nil)
		return err
	}
	if m.totalsAreCurrent(p) {
		return nil
	}
	m.Progress.Until(100)
	return m.makeTotals(ctx, p, clock)
}

func (m *Mapper) makePending(ctx context.Context, p *plan, clock *parallel.Clock) error {
	if err := m.Afford(p.record.Pixels, len(p.pending)); err != nil {
		return err
	}
	m.Progress.Until(90)
	stored, err := m.predict(ctx, p.tiles, p.pending, clock)
	if err != nil {
		return err
	}
	for _, t := range stored {
		p.record.Seconds += t.Seconds
	}
	m.Progress.Until(97)
	return m.mosaic(ctx, p, stored, clock)
}

// MakeTiles stores one of so many shares of the tiles, counted from 0, for Make to find.
func (m *Mapper) MakeTiles(ctx context.Context, share, shares int) error {
	clock := parallel.NewClock()
	windows := Windows(m.Area.Grid)
	for i := range windows {
		if shareOf(i, len(windows), shares) != share {
			windows[i] = raster.Window{}
		}
	}
	m.Progress.Until(3)
	tiles, err := m.survey(ctx, windows)
	if err == nil {
		m.Progress.Until(100)
		_, err = m.predict(ctx, tiles, m.Layers, clock)
	}
	return err
}

// Missing reports whether Make has any map or total to write, and which of so many shares of the tiles it would need to predict.
func (m *Mapper) Missing(ctx context.Context, shares int) (maps bool, tiles []int, err error) {
	p, err := m.plan(ctx)
	if err != nil || len(p.pending) == 0 {
		return err == nil && (!m.totalsAreCurrent(p) || m.Judge != nil && p.record.Census == nil), nil, err
	}
	windows := len(Windows(m.Area.Grid))
	for _, t := range p.tiles {
		if _, err := m.Folder.OpenTile(t.key, stems(p.pending)); err != nil {
			tiles = append(tiles, shareOf(t.index, windows, shares))
		}
	}
	slices.Sort(tiles)
	return true, slices.Compact(tiles), nil
}

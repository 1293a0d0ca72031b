// Package maps predicts a stored fit's layers tile by tile, and joins the tiles into maps.
package maps

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/predict"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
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
	Level    totals.Level // of the intervals
	Threads  int
	Progress message.Reporter
	// Afford may refuse the maps that Make finds it has to write.
	Afford func(pixels, layers int) error
	// Judge, unless nil, returns what says where the fit extrapolates, or nil if that cannot be told.
	Judge func(context.Context) (*applicability.Judge, error)

	// Model makes the predictor, when that is first needed.
	Model func() (predict.Model, error)
	// FitIsStale says that the inputs have changed since the fit.
	FitIsStale bool

	mu    sync.Mutex
	model predict.Model
}

// A Record describes the finished maps.
type Record struct {
	Fit     string        `json:"fit"`
	Key     string        `json:"key"`            // of the fit, the level, the grid, and every pixel's mask and covariates
	Grid    string        `json:"grid,omitempty"` // the part of that key which needs no reading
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
	k := store.NewKey(key, l.Kind, l.Name, l.Units)
	if len(l.Files) > len(store.Statistics) || l.Parts != nil {
		k.Add(tiffs(l), l.Parts)
	}
	return k.String()
}

// A plan is the work that the maps need.
type plan struct {
	record  Record // the layers that are finished
	tiles   []tile // those with ground to map
	pending []Layer
	sample  *totals.Sample
	judged  bool // the tiles hold the extrapolation
}

// newPlan returns the work that is left if the area is that of the given maps, which may be none.
func (m *Mapper) newPlan(earlier Record) *plan {
	p := &plan{record: earlier, sample: totals.NewSample(m.Area)}
	p.record.Fit, p.record.Level, p.record.Grid = m.Fit.Summary.Fit, float64(m.Level), m.gridKey()
	isLeft := func(l Layer) bool {
		key := layerKey("", l.Layer)
		return !slices.ContainsFunc(earlier.Layers, func(done store.Layer) bool { return layerKey("", done) == key })
	}
	for _, l := range m.Layers {
		// The members of a sum are predicted together.
		inSumThatIsLeft := func(other Layer) bool { return l.Whole != "" && other.Whole == l.Whole && isLeft(other) }
		if isLeft(l) || slices.ContainsFunc(m.Layers, inSumThatIsLeft) {
			p.record.Layers, p.pending = slices.DeleteFunc(slices.Clone(p.record.Layers), l.is), append(p.pending, l)
		}
	}
	return p
}

func (m *Mapper) gridKey() string {
	grid := m.Area.FileGrid
	return store.NewKey(host.Version, float64(m.Level), grid.CRS, grid.Transform, grid.Width, grid.Height, m.Area.Edge()).String()
}

// settlePlan has read fill in a plan's tiles. Whether the finished maps are of the same mask and covariates shows only
// once those are read. So it takes that they are, and reads a second time only if they are not.
func (m *Mapper) settlePlan(read func(*plan) error) (*plan, error) {
	earlier := Finished(m.Folder, m.Fit.Summary.Fit)
	if earlier.Grid != m.gridKey() {
		earlier = Record{}
	}
	for ; ; earlier = (Record{}) {
		p := m.newPlan(earlier)
		if err := read(p); err != nil {
			return nil, err
		}
		key, pixels := store.NewKey(p.record.Grid), 0
		for _, t := range p.tiles {
			key, pixels = key.Add(t.key), pixels+t.pixels
		}
		if p.record.Key, p.record.Pixels = key.String(), pixels; earlier.Key == "" || earlier.Key == p.record.Key {
			return p, nil
		}
	}
}

func (m *Mapper) predictor() (_ predict.Model, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.model == nil {
		m.model, err = m.Model()
	}
	return m.model, err
}

// makeTiles reads a plan's tiles, and stores all that it lacks of them.
func (m *Mapper) makeTiles(ctx context.Context, p *plan, clock *parallel.Clock) (err error) {
	do := pass{layers: p.pending, sample: p.sample, clock: clock}
	if len(p.pending) > 0 && m.Afford(raster.Cells(m.Area.Grid.All()), len(p.pending)) != nil { // a mask may leave few enough
		tiles, err := m.read(ctx, Windows(m.Area), pass{})
		pixels := 0
		for _, t := range tiles {
			pixels += t.pixels
		}
		if err := cmp.Or(err, m.Afford(pixels, len(p.pending))); err != nil {
			return err
		}
	}
	if p.record.Census == nil && m.Judge != nil {
		if do.judge, err = m.Judge(ctx); err != nil {
			return err
		}
	}
	p.judged = do.judge != nil
	p.tiles, err = m.read(ctx, Windows(m.Area), do)
	return err
}

// Make writes the maps and totals that are missing or out of date, and removes those of another fit or area.
func (m *Mapper) Make(ctx context.Context) error {
	clock := parallel.NewClock()
	m.Progress.Until(90)
	p, err := m.settlePlan(func(p *plan) error { return m.makeTiles(ctx, p, clock) })
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(p.tiles, func(t tile) bool { return t.hectares > 0 }) {
		return message.Inputf("no pixel of the map (%v) is unmasked and has all its covariates. "+
			"Check extent and mask under [map]", crs.Box(m.Area.FileGrid.Bounds()))
	}
	m.Progress.Until(97)
	switch {
	case len(p.pending) > 0:
		err = m.mosaic(ctx, p, clock)
	case m.FitIsStale:
		m.Progress.Noticef("the stored fit's maps are there already, and do not show the present inputs")
	default:
		m.Progress.Noticef("the maps are up to date")
	}
	if err == nil && p.judged {
		err = m.writeExtrapolation(ctx, p, clock)
	}
	if err != nil {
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

// MakeTiles stores one of so many shares of the tiles, counted from 0, for Make to find.
func (m *Mapper) MakeTiles(ctx context.Context, share, shares int) error {
	clock := parallel.NewClock()
	windows := Windows(m.Area)
	for i := range windows {
		if shareOf(i, len(windows), shares) != share {
			windows[i] = raster.Window{}
		}
	}
	m.Progress.Until(100)
	_, err := m.read(ctx, windows, pass{layers: m.Layers, clock: clock})
	return err
}

// Missing reports whether Make has any map or total to write, and which of so many shares of the tiles it would need to predict.
func (m *Mapper) Missing(ctx context.Context, shares int) (maps bool, tiles []int, err error) {
	p, err := m.settlePlan(func(p *plan) (err error) {
		p.tiles, err = m.read(ctx, Windows(m.Area), pass{})
		return err
	})
	if err != nil || len(p.pending) == 0 {
		return err == nil && (!m.totalsAreCurrent(p) || m.Judge != nil && p.record.Census == nil), nil, err
	}
	windows := len(Windows(m.Area))
	for _, t := range p.tiles {
		if _, err := m.Folder.OpenTile(t.key, blocks(p.pending)); err != nil {
			tiles = append(tiles, shareOf(t.index, windows, shares))
		}
	}
	slices.Sort(tiles)
	return true, slices.Compact(tiles), nil
}

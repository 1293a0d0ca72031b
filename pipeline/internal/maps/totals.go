package maps

import (
	"context"
	"slices"

	"sfmap/internal/host/parallel"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
)

// TotalsFile is the name of the totals in the output folder.
const TotalsFile = "totals.csv"

// Totalled returns those of the layers that have totals: the variables, or where there are none the bands.
func Totalled(layers []Layer) []Layer {
	kind := store.Band
	if len(layers) > 0 && layers[0].Kind == store.Variable {
		kind = store.Variable
	}
	return slices.DeleteFunc(slices.Clone(layers), func(l Layer) bool { return l.Kind != kind })
}

// Sample returns a sample of the area's places, and its mapped hectares. It needs only the Area, Threads and Progress.
func (m *Mapper) Sample(ctx context.Context) (sample *totals.Sample, hectares float64, err error) {
	sample = totals.NewSample(m.Area)
	tiles, err := m.read(ctx, Windows(m.Area), pass{sample: sample})
	for _, t := range tiles {
		hectares += t.hectares
	}
	return sample, hectares, err
}

// totalsKey stands for all that the totals are made from.
func totalsKey(record Record, layers []Layer) string {
	key := store.NewKey(record.Key, record.Census != nil)
	for _, l := range layers {
		key.Add(layerKey("", l.Layer), l.SharedError)
	}
	return key.String()
}

// totalsAreCurrent reports whether totals.csv is as it should be, which for maps of factors alone is absent.
func (m *Mapper) totalsAreCurrent(p *plan) bool {
	layers := Totalled(m.Layers)
	return len(layers) == 0 || p.record.Totals != nil && m.Folder.Ledger().Intact(totalsKey(p.record, layers), TotalsFile)
}

// makeTotals writes totals.csv, once all maps are finished.
func (m *Mapper) makeTotals(ctx context.Context, p *plan, clock *parallel.Clock) error {
	layers := Totalled(m.Layers)
	model, err := m.predictor()
	if err != nil {
		return err
	}
	var zone totals.Zone
	var means []float64
	for _, t := range p.tiles {
		zone.Hectares, zone.Unmapped = zone.Hectares+t.hectares, zone.Unmapped+t.unmapped
	}
	for _, l := range layers {
		done := p.record.Layers[slices.IndexFunc(p.record.Layers, l.is)]
		means = append(means, float64(done.Mean))
		for _, t := range l.Thresholds {
			means = append(means, float64(done.Shares[t.Name]))
		}
	}
	if census := p.record.Census; census != nil {
		zone.Extrapolated = &census.Extrapolation().Share
	}
	task := m.Progress.StartMinor("totals", 1)
	defer task.Done()
	request := totals.Request{
		Model: model, Seed: m.Fit.Summary.Settings.MCMC.Seed, Quantities: Quantities(layers), Level: m.Level, Workers: m.Threads,
	}
	drawn, err := p.sample.Estimate(ctx, request, &zone, means)
	if err != nil {
		return err
	}
	if err := request.WriteRow(m.Folder.Out(TotalsFile), zone); err != nil {
		return err
	}
	p.record.Totals = &store.Totals{
		Hectares: zone.Hectares, Unmapped: zone.Unmapped, Drawn: drawn, Draws: zone.Draws,
		Quantities: zone.Totals(request.Quantities),
	}
	p.record.Seconds += clock.Claim()
	if err := m.Folder.WriteNote(recordFile, p.record); err != nil {
		return err
	}
	return m.Folder.Ledger().Note(totalsKey(p.record, layers), TotalsFile)
}

package maps

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/predict"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/vector"
)

// The mean over the whole area is that of the mean map. Its interval needs maps that are drawn jointly, which cost more
// than the maps themselves. But most of its width comes from errors that many pixels share, and a systematic sample of
// the pixels sees those as well as all pixels do. The sample adds some variance of its own. That is measured, by
// splitting the sample in two, and the sample grows until it is negligible.

// TotalsFile is the name of the totals in the output folder.
const TotalsFile = "totals.csv"

const (
	// firstSample is about the number of pixels that are tried first. An area of under twice as many is drawn whole.
	firstSample = 4096
	// samplingShare is the most that sampling may add to the variance, which widens the interval by 5%.
	samplingShare = 0.1
)

// Totalled returns those of the layers that have totals: the variables, or where there are none the bands.
func Totalled(layers []Layer) []Layer {
	kind := store.Band
	if len(layers) > 0 && layers[0].Kind == store.Variable {
		kind = store.Variable
	}
	return slices.DeleteFunc(slices.Clone(layers), func(l Layer) bool { return l.Kind != kind })
}

// totalsKey stands for all that the totals are made from.
func totalsKey(record Record, layers []Layer) string {
	key := store.NewKey(record.Key, record.Census != nil)
	for _, l := range layers {
		key.Add(l.Kind, l.Name, l.Units)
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
	layers, covered := Totalled(m.Layers), 0
	for _, t := range p.tiles {
		covered += t.covered
	}
	predictor, err := m.predictor()
	if err != nil {
		return err
	}
	seed := m.Fit.Summary.Settings.MCMC.Seed
	draws, drawn, err := areaDraws(layers, covered, func(layers []Layer, s lattice) (halves, error) {
		return m.drawSample(ctx, p.tiles, predictor.Joint(Targets(layers), seed), s)
	})
	if err != nil {
		return err
	}
	hectare := 1e4 / m.Area.Grid.CellArea() // in pixels
	zone := Zone{Hectares: float64(covered) / hectare}
	if census := p.record.Census; census != nil {
		zone.Extrapolated = &census.Extrapolation().Share
	}
	totals := &store.Totals{Hectares: zone.Hectares, Unmapped: float64(p.record.Pixels-covered) / hectare, Drawn: drawn}
	var names []string
	for i, l := range layers {
		e := centred(draws[i], float64(p.record.Layers[slices.IndexFunc(p.record.Layers, l.is)].Mean), m.Level)
		names, zone.Means = append(names, l.Name), append(zone.Means, e)
		totals.Quantities = append(totals.Quantities, NewTotal(l.Name, l.Units, zone.Hectares, e.Mean, e.Lower, e.Upper))
	}
	if err := writeTotals(m.Folder.Out(TotalsFile), names, zone); err != nil {
		return err
	}
	p.record.Totals, p.record.Seconds = totals, p.record.Seconds+clock.Claim()
	if err := m.Folder.WriteNote(recordFile, p.record); err != nil {
		return err
	}
	return m.Folder.Ledger().Note(totalsKey(p.record, layers), TotalsFile)
}

// writeTotals writes one row, with the columns that zonal gives a polygon.
func writeTotals(path string, names []string, zone Zone) error {
	layer := &vector.Layer{Features: make([]vector.Feature, 1)}
	Attach(layer, names, []Zone{zone})
	var header []string
	for _, field := range layer.Fields {
		header = append(header, field.Name)
	}
	return table.WriteFile(path, table.Unique(header), func(w *table.Writer) error { return w.Row(layer.Features[0].Values...) })
}

// centred returns the interval of an area's draws, moved so that their mean is that of the mean map. The two differ by
// the chance of the draws and of the sample. Draws that are never negative are scaled, so that they stay so.
func centred(draws []float64, mean float64, level Level) Estimate {
	draws = slices.Sorted(slices.Values(draws))
	if own := stat.Mean(draws, nil); draws[0] >= 0 && own > 0 && mean >= 0 {
		floats.Scale(mean/own, draws)
	} else {
		floats.AddConst(mean-own, draws)
	}
	lower, upper := level.Tails()
	return Estimate{Mean: mean, Lower: quantile(draws, lower), Upper: quantile(draws, upper)}
}

// areaDraws returns for each layer the draws of its mean over an area of so many pixels, and the size of the largest
// sample that it took.
func areaDraws(layers []Layer, pixels int, sample func([]Layer, lattice) (halves, error),
) (draws [][]float64, drawn int, err error) {
	draws = make([][]float64, len(layers))
	for step := max(pixels/firstSample, 1); slices.ContainsFunc(draws, func(d []float64) bool { return d == nil }); {
		var open []int
		var asked []Layer
		for i, l := range layers {
			if draws[i] == nil {
				open, asked = append(open, i), append(asked, l)
			}
		}
		h, err := sample(asked, newLattice(step))
		if err != nil {
			return nil, 0, err
		}
		drawn = h[0].pixels + h[1].pixels
		worst := 0.0
		for k, i := range open {
			means, share := h.means(k, len(open), 1/float64(step))
			if step == 1 || share <= samplingShare {
				draws[i] = means
			} else {
				worst = max(worst, min(share, 1))
			}
		}
		// The variance of sampling falls in proportion to the step, and the rest stays. The new step aims well below the limit.
		rest := max(1-worst, 0.1)
		step = max(1, min(step/2, int(float64(step)*rest*samplingShare/2/max(worst, samplingShare))))
	}
	return draws, drawn, nil
}

// A lattice picks one pixel in step, and deals those into two halves that each cover the area evenly. Each row is
// shifted by the golden section, so that the lattice lines up neither with LiDAR strips nor with a mask's edges.
type lattice struct{ step, shift int }

func newLattice(step int) lattice {
	shift := max(1, int(math.Round(2*float64(step)/math.Phi/math.Phi)))
	for gcd(shift, 2*step) != 1 {
		shift++
	}
	return lattice{step, shift}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// half returns the half, 0 or 1, that has a pixel, and whether the pixel is picked at all.
func (s lattice) half(column, row int) (half int, picked bool) {
	position := (column + s.shift*row) % (2 * s.step)
	return position / s.step, position%s.step == 0
}

// halves hold the sums of the draws over each half of a sample, as layers × draws.
type halves [2]struct {
	pixels int
	sums   []float64
}

func (h *halves) add(half, pixels int, sums []float64) {
	if h[half].pixels += pixels; h[half].sums == nil {
		h[half].sums = slices.Clone(sums)
	} else if pixels > 0 {
		floats.Add(h[half].sums, sums)
	}
}

// means returns the draws of the sample's mean, for one of so many layers, and the share of their variance that is due
// to sampling this fraction of the pixels.
//
// Half the difference between the halves' means has the variance that sampling gives their common mean, where the
// pixels' errors are independent. Where they are correlated it has more, so the share errs on the high side.
func (h halves) means(layer, layers int, fraction float64) (means []float64, share float64) {
	draws := max(len(h[0].sums), len(h[1].sums)) / layers
	means, differences := make([]float64, draws), make([]float64, draws)
	for half, sign := range []float64{1, -1} {
		if n := h[half].pixels; n > 0 {
			sums := h[half].sums[layer*draws:][:draws]
			floats.AddScaled(means, 1/float64(h[0].pixels+h[1].pixels), sums)
			floats.AddScaled(differences, sign/2/float64(n), sums)
		}
	}
	const fewest = 100 // a mask may slip between the lattice's pixels
	if min(h[0].pixels, h[1].pixels) < fewest {
		return means, 1
	}
	if share = (1 - fraction) * stat.Variance(differences, nil) / stat.Variance(means, nil); math.IsNaN(share) {
		return means, 0 // the draws do not vary
	}
	return means, share
}

// drawSample sums the draws at a lattice's pixels. It adds in the tiles' order, so the threads change no digit.
func (m *Mapper) drawSample(ctx context.Context, tiles []tile, joint predict.JointDraws, s lattice) (all halves, err error) {
	task := m.Progress.StartMinor("totals", len(tiles))
	defer task.Done()
	for batch := range slices.Chunk(tiles, 256) {
		parts := make([]halves, len(batch))
		err := m.eachReading(ctx, len(batch), func(_ context.Context, i int, r *survey.AreaReader) error {
			defer task.Add(1)
			pixels, err := r.Read(batch[i].window)
			if err == nil {
				parts[i], err = drawTile(batch[i], pixels, joint, s)
			}
			return err
		})
		if err != nil {
			return all, err
		}
		for _, part := range parts {
			all.add(0, part[0].pixels, part[0].sums)
			all.add(1, part[1].pixels, part[1].sums)
		}
	}
	return all, nil
}

func drawTile(t tile, pixels *survey.Pixels, joint predict.JointDraws, s lattice) (h halves, err error) {
	var rows, inHalf []int
	for i, cell := range pixels.Cells {
		half, picked := s.half(t.window.Min.X+cell%t.window.Dx(), t.window.Min.Y+cell/t.window.Dx())
		if picked && hasCovariates(pixels, i) {
			rows, inHalf = append(rows, i), append(inHalf, half)
		}
	}
	if len(rows) == 0 {
		return h, nil
	}
	var values []float64
	err = joint.Tile(pixels.Places.Subset(rows), func(place int, draws []float32) {
		values = values[:0]
		for _, v := range draws {
			values = append(values, float64(v))
		}
		h.add(inHalf[place], 1, values)
	})
	return h, err
}

// NewTotal returns the Total of a quantity with the given mean and interval over so many hectares.
func NewTotal(name, units string, hectares, mean, lower, upper float64) store.Total {
	t := store.Total{
		Name: name, Units: units, Mean: store.Number(mean), MeanLower: store.Number(lower), MeanUpper: store.Number(upper),
		Total: store.Number(hectares * mean), TotalLower: store.Number(hectares * lower), TotalUpper: store.Number(hectares * upper),
	}
	if amount, perHectare, ok := totals.PerArea(units); ok && perHectare == 1 {
		t.TotalUnits = amount
	} else if units != "" {
		t.TotalUnits = units + " × ha"
	}
	return t
}

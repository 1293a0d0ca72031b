package maps

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

// mosaic writes the pending layers' maps from the stored tiles, and records each layer as it is finished.
func (m *Mapper) mosaic(ctx context.Context, p *plan, clock *parallel.Clock) error {
	type job struct {
		layer     int
		statistic string
	}
	var jobs []job
	for i, l := range p.pending {
		for _, statistic := range l.statistics() {
			jobs = append(jobs, job{i, statistic})
		}
	}
	for _, t := range p.tiles {
		p.record.Seconds += t.stored.Seconds
	}
	task := m.Progress.Start("writing maps", len(jobs))
	defer task.Done()
	var mu sync.Mutex
	ledger, written, valued := m.Folder.Ledger(), make([]int, len(p.pending)), make([]int, len(p.pending))
	return parallel.Each(ctx, m.Threads, len(jobs), func(ctx context.Context, i, _ int) error {
		j, l := jobs[i], p.pending[jobs[i].layer]
		pixels, err := m.writeMap(ctx, p, l, j.statistic)
		if err != nil {
			return err
		}
		task.Add(1)
		mu.Lock()
		defer mu.Unlock()
		if j.statistic == "median" {
			valued[j.layer] = pixels
		}
		if written[j.layer]++; written[j.layer] < len(l.Files) {
			return nil
		}
		l.Pixels, l.Mean, l.Shares = valued[j.layer], meanOf(l.block("mean"), p.tiles), map[string]store.Number{}
		for _, t := range l.Thresholds {
			l.Shares[t.Name] = meanOf(l.block(t.Name), p.tiles)
		}
		p.record.Layers = append(p.record.Layers, l.Layer)
		slices.SortStableFunc(p.record.Layers, func(a, b store.Layer) int { return m.rank(a) - m.rank(b) })
		p.record.Seconds += clock.Claim()
		if err := ledger.Note(layerKey(p.record.Key, l.Layer), files(l.Layer)...); err != nil {
			return err
		}
		return m.Folder.WriteNote(recordFile, p.record)
	})
}

// meanOf returns the mean of a block's values over the ground that has all its covariates.
func meanOf(block string, tiles []tile) store.Number {
	var sum, hectares store.Number
	for _, t := range tiles {
		sum, hectares = sum+t.stored.Sums[slices.Index(t.stored.Layers, block)], hectares+store.Number(t.hectares)
	}
	return sum / hectares
}

// rank is a layer's place among those wanted now. Those left from earlier runs come last.
func (m *Mapper) rank(l store.Layer) int {
	if i := slices.IndexFunc(m.Layers, func(w Layer) bool { return w.is(l) }); i >= 0 {
		return i
	}
	return len(m.Layers)
}

// writeMap writes one map and its style, and returns the number of pixels that have a value.
func (m *Mapper) writeMap(ctx context.Context, p *plan, l Layer, statistic string) (pixels int, err error) {
	const sampled = 50_000 // values that decide the style's stretch
	var sample []float32
	path, stride := m.Folder.Out(l.Files[statistic]), p.record.Pixels/sampled+1
	err = raster.WriteCOG(path, m.spec(l, statistic), func(w *raster.Writer) error {
		for _, t := range p.tiles {
			all, err := t.stored.Pixels(l.block(statistic))
			if err != nil {
				return err
			}
			values := plane(all, statistic)
			for _, v := range values {
				if math.Abs(float64(v)) <= math.MaxFloat32 {
					if pixels++; (pixels-1)%stride == 0 {
						sample = append(sample, v)
					}
				}
			}
			if err := errors.Join(w.Write(t.window, values), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	if statistic == dominant {
		return pixels, host.WriteFile(stylePath(path), func(w io.Writer) error { return writeClasses(w, partClasses(l.Parts)) })
	}
	scale, legend := Stretch(rampFor(l, statistic), sample), strings.TrimSpace(l.Units+" "+m.Level.Caption(statistic))
	if !slices.Contains(store.Statistics[:], statistic) {
		scale, legend = Scale{Ramp: AmountRamp, High: 1}, ""
	}
	return pixels, host.WriteFile(stylePath(path), func(w io.Writer) error { return writeStyle(w, scale, legend) })
}

// plane returns one statistic of a tile's layer, whose values it may overwrite.
func plane(all []float32, statistic string) []float32 {
	n := len(all) / planes
	lower, upper := all[lowerPlane*n:][:n], all[upperPlane*n:][:n]
	switch statistic {
	case "lower":
		return lower
	case "upper":
		return upper
	case "median":
		return all[medianPlane*n:][:n]
	case "sd":
		return all[sdPlane*n:][:n]
	case "ci_width":
		for i := range upper {
			upper[i] -= lower[i]
		}
		return upper
	default:
		return all
	}
}

func rampFor(l Layer, statistic string) Ramp {
	switch {
	case statistic == "ci_width" || statistic == "sd":
		return UncertaintyRamp
	case l.Kind == store.Factor:
		return SignedRamp
	case l.Change:
		return ChangeRamp
	default:
		return AmountRamp
	}
}

// spec gives a map its provenance. It has no date or path, so that equal fits give equal files.
func (m *Mapper) spec(l Layer, statistic string) raster.Spec {
	s := m.Fit.Summary
	spec := raster.Spec{
		Grid:  m.Area.FileGrid,
		Bands: []raster.Band{{Name: l.Name + "_" + statistic, Unit: l.Units}},
		Metadata: map[string]string{
			"TIFFTAG_SOFTWARE": "sfmap " + host.Version,
			"SFMAP_QUANTITY":   l.Name,
			"SFMAP_STATISTIC":  m.Level.Meaning(statistic),
			"SFMAP_LEVEL":      strconv.FormatFloat(float64(m.Level), 'g', -1, 64),
			"SFMAP_FIT":        s.Fit,
			"SFMAP_CONVERGED":  strconv.FormatBool(s.Converged),
			"SFMAP_SITES":      strconv.Itoa(s.Sites),
			"SFMAP_PLOTS":      strconv.Itoa(s.Plots),
			"SFMAP_FACTORS":    strconv.Itoa(s.Factors),
			"SFMAP_DRAWS":      strconv.Itoa(s.Kept),
			"SFMAP_PRESET":     s.Settings.Model.Preset,
			"SFMAP_SEED":       strconv.FormatUint(s.Settings.MCMC.Seed, 10),
		},
	}
	if statistic == dominant {
		spec.Bands[0].Unit, spec.Metadata["SFMAP_STATISTIC"] = "", "the part with the greatest mean"
		for _, class := range partClasses(l.Parts) {
			spec.Classes = append(spec.Classes, class.Label)
		}
	} else if l.Files[statistic] != "" && !slices.Contains(store.Statistics[:], statistic) {
		spec.Bands[0].Unit, spec.Metadata["SFMAP_STATISTIC"] = "", "probability for a plot anywhere in the pixel: "+statistic
	}
	return spec
}

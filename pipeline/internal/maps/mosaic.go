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
func (m *Mapper) mosaic(ctx context.Context, p *plan, stored []*store.Tile, clock *parallel.Clock) error {
	const each = len(store.Statistics)
	task := m.Progress.Start("writing maps", each*len(p.pending))
	defer task.Done()
	var mu sync.Mutex
	ledger, written, valued := m.Folder.Ledger(), make([]int, len(p.pending)), make([]int, len(p.pending))
	return parallel.Each(ctx, m.Threads, each*len(p.pending), func(ctx context.Context, i, _ int) error {
		l := p.pending[i/each]
		pixels, err := m.writeMap(ctx, p, stored, l, store.Statistics[i%each])
		if err != nil {
			return err
		}
		task.Add(1)
		mu.Lock()
		defer mu.Unlock()
		if i%each == 0 {
			valued[i/each] = pixels
		}
		if written[i/each]++; written[i/each] < each {
			return nil
		}
		l.Pixels, l.Mean = valued[i/each], meanOf(l, p.tiles, stored)
		p.record.Layers = append(p.record.Layers, l.Layer)
		slices.SortStableFunc(p.record.Layers, func(a, b store.Layer) int { return m.rank(a) - m.rank(b) })
		p.record.Seconds += clock.Claim()
		if err := ledger.Note(layerKey(p.record.Key, l.Layer), files(l.Layer)...); err != nil {
			return err
		}
		return m.Folder.WriteNote(recordFile, p.record)
	})
}

// meanOf returns the mean of a layer's mean map, over the pixels that have all their covariates.
func meanOf(l Layer, tiles []tile, stored []*store.Tile) store.Number {
	var sum, pixels store.Number
	for i, t := range stored {
		sum, pixels = sum+t.Sums[slices.Index(t.Layers, l.Stem)], pixels+store.Number(tiles[i].covered)
	}
	return sum / pixels
}

// rank is a layer's place among those wanted now. Those left from earlier runs come last.
func (m *Mapper) rank(l store.Layer) int {
	if i := slices.IndexFunc(m.Layers, func(w Layer) bool { return w.is(l) }); i >= 0 {
		return i
	}
	return len(m.Layers)
}

// writeMap writes one map and its style, and returns the number of pixels that have a value.
func (m *Mapper) writeMap(
	ctx context.Context, p *plan, stored []*store.Tile, l Layer, statistic string,
) (pixels int, err error) {
	const sampled = 50_000 // values that decide the style's stretch
	var sample []float32
	path, stride := m.Folder.Out(l.Files[statistic]), p.record.Pixels/sampled+1
	err = raster.WriteCOG(path, m.spec(l, statistic), func(w *raster.Writer) error {
		for i, t := range p.tiles {
			all, err := stored[i].Pixels(l.Stem)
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
	scale := Stretch(rampFor(l, statistic), sample)
	legend := strings.TrimSpace(l.Units + " " + m.Level.caption(statistic))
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
	case "mean":
		return all[meanPlane*n:][:n]
	case "sd":
		return all[sdPlane*n:][:n]
	case "ci_width":
		for i := range upper {
			upper[i] -= lower[i]
		}
		return upper
	default:
		return all[medianPlane*n:][:n]
	}
}

func rampFor(l Layer, statistic string) Ramp {
	switch {
	case statistic == "ci_width" || statistic == "sd":
		return UncertaintyRamp
	case l.Kind == store.Factor:
		return SignedRamp
	default:
		return AmountRamp
	}
}

// spec gives a map its provenance. It has no date or path, so that equal fits give equal files.
func (m *Mapper) spec(l Layer, statistic string) raster.Spec {
	s := m.Fit.Summary
	return raster.Spec{
		Grid:  m.Area.FileGrid,
		Bands: []raster.Band{{Name: l.Name + "_" + statistic, Unit: l.Units}},
		Metadata: map[string]string{
			"TIFFTAG_SOFTWARE": "sfmap " + host.Version,
			"SFMAP_QUANTITY":   l.Name,
			"SFMAP_STATISTIC":  m.Level.meaning(statistic),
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
}

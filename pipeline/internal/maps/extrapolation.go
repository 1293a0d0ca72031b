package maps

import (
	"context"
	"io"
	"math"
	"slices"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

// ExtrapolationFile is the map of how unlike the model's data each pixel is, relative to the output folder.
const ExtrapolationFile = mapsDir + "extrapolation.tif"

// A Census counts the pixels that have all their covariates.
type Census struct {
	Distances    applicability.Distances `json:"distances"` // from the LiDAR
	Outside      int                     `json:"outside"`   // the area of applicability
	CellHectares float64                 `json:"cell_ha"`
}

// FlownShare returns the share of the pixels that hold LiDAR.
func (c *Census) FlownShare() float64 {
	return float64(c.Distances.Flown) / float64(c.Distances.Total())
}

// Extrapolation sums up the extrapolation map.
func (c *Census) Extrapolation() *store.Extrapolation {
	outside := float64(c.Outside)
	return &store.Extrapolation{
		File: ExtrapolationFile, Share: outside / float64(c.Distances.Total()), Hectares: outside * c.CellHectares,
	}
}

// settleExtrapolation writes the extrapolation map where it is missing or out of date.
func (m *Mapper) settleExtrapolation(ctx context.Context, p *plan, clock *parallel.Clock) error {
	if p.record.Census != nil || m.Judge == nil {
		return nil
	}
	judge, err := m.Judge(ctx)
	if err != nil || judge == nil {
		return err
	}
	windows := make([]raster.Window, len(p.tiles))
	for i, t := range p.tiles {
		windows[i] = t.window
	}
	path := m.Folder.Out(ExtrapolationFile)
	if err := raster.WriteCOG(path, m.extrapolationSpec(), func(w *raster.Writer) (err error) {
		p.record.Census, err = m.census(ctx, judge, windows, w.Write)
		return err
	}); err != nil {
		return err
	}
	writeStyle := func(w io.Writer) error { return writeClasses(w, ExtrapolationClasses) }
	if err := host.WriteFile(stylePath(path), writeStyle); err != nil {
		return err
	}
	p.record.Seconds += clock.Claim()
	if err := m.Folder.WriteNote(recordFile, p.record); err != nil {
		return err
	}
	return m.Folder.Ledger().Note(p.record.Key, extrapolationFiles...)
}

var extrapolationFiles = []string{ExtrapolationFile, stylePath(ExtrapolationFile)}

func (m *Mapper) extrapolationSpec() raster.Spec {
	spec := m.spec(Layer{}, "")
	spec.Bands = []raster.Band{{Name: "extrapolation"}}
	spec.Metadata["SFMAP_QUANTITY"] = "extrapolation"
	spec.Metadata["SFMAP_STATISTIC"] = "dissimilarity index over its threshold; above 1 is outside the area of applicability"
	delete(spec.Metadata, "SFMAP_LEVEL")
	return spec
}

// Distances counts the area's pixels by their distance from the LiDAR. It needs only the Area, Threads and Progress.
func (m *Mapper) Distances(ctx context.Context, lidar applicability.LiDAR) (applicability.Distances, error) {
	discard := func(raster.Window, []float32) error { return nil }
	census, err := m.census(ctx, applicability.NewJudge(&applicability.Domain{}, lidar), Windows(m.Area.Grid), discard)
	return census.Distances, err
}

// census judges the windows' pixels, and hands each window's index to write, in their order.
func (m *Mapper) census(
	ctx context.Context, judge *applicability.Judge, windows []raster.Window, write func(raster.Window, []float32) error,
) (*Census, error) {
	task := m.Progress.StartMinor("extrapolation", len(windows))
	defer task.Done()
	area := *m.Area
	area.Surroundings = false
	bare, all := Mapper{Area: &area, Threads: m.Threads}, &Census{CellHectares: area.Grid.CellArea() / 1e4}
	for batch := range slices.Chunk(windows, 256) {
		values, parts := make([][]float32, len(batch)), make([]Census, len(batch))
		err := bare.eachReading(ctx, len(batch), func(_ context.Context, i int, r *survey.AreaReader) error {
			defer task.Add(1)
			pixels, err := r.Read(batch[i])
			if err == nil {
				values[i], parts[i], err = judgeTile(judge, raster.Cells(batch[i]), pixels)
			}
			return err
		})
		for i := 0; i < len(batch) && err == nil; i++ {
			all.Distances.Add(parts[i].Distances)
			all.Outside += parts[i].Outside
			err = write(batch[i], values[i])
		}
		if err != nil {
			return all, err
		}
	}
	return all, nil
}

func judgeTile(judge *applicability.Judge, cells int, pixels *survey.Pixels) (values []float32, c Census, err error) {
	var index []float32
	index, c.Distances, err = judge.Places(pixels.Places)
	values = slices.Repeat([]float32{float32(math.NaN())}, cells)
	for i, v := range index {
		if values[pixels.Cells[i]] = v; applicability.Outside(v) {
			c.Outside++
		}
	}
	return values, c, err
}

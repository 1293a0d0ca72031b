package maps

import (
	"context"
	"errors"
	"io"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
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
	return float64(c.Distances.Flown) / float64(max(c.Distances.Total(), 1))
}

// Extrapolation sums up the extrapolation map.
func (c *Census) Extrapolation() *store.Extrapolation {
	outside := float64(c.Outside)
	return &store.Extrapolation{
		File: ExtrapolationFile, Share: outside / float64(max(c.Distances.Total(), 1)), Hectares: outside * c.CellHectares,
	}
}

// writeExtrapolation joins the judged tiles into the extrapolation map.
func (m *Mapper) writeExtrapolation(ctx context.Context, p *plan, clock *parallel.Clock) error {
	path := m.Folder.Out(ExtrapolationFile)
	err := raster.WriteCOG(path, m.extrapolationSpec(), func(w *raster.Writer) error {
		for _, t := range p.tiles {
			values, err := t.judged.Pixels(ExtrapolationFile)
			if err != nil {
				return err
			}
			if err := errors.Join(w.Write(t.window, values), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	p.record.Census = censusOf(p.tiles)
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
	tiles, err := m.read(ctx, Windows(m.Area), pass{judge: applicability.NewJudge(&applicability.Domain{}, lidar)})
	return censusOf(tiles).Distances, err
}

func censusOf(tiles []tile) *Census {
	all, hectares := &Census{}, 0.0
	for _, t := range tiles {
		all.Distances.Add(t.census.Distances)
		all.Outside, hectares = all.Outside+t.census.Outside, hectares+t.hectares
	}
	all.CellHectares = hectares / float64(max(all.Distances.Total(), 1))
	return all
}

// judgeTile judges a tile's pixels at their centres.
func (m *Mapper) judgeTile(t *tile, c cutTile, do pass) error {
	index, distances, err := do.judge.Places(c.Places.Subset(dataset.Rows(0, len(c.Cells))))
	if err != nil {
		return err
	}
	values := blank(c.cells)
	for i, v := range index {
		if values[c.Cells[i]] = v; applicability.Outside(v) {
			t.census.Outside++
		}
	}
	if t.census.Distances = distances; do.clock != nil {
		t.judged, err = m.storeTile(t.key+"-judged", store.TileHead{Layers: []string{ExtrapolationFile}}, [][]float32{values})
	}
	return err
}

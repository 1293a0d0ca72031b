package satellite

import (
	"context"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/raster"
)

// Write saves a window of the tasseled cap as a GeoTIFF, and counts its pixels.
func (c *Composite) Write(
	ctx context.Context, path string, window raster.Window, rep message.Reporter,
) (Census, error) {
	spec := raster.Spec{Grid: c.Grid.Crop(window), Metadata: map[string]string{"SOURCE": c.Description()}}
	for _, name := range Names {
		spec.Bands = append(spec.Bands, raster.Band{Name: name})
	}
	strips := c.strips(window)
	task := rep.Start("tasseled cap", len(strips))
	defer task.Done()
	var census Census
	err := raster.WriteGeoTIFF(path, spec, func(out *raster.Writer) error {
		for _, w := range strips {
			if err := ctx.Err(); err != nil {
				return err
			}
			task.Add(1)
			if !slices.ContainsFunc(c.scenes, func(s *placedScene) bool { return s.reach.Overlaps(w) }) {
				census[Fill] += raster.Cells(w)
				continue
			}
			indices, sky, err := c.readOnce(w)
			if err != nil {
				return err
			}
			for _, kind := range sky {
				census[kind]++
			}
			if err := out.Write(w.Sub(window.Min), indices); err != nil {
				return err
			}
		}
		return nil
	})
	return census, err
}

// strips cuts a window into the pieces that Write reads at once. Landsat's files may be stored in rows, so a strip is
// as wide as a scene. Sentinel-2's are tiled by 1024 of their finest cells, which are slow to decode twice.
func (c *Composite) strips(window raster.Window) []raster.Window {
	if c.scenes[0].product.mixedCells {
		return raster.Tiles(window, 2048, 512)
	}
	return raster.Tiles(window, 10240, 256)
}

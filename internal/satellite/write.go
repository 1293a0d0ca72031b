package satellite

import (
	"context"

	"sfmap/internal/progress"
	"sfmap/internal/raster"
)

// A Census counts pixels by their Sky.
type Census [3]int

// Write saves a window of the scene's tasseled cap as a GeoTIFF, and counts its pixels.
func (s *Scene) Write(ctx context.Context, path string, window raster.Window, rep progress.Reporter) (Census, error) {
	spec := raster.Spec{Grid: s.Grid.Crop(window), Metadata: map[string]string{"SOURCE": s.Description()}}
	for _, name := range Names {
		spec.Bands = append(spec.Bands, raster.Band{Name: name})
	}
	rows := raster.Tiles(window, window.Dx(), 256)
	task := rep.Start("tasseled cap", len(rows))
	defer task.Done()
	var census Census
	err := raster.WriteGeoTIFF(path, spec, func(out *raster.Writer) error {
		for _, w := range rows {
			indices, sky, err := s.Read(w)
			if err != nil {
				return err
			}
			for _, kind := range sky {
				census[kind]++
			}
			if err := out.Write(w.Sub(window.Min), indices); err != nil {
				return err
			}
			task.Add(1)
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return nil
	})
	return census, err
}

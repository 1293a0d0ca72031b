package main

import (
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/crs"
	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
	"sfmap/internal/satellite"
)

var _ = register(tasseledCapCommand)

func tasseledCapCommand() *cli.Command {
	return &cli.Command{
		Name:      "tasseled-cap",
		Usage:     "compute brightness, greenness and wetness from a Landsat scene's MTL file, folder or .tar",
		ArgsUsage: "MTL",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "to", Usage: "write the GeoTIFF to `FILE`"},
			&cli.StringFlag{Name: "extent", Usage: "keep only `XMIN,YMIN,XMAX,YMAX`, in the scene's CRS", DefaultText: "the whole scene"},
		},
		Action: tasseledCap,
	}
}

func tasseledCap(c *cli.Context) error {
	path, err := oneArgument(c)
	if err != nil {
		return err
	}
	if err := needFlags(c, "to"); err != nil {
		return err
	}
	scene, err := satellite.Open(path)
	if err != nil {
		return err
	}
	defer scene.Close()
	if err := checkGeoTIFFTarget(c.String("to"), scene.Files()...); err != nil {
		return err
	}
	window, err := extentWindow(c.String("extent"), scene.Grid)
	if err != nil {
		return err
	}
	census, err := scene.Write(c.Context, c.String("to"), window, reporter(c))
	if err != nil {
		return err
	}
	if census[satellite.Cloud] >= census[satellite.Clear] {
		reporter(c).Warnf("%s: half or more of what was imaged is under cloud or shadow, and has no values. A clearer scene would map more", path)
	}
	return printf(c, "%s: %s. %s pixels are clear; %s under cloud or shadow and %s of fill are no-data\n", c.String("to"), scene.Description(),
		progress.Count(census[satellite.Clear]), progress.Count(census[satellite.Cloud]), progress.Count(census[satellite.Fill]))
}

func extentWindow(text string, grid raster.Grid) (w raster.Window, err error) {
	if text == "" {
		return grid.All(), nil
	}
	var box crs.Box
	parts := strings.Split(text, ",")
	for i := 0; i < len(box) && len(parts) == len(box) && err == nil; i++ {
		box[i], err = strconv.ParseFloat(strings.TrimSpace(parts[i]), 64)
	}
	if err == nil && !box.Empty() && len(parts) == len(box) {
		w = grid.Cover(box)
	}
	if w.Empty() {
		return w, message.Inputf("--extent %s: give XMIN,YMIN,XMAX,YMAX of an area in the scene, which covers %v in %s", text, grid.Bounds(), grid.CRS.Name())
	}
	return w, nil
}

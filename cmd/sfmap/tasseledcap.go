package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/satellite"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

var _ = register(tasseledCapCommand)

func tasseledCapCommand() *cli.Command {
	return &cli.Command{
		Name:      "tasseled-cap",
		Usage:     "compute brightness, greenness and wetness from Landsat, Sentinel-2 or HLS scenes, as their median",
		ArgsUsage: "SCENE...",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "to", Usage: "write the GeoTIFF to `FILE`"},
			&cli.StringFlag{
				Name: "extent", Usage: "keep only `XMIN,YMIN,XMAX,YMAX`, in the first scene's CRS",
				DefaultText: "all the scenes",
			},
		},
		Action: tasseledCap,
	}
}

func tasseledCap(c *cli.Context) error {
	if c.NArg() == 0 {
		return message.Inputf("sfmap tasseled-cap needs the folders or archives of one or more scenes. " +
			"See sfmap tasseled-cap --help")
	}
	if err := needFlags(c, "to"); err != nil {
		return err
	}
	var paths []string
	for _, argument := range c.Args().Slice() {
		paths = append(paths, config.Expand(argument, ".")...)
	}
	composite, err := satellite.Open(paths...)
	if err != nil {
		return err
	}
	defer composite.Close()
	to, rep := c.String("to"), reporter(c)
	if err := checkGeoTIFFTarget(to, composite.Files()...); err != nil {
		return err
	}
	window, err := extentWindow(c.String("extent"), composite.Grid)
	if err != nil {
		return err
	}
	for _, notice := range composite.Log.Notices {
		rep.Noticef("%s", notice)
	}
	for _, warning := range composite.Log.Warnings {
		rep.Warnf("%s", warning)
	}
	census, err := composite.Write(c.Context, to, window, rep)
	if err != nil {
		return err
	}
	if census.Hidden() >= census.Shown() {
		rep.Warnf("%s: half or more of what was imaged is under cloud, shadow or snow, and has no values. "+
			"More scenes, or clearer ones, would map more", to)
	}
	return printf(c, "%s: %s. %s\n", to, composite.Description(), describeCensus(census))
}

func describeCensus(census satellite.Census) string {
	count := func(kind satellite.Sky) string { return message.Thousands(census[kind]) }
	hidden := count(satellite.Cloud) + " under cloud or shadow"
	if census[satellite.Snow] > 0 {
		hidden += ", " + count(satellite.Snow) + " under snow"
	}
	if census[satellite.Saturated] > 0 {
		hidden += ", " + count(satellite.Saturated) + " saturated"
	}
	shown := message.Thousands(census.Shown()) + " pixels are clear"
	if census[satellite.Shaded] > 0 {
		shown += ", " + count(satellite.Shaded) + " of them dark ground or terrain shadow"
	}
	return fmt.Sprintf("%s; %s and %s of fill are no-data, so no scene saw %.3g%% of the ground",
		shown, hidden, count(satellite.Fill), 100*census.UnseenShare())
}

// extentWindow returns the cells of a grid that the text of --extent covers.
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
		return w, message.Inputf("--extent %s: give XMIN,YMIN,XMAX,YMAX of an area in the imagery, which covers %v in %s",
			text, crs.Box(grid.Bounds()), crs.CRS(grid.CRS).Name())
	}
	return w, nil
}

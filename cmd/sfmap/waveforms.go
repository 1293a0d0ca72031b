package main

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/pointcloud"
)

var _ = register(waveformsCommand)

func waveformsCommand() *cli.Command {
	d := pointcloud.Defaults()
	return &cli.Command{
		Name:      "waveforms",
		Usage:     "make a pseudo-waveform raster from LAS, LAZ or COPC files or X, Y, Z tables",
		ArgsUsage: "CLOUD...",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "to", Usage: "write the GeoTIFF to `FILE`"},
			&cli.StringFlag{
				Name:        "extent",
				Usage:       "keep only `XMIN,YMIN,XMAX,YMAX`, in the cloud's CRS, and skip files outside it",
				DefaultText: "the whole cloud",
			},
			&cli.Float64Flag{Name: "cell", Value: d.Cell, Usage: "use cells of `METRES` a side"},
			&cli.Float64Flag{Name: "bin", Value: d.Bin, Usage: "use height bins of `METRES`"},
			&cli.Float64Flag{
				Name: "top", Value: d.Top,
				Usage: "end the bins at `METRES`; higher returns count in the total only",
			},
			&cli.IntFlag{Name: "min-returns", Value: d.MinReturns, Usage: "make a cell with fewer than `N` returns no-data"},
			&cli.StringFlag{
				Name: "heights", Value: string(d.Heights),
				Usage: "take heights in this `WAY`: given (z as it is), ground (above class 2) or auto",
			},
			&cli.StringFlag{Name: "height-attribute", Usage: "take heights from the extra-bytes attribute or column `NAME`"},
			&cli.StringFlag{Name: "dem", Usage: "take heights above the terrain raster `FILE`"},
			&cli.StringFlag{
				Name:        "dem-unit",
				Usage:       "the `UNIT` of the DEM's values: m, ft or us-ft",
				DefaultText: "the DEM's, else that of z",
			},
			&cli.StringFlag{Name: "crs", Usage: "the `CRS` of clouds that state none, such as EPSG:32606, or local"},
			&cli.StringFlag{
				Name:        "z-unit",
				Usage:       "the `UNIT` of z: m, ft or us-ft",
				DefaultText: "the file's, else that of x and y",
			},
			&cli.StringFlag{Name: "plots", Usage: "also cut a waveform over each plot in `FILE`"},
			&cli.Float64Flag{Name: "radius", Usage: "the plots' radius in `METRES`", DefaultText: "none"},
			&cli.StringFlag{Name: "plots-crs", Usage: "the `CRS` of plots that state none", DefaultText: "the cloud's"},
			&cli.StringFlag{
				Name:        "plots-to",
				Usage:       "write the plots' waveforms to the CSV `FILE`",
				DefaultText: "the raster's name with _plots.csv",
			},
		},
		Action: waveforms,
	}
}

func waveforms(c *cli.Context) error {
	if c.NArg() == 0 {
		return message.Inputf("sfmap waveforms needs one or more LAS or LAZ files or X, Y, Z tables. " +
			"See sfmap waveforms --help")
	}
	opt, err := waveformOptions(c)
	if err != nil {
		return err
	}
	paths, err := pointcloud.Files(c.Args().Slice(), reporter(c))
	if err != nil {
		return err
	}
	inputs := slices.Concat(paths, []string{opt.DEM, opt.Plots})
	if err := cmp.Or(checkGeoTIFFTarget(opt.To, inputs...), host.CheckOutput(opt.PlotsTo, inputs...)); err != nil {
		return err
	}
	r, err := pointcloud.Waveforms(c.Context, paths, opt, reporter(c))
	if err != nil {
		return err
	}
	err = printf(c, "%s: %s cells with %d bins, from %s returns. Left out: %s cells with fewer than %d returns; "+
		"%s points that are withheld, noise or incomplete\n",
		opt.To, message.Thousands(r.Cells), r.Bins, message.Thousands(r.Returns),
		message.Thousands(r.Sparse), opt.MinReturns, message.Thousands(r.Unusable))
	if err != nil || opt.Plots == "" {
		return err
	}
	return printf(c, "%s: %s plots. To fit with them, name this file as plot_waveforms under [lidar]\n",
		opt.PlotsTo, message.Thousands(r.Plots))
}

func waveformOptions(c *cli.Context) (opt pointcloud.Options, err error) {
	if err := needFlags(c, "to"); err != nil {
		return opt, err
	}
	opt = pointcloud.Options{
		To: c.String("to"), Cell: c.Float64("cell"), Bin: c.Float64("bin"), Top: c.Float64("top"),
		MinReturns: c.Int("min-returns"), Heights: pointcloud.Heights(c.String("heights")), DEM: c.String("dem"),
		Plots: c.String("plots"), Radius: c.Float64("radius"), Threads: threads(c),
		HeightAttribute: c.String("height-attribute"),
	}
	if opt.Plots != "" {
		opt.PlotsTo = cmp.Or(c.String("plots-to"), strings.TrimSuffix(opt.To, filepath.Ext(opt.To))+"_plots.csv")
		if !strings.EqualFold(filepath.Ext(opt.PlotsTo), ".csv") {
			return opt, message.Inputf("--plots-to %s: give a name that ends in .csv", opt.PlotsTo)
		}
	}
	for flag, unit := range map[string]*float64{"z-unit": &opt.ZUnit, "dem-unit": &opt.DEMUnit} {
		if *unit = pointcloud.UnitNamed(c.String(flag)); *unit == 0 && c.String(flag) != "" {
			return opt, message.Inputf("--%s %s: choose m, ft or us-ft", flag, c.String(flag))
		}
	}
	if opt.Extent, err = cloudExtent(c.String("extent")); err != nil {
		return opt, err
	}
	if opt.CRS, err = crs.Parse(c.String("crs")); err != nil {
		return opt, message.Inputf("--crs: %w", err)
	}
	if opt.CRS != "" {
		opt.CRSZUnit = pointcloud.VerticalUnit(strings.TrimSpace(c.String("crs")))
	}
	if opt.PlotsCRS, err = crs.Parse(c.String("plots-crs")); err != nil {
		return opt, message.Inputf("--plots-crs: %w", err)
	}
	return opt, nil
}

// cloudExtent reads the flag --extent. It returns nil for empty text.
func cloudExtent(text string) (*crs.Box, error) {
	if text == "" {
		return nil, nil
	}
	var box crs.Box
	parts := strings.Split(text, ",")
	valid := len(parts) == len(box)
	for i := 0; valid && i < len(box); i++ {
		var err error
		box[i], err = strconv.ParseFloat(strings.TrimSpace(parts[i]), 64)
		valid = err == nil && !math.IsInf(box[i], 0)
	}
	if !valid || !(box[0] < box[2] && box[1] < box[3]) {
		return nil, message.Inputf("--extent %s: give four numbers, XMIN,YMIN,XMAX,YMAX, with each minimum below its maximum",
			text)
	}
	return &box, nil
}

package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/crs"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud"
	"sfmap/internal/pointcloud/las"
)

var _ = register(waveformsCommand)

func waveformsCommand() *cli.Command {
	d := pointcloud.Defaults()
	return &cli.Command{
		Name:      "waveforms",
		Usage:     "make a pseudo-waveform raster from LAS files or X, Y, Z tables",
		ArgsUsage: "CLOUD...",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "to", Usage: "write the GeoTIFF to `FILE`"},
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
			&cli.StringFlag{Name: "dem", Usage: "take heights above the terrain raster `FILE`"},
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
		return message.Inputf("sfmap waveforms needs one or more LAS files or X, Y, Z tables. See sfmap waveforms --help")
	}
	opt, err := waveformOptions(c)
	if err != nil {
		return err
	}
	paths := cloudFiles(c.Args().Slice())
	inputs := slices.Concat(paths, []string{opt.DEM, opt.Plots})
	if err := cmp.Or(checkGeoTIFFTarget(opt.To, inputs...), host.CheckOutput(opt.PlotsTo, inputs...)); err != nil {
		return err
	}
	r, err := pointcloud.Waveforms(c.Context, paths, opt, reporter(c))
	if err != nil {
		return err
	}
	if r.NoGround > 0 {
		reporter(c).Warnf("%s returns are left out for want of a ground elevation under them. "+
			"A --dem that covers them would keep them", message.Thousands(r.NoGround))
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
	}
	if opt.Plots != "" {
		opt.PlotsTo = cmp.Or(c.String("plots-to"), strings.TrimSuffix(opt.To, filepath.Ext(opt.To))+"_plots.csv")
		if !strings.EqualFold(filepath.Ext(opt.PlotsTo), ".csv") {
			return opt, message.Inputf("--plots-to %s: give a name that ends in .csv", opt.PlotsTo)
		}
	}
	var known bool
	units := map[string]float64{"": 0, "m": 1, "ft": las.Foot, "us-ft": las.SurveyFoot}
	if opt.ZUnit, known = units[c.String("z-unit")]; !known {
		return opt, message.Inputf("--z-unit %s: choose m, ft or us-ft", c.String("z-unit"))
	}
	if opt.CRS, err = crs.Parse(c.String("crs")); err != nil {
		return opt, message.Inputf("--crs: %w", err)
	}
	if opt.PlotsCRS, err = crs.Parse(c.String("plots-crs")); err != nil {
		return opt, message.Inputf("--plots-crs: %w", err)
	}
	return opt, nil
}

// cloudFiles expands folders and quoted globs, by which more tiles can be named than a command line holds.
func cloudFiles(arguments []string) (paths []string) {
	for _, argument := range arguments {
		var found []string
		if _, err := os.Stat(argument); err != nil {
			found, _ = filepath.Glob(argument)
		}
		entries, _ := os.ReadDir(argument)
		for _, e := range entries {
			if extension := strings.ToLower(filepath.Ext(e.Name())); extension == ".las" || extension == ".laz" {
				found = append(found, filepath.Join(argument, e.Name()))
			}
		}
		if found == nil {
			found = []string{argument}
		}
		paths = append(paths, found...)
	}
	return paths
}

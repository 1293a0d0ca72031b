package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/scaffold"
)

var _ = register(initCommand)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "write a commented configuration for your files",
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "lidar", Usage: "the LiDAR raster, table or GEDI `FILE`, or a glob in quotes; may be repeated"},
			&cli.StringFlag{Name: "plots", Usage: "the field plots' layer or table `FILE`"},
			&cli.StringFlag{
				Name: "variables", Usage: "the plots' columns to map, as `NAME,NAME`",
				DefaultText: "all that hold measurements",
			},
			&cli.StringSliceFlag{Name: "covariates", Usage: "a covariate raster `FILE`; may be repeated"},
			&cli.StringFlag{Name: "landsat", Usage: "a Landsat scene's `MTL` file, folder or .tar"},
			&cli.StringFlag{Name: "mask", Usage: "the raster or polygon `FILE` that says where to map"},
			&cli.StringFlag{Name: "crs", Usage: "the `CRS` of files that state none, such as EPSG:32606"},
			&cli.StringFlag{Name: "to", Value: "sfmap.toml", Usage: "write the configuration to `FILE`, or with - to standard output"},
		},
		Action: writeConfiguration,
	}
}

func writeConfiguration(c *cli.Context) error {
	if c.NArg() > 0 {
		return message.Inputf("sfmap init takes its files by flags, and %s has none. "+
			"Repeat the flag, or put a glob in quotes; --to names the configuration", c.Args().First())
	}
	if err := needFlags(c, "lidar"); err != nil {
		return err
	}
	files := scaffold.Files{
		LiDAR: c.StringSlice("lidar"), Rasters: c.StringSlice("covariates"),
		Plots: c.String("plots"), Landsat: c.String("landsat"), Mask: c.String("mask"), CRS: c.String("crs"),
	}
	for name := range strings.SplitSeq(c.String("variables"), ",") {
		if name = strings.TrimSpace(name); name != "" {
			files.Variables = append(files.Variables, name)
		}
	}
	to := c.String("to")
	if _, err := os.Lstat(to); err == nil || to == "" {
		return message.Inputf("%s: exists, and is left as it is. Remove it, or name another file with --to", filepath.Clean(to))
	}
	text, todo, err := scaffold.Draft(files, filepath.Dir(to))
	if err != nil {
		return err
	}
	for _, item := range todo {
		reporter(c).Warnf("%s", item)
	}
	if to == "-" {
		return printf(c, "%s", text)
	}
	if err := host.WriteBytes(to, text); err != nil {
		return err
	}
	return printf(c, "Wrote %s. Look it over, then: sfmap check %[1]s\n", to)
}

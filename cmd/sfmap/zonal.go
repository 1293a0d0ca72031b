package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"sfmap/internal/inputfile"
	"sfmap/internal/pipeline"
	"sfmap/internal/study"
)

var _ = register(zonalCommand)

func zonalCommand() *cli.Command {
	return configCommand("zonal", "give each polygon's means and totals, with intervals, from the stored fit",
		func(c *cli.Context, r *pipeline.Run) error {
			if err := needFlags(c, "zones", "to"); err != nil {
				return err
			}
			files, _ := study.Files(r.Config) // one that is absent cannot be lost
			inputs := slices.Concat(files.LiDAR, files.Plots, files.Covariates, files.Mask, []string{inputfile.OnDisk(c.String("zones"))})
			if err := checkTarget(c.String("to"), inputs...); err != nil {
				return err
			}
			return r.Zonal(c.Context, c.String("zones"), c.String("layer"), c.String("to"))
		},
		&cli.StringFlag{Name: "zones", Usage: "the layer of `POLYGONS`, in any CRS", TakesFile: true},
		&cli.StringFlag{Name: "layer", Usage: "the layer's `NAME`, in a source that has several"},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true})
}

package main

import (
	"github.com/urfave/cli/v2"

	"sfmap/pipeline"
)

var _ = register(zonalCommand)

func zonalCommand() *cli.Command {
	return configCommand("zonal", "give each polygon's means and totals, with intervals, from the stored fit",
		func(c *cli.Context, r request) error {
			if err := needFlags(c, "zones", "to"); err != nil {
				return err
			}
			zones := pipeline.Zones{Polygons: c.String("zones"), Layer: c.String("layer"), To: c.String("to")}
			return pipeline.Zonal(r.ctx, r.file, zones, r.options)
		},
		&cli.StringFlag{Name: "zones", Usage: "the layer of `POLYGONS`, in any CRS", TakesFile: true},
		&cli.StringFlag{Name: "layer", Usage: "the layer's `NAME`, in a source that has several"},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true})
}

package main

import (
	"github.com/urfave/cli/v2"

	"sfmap/pipeline"
)

var _ = register(zonalCommand)

func zonalCommand() *cli.Command {
	return configCommand("zonal", "give each zone's means and totals, with intervals, from the stored fit",
		func(c *cli.Context, r request) error {
			if err := needFlags(c, "zones", "to"); err != nil {
				return err
			}
			zones := pipeline.Zones{
				Polygons: c.String("zones"), Layer: c.String("layer"), To: c.String("to"),
				By: c.String("by"), Versus: c.String("versus"), Draws: c.String("draws"),
			}
			return pipeline.Zonal(r.ctx, r.file, zones, r.options)
		},
		&cli.StringFlag{Name: "zones", Usage: "the `FILE` of polygons, or a raster of classes, in any CRS", TakesFile: true},
		&cli.StringFlag{Name: "layer", Usage: "the layer's `NAME`, in a source that has several"},
		&cli.StringFlag{Name: "by", Usage: "total the polygons that share a value of `COLUMN` together"},
		&cli.StringFlag{Name: "versus", Usage: "add each mean's difference from that of the group or class `VALUE`"},
		&cli.StringFlag{Name: "draws", Usage: "write each zone's means in every joint draw to a CSV `FILE`", TakesFile: true},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true})
}

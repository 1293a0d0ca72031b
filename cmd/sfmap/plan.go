package main

import (
	"github.com/urfave/cli/v2"

	"sfmap/pipeline"
)

var _ = register(planCommand)

func planCommand() *cli.Command {
	return configCommand("plan", "draw places for new plots, and foretell the intervals that they would give",
		func(c *cli.Context, r request) error {
			plots := pipeline.NewPlots{
				Count: c.Int("plots"), Target: c.Float64("target"), Seed: c.Uint64("seed"),
				Within: c.String("within"), To: c.String("to"), Forecast: c.String("forecast"),
			}
			return printResult(c)(pipeline.PlanPlots(r.ctx, r.file, plots, r.options))
		},
		&cli.IntFlag{Name: "plots", Usage: "plan `N` new plots", DefaultText: "none"},
		&cli.Float64Flag{Name: "target", Usage: "plan as many as bring the area's means within ± `PERCENT`", DefaultText: "none"},
		&cli.Uint64Flag{Name: "seed", Value: 1, Usage: "draw the sample of this `NUMBER`"},
		&cli.StringFlag{Name: "within", Usage: "keep to the polygons of `FILE`, in any CRS", TakesFile: true},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` for the plots; its extension chooses the format, and may be .gpx",
			TakesFile: true},
		&cli.StringFlag{Name: "forecast", Usage: "write the intervals for several numbers of plots to a CSV `FILE`",
			TakesFile: true})
}

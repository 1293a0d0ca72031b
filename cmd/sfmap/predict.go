package main

import (
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/host/message"
	"sfmap/pipeline"
)

var _ = register(predictCommand)

func predictCommand() *cli.Command {
	return configCommand("predict", "predict every variable and band at points, from the stored fit",
		func(c *cli.Context, r request) error {
			if err := needFlags(c, "at", "to"); err != nil {
				return err
			}
			levels, err := quantiles(c)
			if err != nil {
				return err
			}
			points := pipeline.Points{At: c.String("at"), To: c.String("to"), Quantiles: levels}
			return pipeline.Predict(r.ctx, r.file, points, r.options)
		},
		&cli.StringFlag{Name: "at", Usage: "the table or layer of `POINTS`", TakesFile: true},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true},
		&cli.StringSliceFlag{Name: "quantiles",
			Usage: "add the quantiles at the `LEVELS`, such as 0.025,0.1, as NAME_q2.5 and NAME_q10"})
}

func quantiles(c *cli.Context) (levels []float64, err error) {
	for _, list := range c.StringSlice("quantiles") {
		for text := range strings.SplitSeq(list, ",") {
			level, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			if err != nil {
				return nil, message.Inputf("--quantiles %s: give numbers between 0 and 1, with commas between them, "+
					"such as 0.025,0.1", list)
			}
			levels = append(levels, level)
		}
	}
	return levels, nil
}

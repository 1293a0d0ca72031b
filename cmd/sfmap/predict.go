package main

import (
	"github.com/urfave/cli/v2"

	"sfmap/pipeline"
)

var _ = register(predictCommand)

func predictCommand() *cli.Command {
	return configCommand("predict", "predict every variable and band at points, from the stored fit",
		func(c *cli.Context, r request) error {
			if err := needFlags(c, "at", "to"); err != nil {
				return err
			}
			return pipeline.Predict(r.ctx, r.file, pipeline.Points{At: c.String("at"), To: c.String("to")}, r.options)
		},
		&cli.StringFlag{Name: "at", Usage: "the table or layer of `POINTS`", TakesFile: true},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true})
}

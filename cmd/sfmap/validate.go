package main

import (
	"strconv"

	"github.com/urfave/cli/v2"

	"sfmap/internal/message"
	"sfmap/internal/validate"
	"sfmap/pipeline"
)

var _ = register(validateCommand)

func validateCommand() *cli.Command {
	return configCommand("validate", "score held-out plots, or without plots held-out LiDAR, for each number of factors",
		func(c *cli.Context, r *pipeline.Run) error {
			v, err := validation(c)
			if err != nil {
				return err
			}
			card, err := r.Validate(c.Context, v)
			if err != nil {
				return err
			}
			return printf(c, "%s", card)
		},
		&cli.StringFlag{Name: "factors", Usage: "compare the numbers in `LIST`, such as 2,4-6", DefaultText: "1-8, as far as the data bear"},
		&cli.StringFlag{Name: "folds", Value: strconv.Itoa(pipeline.DefaultFolds), Usage: "deal the plots into `N` folds, or with loo leave out one at a time"},
		&cli.StringFlag{Name: "group", Usage: "keep plots with the same value of `COLUMN` in one fold"},
		&cli.Float64Flag{Name: "block", Usage: "hold out plots or sites by squares of `METRES` a side", DefaultText: "none"},
		&cli.Float64Flag{Name: "buffer", Usage: "predict without the LiDAR within `METRES`, as between strips", DefaultText: "none"},
		freshFlag(), checkpointFlag())
}

func validation(c *cli.Context) (v pipeline.Validation, err error) {
	v = pipeline.Validation{Folds: pipeline.LeaveOneOut, Group: c.String("group"), Block: c.Float64("block"), Buffer: c.Float64("buffer")}
	if text := c.String("folds"); text != "loo" {
		if v.Folds, err = strconv.Atoi(text); err != nil || v.Folds < 2 {
			return v, message.Inputf("--folds %s: give a whole number from 2 up, or loo to leave out one plot at a time", text)
		}
	}
	for _, name := range []string{"block", "buffer"} {
		if metres := c.Float64(name); !(metres >= 0 && metres <= 1e7) {
			return v, message.Inputf("--%s %g: give a distance in metres, from 0 to 10000000", name, metres)
		}
	}
	if c.IsSet("factors") {
		v.Factors, err = validate.ParseFactors(c.String("factors"))
	}
	return v, err
}

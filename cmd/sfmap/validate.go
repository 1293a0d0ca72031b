package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/message"
	"sfmap/pipeline"
)

var _ = register(validateCommand)

func validateCommand() *cli.Command {
	return configCommand("validate", "score the maps on held-out data, and then compare numbers of factors",
		func(c *cli.Context, r request) error {
			v, err := validation(c)
			if err != nil {
				return err
			}
			v.First = func(scores string) { _ = printf(c, "%s", scores) } // the last print reports a broken output
			return printResult(c)(pipeline.Validate(r.ctx, r.file, v, r.options))
		},
		&cli.StringFlag{
			Name: "factors", Usage: "compare the numbers in `LIST`, such as 2,4-6, or with 0 none",
			DefaultText: "1-8, as far as the data bear",
		},
		&cli.StringFlag{Name: "folds", Value: "10", Usage: "deal the plots into `N` folds, or with loo leave out one at a time"},
		&cli.StringFlag{Name: "group", Usage: "keep plots with the same value of `COLUMN` in one fold"},
		&cli.Float64Flag{Name: "block", Usage: "hold out plots or sites by squares of `METRES` a side", DefaultText: "none"},
		&cli.Float64Flag{
			Name: "buffer", Usage: "compare factors without the LiDAR within `METRES`, as between strips",
			DefaultText: "none",
		},
		freshFlag(), checkpointFlag())
}

func validation(c *cli.Context) (v pipeline.Validation, err error) {
	v = pipeline.Validation{Group: c.String("group"), Block: c.Float64("block"), Buffer: c.Float64("buffer")}
	if text := c.String("folds"); text == "loo" {
		v.LeaveOneOut = true
	} else if c.IsSet("folds") {
		if v.Folds, err = strconv.Atoi(text); err != nil || v.Folds < 2 {
			return v, message.Inputf("--folds %s: give a whole number from 2 up, or loo to leave out one plot at a time", text)
		}
	}
	if c.IsSet("factors") {
		v.Factors, err = parseFactors(c.String("factors"))
	}
	return v, err
}

// parseFactors reads numbers and ranges such as "2,4-6", and returns them in order and without 0,
// which is always scored.
func parseFactors(text string) ([]int, error) {
	factors := []int{}
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(strings.TrimSpace(from))
		last, errLast := strconv.Atoi(strings.TrimSpace(to))
		if errFirst != nil || errLast != nil || first > last || last > dataset.MaxFactors {
			return nil, message.Inputf("--factors %s: give numbers or ranges up to %d, such as 5, 1-8 or 2,4-6",
				text, dataset.MaxFactors)
		}
		for q := max(first, 1); q <= last; q++ {
			factors = append(factors, q)
		}
	}
	slices.Sort(factors)
	return slices.Compact(factors), nil
}

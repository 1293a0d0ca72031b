package main

import (
	"path/filepath"

	"github.com/urfave/cli/v2"

	"sfmap/internal/simulate"
)

var _ = register(simulateCommand)

func simulateCommand() *cli.Command {
	forest := simulation("forest", "a boreal forest under LiDAR strips, which does not follow the model", simulate.ForestSites,
		func(c *cli.Context, dir string) error {
			opt := simulate.ForestOptions{
				Sites: c.Int("sites"), Plots: c.Int("plots"), Years: c.Int("years"),
				Seed: c.Uint64("seed"), Threads: threads(c),
			}
			if !c.IsSet("plots") {
				opt.Plots = min(opt.Plots, opt.Sites/10)
			}
			return simulate.WriteForest(c.Context, dir, opt, reporter(c))
		})
	forest.Flags = append(forest.Flags,
		&cli.IntFlag{
			Name: "plots", Value: simulate.ForestPlots, Usage: "measure `N` field plots",
			DefaultText: "197, or a tenth of the sites if fewer",
		},
		&cli.IntFlag{Name: "years", Value: 1, Usage: "survey it in `N` years, 1 or 2, with growth, harvest and fire between"})
	paper := simulation("paper", "the paper's simulation: 50 bands from 8 spatial factors", 10_000,
		func(c *cli.Context, dir string) error {
			return simulate.WritePaper(dir, c.Int("sites"), c.Uint64("seed"))
		})
	return &cli.Command{
		Name:        "simulate",
		Usage:       "write a simulated data set, with its truth and configuration",
		Subcommands: []*cli.Command{forest, paper},
	}
}

func simulation(name, usage string, sites int, write func(c *cli.Context, dir string) error) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: "DIR",
		Flags: []cli.Flag{
			&cli.IntFlag{Name: "sites", Value: sites, Usage: "simulate `N` LiDAR sites"},
			&cli.Uint64Flag{Name: "seed", Value: 1, Usage: "draw from the random stream `N`"},
		},
		Action: func(c *cli.Context) error {
			dir, err := oneArgument(c)
			if err != nil {
				return err
			}
			if err := write(c, dir); err != nil {
				return err
			}
			return printf(c, "Simulated data are in %s. To fit them: sfmap run %s\n",
				dir, filepath.Join(dir, simulate.ConfigName))
		},
	}
}

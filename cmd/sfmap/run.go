package main

import (
	"context"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"sfmap/internal/config"
	"sfmap/internal/message"
	"sfmap/pipeline"
)

var _ = register(runCommand, fitCommand, mapCommand, checkCommand, predictCommand)

// configCommand returns a command whose one argument is a configuration.
func configCommand(name, usage string, action func(*cli.Context, *pipeline.Run) error, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: "CONFIG",
		Flags: append(flags,
			&cli.StringFlag{Name: "out", Usage: "keep the results in `DIR`, in place of output.dir", TakesFile: true},
			&cli.StringSliceFlag{Name: "set", Usage: "override a setting, as `SECTION.KEY=VALUE`", KeepSpace: true}),
		Action: func(c *cli.Context) error {
			r, err := newRun(c)
			if err != nil {
				return err
			}
			return action(c, r)
		},
	}
}

func newRun(c *cli.Context) (*pipeline.Run, error) {
	path, err := oneArgument(c)
	if err != nil {
		return nil, err
	}
	cfg, err := config.Load(path, c.StringSlice("set"))
	if err != nil {
		return nil, err
	}
	if cfg.Warning != "" {
		reporter(c).Warnf("%s", cfg.Warning)
	}
	if c.IsSet("out") {
		if err := needFlags(c, "out"); err != nil {
			return nil, err
		}
		if cfg.Output.Dir, err = filepath.Abs(c.String("out")); err != nil {
			return nil, err
		}
	}
	if c.IsSet("checkpoint") && c.Duration("checkpoint") <= 0 {
		return nil, message.Inputf("--checkpoint %v: give a positive time, such as 30s", c.Duration("checkpoint"))
	}
	sessionOf(c).reporter().Output(cfg.Output.Dir)
	return &pipeline.Run{Config: cfg, Threads: threads(c), Progress: reporter(c), Checkpoint: c.Duration("checkpoint"), Fresh: c.Bool("fresh")}, nil
}

func freshFlag() cli.Flag {
	return &cli.BoolFlag{Name: "fresh", Usage: "start over, and reuse nothing that is stored"}
}

func checkpointFlag() cli.Flag {
	return &cli.DurationFlag{Name: "checkpoint", Usage: "save each chain every `TIME`", Value: pipeline.DefaultCheckpoint}
}

// withOutcome returns the action that does a step, and then says how the results stand.
func withOutcome(step func(*pipeline.Run, context.Context) error) func(*cli.Context, *pipeline.Run) error {
	return func(c *cli.Context, r *pipeline.Run) error {
		if err := step(r, c.Context); err != nil {
			return err
		}
		return printResult(c)(r.Outcome())
	}
}

// printResult returns a function that prints a step's text, which it may have even where it failed.
func printResult(c *cli.Context) func(string, error) error {
	return func(text string, err error) error {
		if failure := printf(c, "%s", text); err == nil {
			return failure
		}
		return err
	}
}

func runCommand() *cli.Command {
	return configCommand("run", "fit, map and report; reuses what is finished, and resumes what was cut off",
		withOutcome((*pipeline.Run).All), freshFlag(), checkpointFlag())
}

func fitCommand() *cli.Command {
	return configCommand("fit", "fit the model, and write its tables and summary.json",
		withOutcome((*pipeline.Run).Fit), freshFlag(), checkpointFlag())
}

func mapCommand() *cli.Command {
	return configCommand("map", "make the maps of the stored fit", withOutcome((*pipeline.Run).Map))
}

func checkCommand() *cli.Command {
	return configCommand("check", "check all inputs, and say what time, memory and disk a run will need",
		func(c *cli.Context, r *pipeline.Run) error { return printResult(c)(r.Check(c.Context)) })
}

func predictCommand() *cli.Command {
	return configCommand("predict", "predict every variable and band at points, from the stored fit",
		func(c *cli.Context, r *pipeline.Run) error {
			if err := needFlags(c, "at", "to"); err != nil {
				return err
			}
			if err := checkStudyTarget(c.String("to"), r.Config, c.String("at")); err != nil {
				return err
			}
			return r.Predict(c.Context, c.String("at"), c.String("to"))
		},
		&cli.StringFlag{Name: "at", Usage: "the table or layer of `POINTS`", TakesFile: true},
		&cli.StringFlag{Name: "to", Usage: "the `FILE` to write; its extension chooses the format", TakesFile: true})
}

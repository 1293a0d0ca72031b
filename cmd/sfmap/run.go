package main

import (
	"cmp"
	"context"

	"github.com/urfave/cli/v2"

	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/message"
	"sfmap/pipeline"
)

var _ = register(runCommand, fitCommand, mapCommand, reportCommand, checkCommand)

// A request is a command line about a configuration, in the terms of package pipeline.
type request struct {
	ctx     context.Context // it carries the console
	file    string
	options pipeline.Options
}

// An action carries out a request.
type action func(*cli.Context, request) error

// configCommand returns a command whose one argument is a configuration.
func configCommand(name, usage string, do action, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name: name, Usage: usage, ArgsUsage: "CONFIG",
		Flags: append(flags,
			&cli.StringFlag{Name: "out", Usage: "keep the results in `DIR`, in place of output.dir", TakesFile: true},
			&cli.StringSliceFlag{Name: "set", Usage: "override a setting, as `SECTION.KEY=VALUE`", KeepSpace: true}),
		Action: func(c *cli.Context) error {
			r, err := newRequest(c)
			if err != nil {
				return err
			}
			return do(c, r)
		},
	}
}

func newRequest(c *cli.Context) (r request, err error) {
	if r.file, err = oneArgument(c); err != nil {
		return r, err
	}
	if c.IsSet("out") {
		if err := needFlags(c, "out"); err != nil {
			return r, err
		}
	}
	if c.IsSet("checkpoint") && c.Duration("checkpoint") <= 0 {
		return r, message.Inputf("--checkpoint %v: give a positive time, such as 30s", c.Duration("checkpoint"))
	}
	r.ctx = message.NewContext(c.Context, sessionOf(c).reporter())
	r.options = pipeline.Options{
		Out: c.String("out"), Set: c.StringSlice("set"), Threads: c.Int("threads"),
		Fresh: c.Bool("fresh"), Checkpoint: c.Duration("checkpoint"),
	}
	return r, nil
}

func freshFlag() cli.Flag {
	return &cli.BoolFlag{Name: "fresh", Usage: "start over, and reuse nothing that is stored"}
}

func checkpointFlag() cli.Flag {
	return &cli.DurationFlag{Name: "checkpoint", Usage: "save each chain every `TIME`", Value: fitting.DefaultCheckpoint}
}

// withResult returns the action that does some work, and then says how the results stand.
func withResult(work func(context.Context, string, pipeline.Options) (*pipeline.Result, error)) action {
	return func(c *cli.Context, r request) error {
		result, err := work(r.ctx, r.file, r.options)
		if err != nil {
			return err
		}
		return printf(c, "%s", result)
	}
}

// printResult returns a function that prints a step's text, which it may have even where it failed.
func printResult(c *cli.Context) func(string, error) error {
	return func(text string, err error) error {
		return cmp.Or(err, printf(c, "%s", text))
	}
}

func runCommand() *cli.Command {
	return configCommand("run", "fit, map and report; reuses what is finished, and resumes what was cut off",
		withResult(pipeline.Run), freshFlag(), checkpointFlag())
}

func fitCommand() *cli.Command {
	return configCommand("fit", "fit the model, and write its tables and summary.json",
		withResult(pipeline.Fit), freshFlag(), checkpointFlag())
}

func mapCommand() *cli.Command {
	return configCommand("map", "make the maps of the stored fit", withResult(pipeline.Map))
}

func reportCommand() *cli.Command {
	return configCommand("report", "write report.html for the stored fit", func(c *cli.Context, r request) error {
		path, err := pipeline.Report(r.ctx, r.file, r.options)
		if err != nil {
			return err
		}
		return printf(c, "%s\n", path)
	})
}

func checkCommand() *cli.Command {
	return configCommand("check", "check all inputs, and say what time, memory and disk a run will need",
		func(c *cli.Context, r request) error { return printResult(c)(pipeline.Check(r.ctx, r.file, r.options)) })
}

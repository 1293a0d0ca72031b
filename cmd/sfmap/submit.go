package main

import (
	"io"
	"os"

	"github.com/urfave/cli/v2"

	"sfmap/internal/host/message"
	"sfmap/pipeline"
)

var _ = register(submitCommand, stepCommand)

func submitCommand() *cli.Command {
	return configCommand("submit", "send what is left of the run to Slurm", submit,
		&cli.StringFlag{Name: "partition", Usage: "Slurm's partition `NAME`"},
		&cli.StringFlag{Name: "account", Usage: "Slurm's account `NAME`"},
		&cli.StringSliceFlag{
			Name: "sbatch", Usage: "pass an `OPTION` to every sbatch, such as --sbatch=--qos=long",
			KeepSpace: true,
		},
		&cli.IntFlag{Name: "tile-tasks", Usage: "deal the map's tiles to `N` tasks", DefaultText: "ten minutes' work each"},
		&cli.IntFlag{Name: "max-tasks", Usage: "put at most `N` tasks in an array", Value: 1000},
		&cli.BoolFlag{Name: "dry-run", Usage: "print a shell script that would submit the jobs, and submit nothing"},
		&cli.BoolFlag{Name: "wait", Usage: "stay until the jobs have ended, and name any task that failed"},
		&cli.BoolFlag{Name: "status", Usage: "say how the last submission stands, and submit nothing"},
		freshFlag(), checkpointFlag())
}

func submit(c *cli.Context, r request) (err error) {
	cluster := pipeline.Cluster{
		MaxTasks: c.Int("max-tasks"), TileTasks: c.Int("tile-tasks"),
		DryRun: c.Bool("dry-run"), Status: c.Bool("status"), Wait: c.Bool("wait"),
	}
	if cluster.MaxTasks < 1 {
		return message.Inputf("--max-tasks and --tile-tasks take a positive number")
	}
	for _, name := range []string{"partition", "account"} {
		if c.IsSet(name) {
			cluster.Sbatch = append(cluster.Sbatch, "--"+name+"="+c.String(name))
		}
	}
	cluster.Sbatch = append(cluster.Sbatch, c.StringSlice("sbatch")...)
	if cluster.Program, err = os.Executable(); err != nil {
		return err
	}
	var w io.Writer = printable{c}
	if cluster.DryRun && !cluster.Status {
		w = c.App.Writer // the paths in a script must stay exact
	}
	return pipeline.Submit(r.ctx, r.file, cluster, r.options, w)
}

// printable writes to standard output as printf does.
type printable struct{ c *cli.Context }

func (p printable) Write(text []byte) (int, error) { return len(text), printf(p.c, "%s", text) }

func stepCommand() *cli.Command {
	step := func(name, usage string, flags ...cli.Flag) *cli.Command {
		return configCommand(name, usage, func(c *cli.Context, r request) error {
			task := pipeline.Task{Step: name, Index: c.Int("task"), Of: c.Int("of"), Finish: c.Bool("finish")}
			return printResult(c)(pipeline.Step(r.ctx, r.file, task, r.options))
		}, flags...)
	}
	task := func() cli.Flag { return &cli.IntFlag{Name: "task", Usage: "do share `I`, counted from 1", Value: 1} }
	return &cli.Command{
		Name: "step", Usage: "do one step of a run, for a scheduler",
		Subcommands: []*cli.Command{
			step("chains", "take a share of the chains to the end of the present round",
				task(), &cli.IntFlag{Name: "of", Usage: "deal the chains into `N` shares", DefaultText: "one for each"},
				checkpointFlag()),
			step("overview", "fit a sample of a large survey, and lay out its regions", checkpointFlag()),
			step("regions", "fit a share of those regions",
				task(), &cli.IntFlag{Name: "of", Usage: "deal the regions into `N` shares", Value: 1}),
			step("stage2", `run stage 2 on the round; prints "done" if that finished the fit, else "more"`,
				&cli.BoolFlag{Name: "finish", Usage: "sample here whatever the fit still needs"}, checkpointFlag()),
			step("tiles", "predict a share of the map's tiles",
				task(), &cli.IntFlag{Name: "of", Usage: "deal the tiles into `N` shares", Value: 1}),
			step("mosaic", "join the tiles into maps, and write the report"),
		},
	}
}

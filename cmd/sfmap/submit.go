package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"sfmap/internal/message"
	"sfmap/internal/slurm"
	"sfmap/pipeline"
)

var _ = register(submitCommand, stepCommand)

func submitCommand() *cli.Command {
	return configCommand("submit", "send what is left of the run to Slurm", submit,
		&cli.StringFlag{Name: "partition", Usage: "Slurm's partition `NAME`"},
		&cli.StringFlag{Name: "account", Usage: "Slurm's account `NAME`"},
		&cli.StringSliceFlag{Name: "sbatch", Usage: "pass an `OPTION` to every sbatch, such as --sbatch=--qos=long", KeepSpace: true},
		&cli.IntFlag{Name: "tile-tasks", Usage: "deal the map's tiles to `N` tasks", DefaultText: "ten minutes' work each"},
		&cli.IntFlag{Name: "max-tasks", Usage: "put at most `N` tasks in an array", Value: slurm.MaxTasks},
		&cli.BoolFlag{Name: "dry-run", Usage: "print a shell script that would submit the jobs, and submit nothing"},
		&cli.BoolFlag{Name: "wait", Usage: "stay until the jobs have ended, and name any task that failed"},
		&cli.BoolFlag{Name: "status", Usage: "say how the last submission stands, and submit nothing"},
		freshFlag(), checkpointFlag())
}

func submit(c *cli.Context, r *pipeline.Run) error {
	if c.Bool("status") {
		return printResult(c)(r.Queue(c.Context, c.Bool("wait")))
	}
	cluster, err := clusterOf(c, r)
	if err != nil {
		return err
	}
	if c.Bool("dry-run") {
		if r.Fresh {
			return message.Inputf("--fresh changes the output folder before it submits, so it has no --dry-run")
		}
		plan, err := r.Plan(c.Context, cluster)
		if err != nil {
			return err
		}
		_, err = c.App.Writer.Write([]byte(plan.Shell())) // not printf, since paths must stay exact
		return err
	}
	text, sent, err := r.Submit(c.Context, cluster)
	if err := printResult(c)(text, err); err != nil || !sent || !c.Bool("wait") {
		return err
	}
	return printResult(c)(r.Queue(c.Context, true))
}

func clusterOf(c *cli.Context, r *pipeline.Run) (pipeline.Cluster, error) {
	cluster := pipeline.Cluster{
		Arguments: []string{r.Config.File, "--out", r.Config.Output.Dir},
		CPUs:      c.Int("threads"), MaxTasks: c.Int("max-tasks"), TileTasks: c.Int("tile-tasks"),
	}
	if cluster.MaxTasks < 1 || cluster.TileTasks < 0 {
		return cluster, message.Inputf("--max-tasks and --tile-tasks take a positive number")
	}
	for _, setting := range c.StringSlice("set") {
		cluster.Arguments = append(cluster.Arguments, "--set", setting)
	}
	for _, name := range []string{"partition", "account"} {
		if c.IsSet(name) {
			cluster.Options = append(cluster.Options, "--"+name+"="+c.String(name))
		}
	}
	for _, option := range c.StringSlice("sbatch") {
		if len(option) < 2 || option[0] != '-' {
			return cluster, message.Inputf("--sbatch %q: give one option with its value, such as --sbatch=--qos=long", option)
		}
		cluster.Options = append(cluster.Options, option)
	}
	var err error
	cluster.Program, err = os.Executable()
	return cluster, err
}

func stepCommand() *cli.Command {
	share := func(c *cli.Context) pipeline.Share { return pipeline.Share{Task: c.Int("task"), Of: c.Int("of")} }
	task := func() cli.Flag { return &cli.IntFlag{Name: "task", Usage: "do share `I`, counted from 1", Value: 1} }
	return &cli.Command{
		Name: "step", Usage: "do one step of a run, for a scheduler",
		Subcommands: []*cli.Command{
			configCommand("chains", "take a share of the chains to the end of the present round",
				func(c *cli.Context, r *pipeline.Run) error { return r.StepChains(c.Context, share(c)) },
				task(), &cli.IntFlag{Name: "of", Usage: "deal the chains into `N` shares", DefaultText: "one for each"}, checkpointFlag()),
			configCommand("stage2", `run stage 2 on the round; prints "done" if that finished the fit, else "more"`, stepStage2,
				&cli.BoolFlag{Name: "finish", Usage: "sample here whatever the fit still needs"}, checkpointFlag()),
			configCommand("tiles", "predict a share of the map's tiles",
				func(c *cli.Context, r *pipeline.Run) error { return r.StepTiles(c.Context, share(c)) },
				task(), &cli.IntFlag{Name: "of", Usage: "deal the tiles into `N` shares", Value: 1}),
			configCommand("mosaic", "join the tiles into maps, and write the report", withOutcome((*pipeline.Run).StepMosaic)),
		},
	}
}

func stepStage2(c *cli.Context, r *pipeline.Run) error {
	finished, err := r.StepStage2(c.Context, c.Bool("finish"))
	if err != nil {
		return err
	}
	if finished {
		return printf(c, "%s\n", slurm.Settled)
	}
	return printf(c, "more\n")
}

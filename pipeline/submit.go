package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/schedule"
)

// A Cluster says how Submit sends a run to Slurm. Options.Threads is the number of cores for each task, and where it
// is zero that goes by the size of the data.
type Cluster struct {
	Program   string   // the sfmap command, as the nodes find it; empty means "sfmap"
	Sbatch    []string // options for every sbatch, each with its value, such as "--qos=long"
	MaxTasks  int      // in one array; zero means 1,000, which is Slurm's own default
	TileTasks int      // that share the map's tiles; zero gives each about ten minutes' work

	DryRun bool // write a shell script that would submit the jobs, and submit nothing
	Status bool // say how the last submission stands, and submit nothing
	Wait   bool // stay until the jobs have ended; the error then names any task that failed
}

// Submit sends what is left of a run to Slurm, and writes to w what it sent.
func Submit(ctx context.Context, configFile string, cluster Cluster, options Options, w io.Writer) error {
	if err := cluster.check(options); err != nil {
		return err
	}
	cluster.Program, cluster.MaxTasks = cmp.Or(cluster.Program, "sfmap"), cmp.Or(cluster.MaxTasks, schedule.MaxTasks)
	_, err := inProject(ctx, configFile, options, func(p project) (any, error) {
		if cluster.Status {
			return nil, writeStatus(ctx, p, cluster.Wait, w)
		}
		if !cluster.DryRun {
			if err := refuseWhileQueued(ctx, p); err != nil {
				return nil, err
			}
		}
		plan, err := planJobs(ctx, p, cluster, options)
		switch {
		case err != nil:
			return nil, err
		case cluster.DryRun:
			return io.WriteString(w, plan.Shell())
		case len(plan.Jobs) == 0:
			return fmt.Fprintf(w, "nothing is left to do: the results in %s are up to date\n", p.cfg.Output.Dir)
		}
		if err := sendJobs(ctx, p, plan, w); err != nil || !cluster.Wait {
			return nil, err
		}
		return nil, writeStatus(ctx, p, true, w)
	})
	return err
}

func (c Cluster) check(options Options) error {
	if c.MaxTasks < 0 || c.TileTasks < 0 {
		return message.Inputf("--max-tasks and --tile-tasks take a positive number")
	}
	if c.DryRun && options.Fresh {
		return message.Inputf("--fresh changes the output folder before it submits, so it has no --dry-run")
	}
	return schedule.CheckOptions(c.Sbatch)
}

// slurmDir holds the logs and the record of the last submission.
const slurmDir = "slurm"

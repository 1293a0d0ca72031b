package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"sfmap/internal/message"
	"sfmap/internal/slurm"
)

// Submit sends to Slurm what the run still needs, and says what it sent.
func (r *Run) Submit(ctx context.Context, cluster Cluster) (_ string, sentAny bool, _ error) {
	if err := r.refuseWhileQueued(ctx); err != nil {
		return "", false, err
	}
	plan, err := r.Plan(ctx, cluster)
	if err != nil {
		return "", false, err
	}
	if len(plan.Jobs) == 0 {
		return "nothing is left to do: the results in " + r.Config.Output.Dir + " are up to date\n", false, nil
	}
	// This refuses a folder that is in use, and carries out Fresh. The jobs take their own locks.
	if err := r.locked(func() error { return nil }); err != nil {
		return "", false, err
	}
	sent, err := plan.Submit(ctx)
	if err != nil {
		return "", false, err
	}
	var text strings.Builder
	for i, j := range plan.Jobs {
		fmt.Fprintf(&text, "job %s  %-16s  tasks: %d, each with --cpus-per-task=%d --mem=%dM --time=%d\n",
			sent.Jobs[i].ID, j.Name, max(len(j.Tasks), 1), j.CPUs, j.MemoryMiB, j.Minutes)
	}
	r.Progress.Noticef("the logs go to %s; the same command with --status says how the jobs stand", r.out("slurm/logs"))
	return text.String(), true, nil
}

// refuseWhileQueued refuses to submit beside an earlier submission, and names that one's failures.
func (r *Run) refuseWhileQueued(ctx context.Context) error {
	last, err := slurm.Last(r.slurmDir())
	if err != nil || last == nil {
		return err
	}
	status, err := last.Status(ctx)
	if err != nil {
		return err
	}
	for _, failure := range status.Failed {
		r.Progress.Warnf("%v", failure)
	}
	if len(status.Queued) > 0 {
		return message.Inputf("%s: an earlier submission still has %d tasks in the queue. Wait for them, or end them with: scancel %s",
			r.Config.Output.Dir, len(status.Queued), strings.Join(last.IDs(), " "))
	}
	return nil
}

// Queue says how the last submission stands, after its end if asked to wait. Its error names the tasks that failed.
func (r *Run) Queue(ctx context.Context, wait bool) (string, error) {
	last, err := slurm.Last(r.slurmDir())
	if err != nil {
		return "", err
	} else if last == nil {
		return "", message.Inputf("%s: nothing has been submitted for this folder", r.Config.Output.Dir)
	}
	status, err := last.Status(ctx)
	if wait && err == nil {
		status, err = r.await(ctx, last, status)
	}
	if err != nil {
		return "", err
	}
	var failures []error
	for _, failure := range status.Failed {
		failures = append(failures, failure)
	}
	if len(status.Queued) == 0 && len(failures) == 0 && !last.Succeeded() {
		failures = append(failures, errors.New("the jobs were cancelled before the last one ran"))
	}
	if len(failures) > 0 {
		return describeQueue(status.Queued), errors.Join(append(failures, errors.New("`sfmap submit` again runs only what is missing"))...)
	}
	if len(status.Queued) > 0 {
		return describeQueue(status.Queued), nil
	}
	return r.Outcome()
}

func (r *Run) await(ctx context.Context, s *slurm.Submission, status slurm.Status) (_ slurm.Status, err error) {
	total := len(status.Queued)
	task := r.Progress.Start("Slurm tasks", total)
	defer task.Done()
	// The pauses grow, to spare the controller.
	for began, left := time.Now(), total; len(status.Queued) > 0 && err == nil; left = len(status.Queued) {
		select {
		case <-ctx.Done():
			return status, ctx.Err()
		case <-time.After(min(time.Second+time.Since(began)/20, time.Minute)):
		}
		status, err = s.Status(ctx)
		task.Add(left - len(status.Queued))
	}
	return status, err
}

func describeQueue(queue []slurm.Queued) string {
	var lines []string
	count := map[string]int{}
	for _, q := range queue {
		line := fmt.Sprintf("job %s  %-16s  %s (%s)", q.ID, q.Job, q.State, q.Reason)
		if count[line]++; count[line] == 1 {
			lines = append(lines, line)
		}
	}
	var text strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&text, "%s, tasks: %d\n", line, count[line])
	}
	return text.String()
}

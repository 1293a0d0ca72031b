package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/schedule"
)

// sendJobs submits a plan, and writes what each job asks for.
func sendJobs(ctx context.Context, p project, plan *schedule.Plan, w io.Writer) error {
	// This refuses a folder that is in use, and carries out Fresh. The jobs take their own locks.
	if err := p.locked(func() error { return nil }); err != nil {
		return err
	}
	sent, err := plan.Submit(ctx)
	if err != nil {
		return err
	}
	p.progress.Noticef("the logs go to %s; the same command with --status says how the jobs stand", p.out(slurmDir+"/logs"))
	for i, j := range plan.Jobs {
		_, err := fmt.Fprintf(w, "job %s  %-16s  tasks: %d, each with %s\n",
			sent.Jobs[i].ID, j.Name, max(len(j.Tasks), 1), schedule.Quote(slices.Concat(plan.Request(j), plan.Options)...))
		if err != nil {
			return err
		}
	}
	return nil
}

// refuseWhileQueued refuses to submit beside an earlier submission, and names that one's failures.
func refuseWhileQueued(ctx context.Context, p project) error {
	last, err := schedule.Last(p.out(slurmDir))
	if err != nil || last == nil {
		return err
	}
	status, err := last.Status(ctx)
	if err != nil {
		return err
	}
	for _, failure := range status.Failed {
		p.progress.Warnf("%v", failure)
	}
	if len(status.Queued) > 0 {
		return message.Inputf("%s: an earlier submission still has %d tasks in the queue. "+
			"Wait for them, or end them with: scancel %s",
			p.cfg.Output.Dir, len(status.Queued), strings.Join(last.IDs(), " "))
	}
	return nil
}

// writeStatus says how the last submission stands, after its end if asked to wait. Its error names the tasks that failed.
func writeStatus(ctx context.Context, p project, wait bool, w io.Writer) error {
	last, err := schedule.Last(p.out(slurmDir))
	if err != nil {
		return err
	} else if last == nil {
		return message.Inputf("%s: nothing has been submitted for this folder", p.cfg.Output.Dir)
	}
	status, err := last.Status(ctx)
	if wait && err == nil {
		status, err = await(ctx, p, last, status)
	}
	if err != nil {
		return err
	}
	var failures []error
	for _, failure := range status.Failed {
		failures = append(failures, failure)
	}
	if len(status.Queued) == 0 && len(failures) == 0 && !last.Succeeded() {
		failures = append(failures, errors.New("the jobs were cancelled before the last one ran"))
	}
	text := describeQueue(status.Queued)
	if len(failures) > 0 {
		failures = append(failures, errors.New("`sfmap submit` again runs only what is missing"))
	} else if len(status.Queued) == 0 {
		result, err := readResult(p)
		if err != nil {
			return err
		}
		text = result.String()
	}
	_, err = io.WriteString(w, text)
	return errors.Join(append(failures, err)...)
}

// await asks Slurm until a submission has no task in the queue.
func await(ctx context.Context, p project, s *schedule.Submission, status schedule.Status) (_ schedule.Status, err error) {
	total := len(status.Queued)
	task := p.progress.Start("Slurm tasks", total)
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

func describeQueue(queue []schedule.Queued) string {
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

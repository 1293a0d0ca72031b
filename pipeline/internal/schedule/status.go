package schedule

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"sfmap/pipeline/internal/store"
)

// Last returns the last submission from a Plan's folder, or nil.
func Last(dir string) (*Submission, error) {
	s := &Submission{Dir: dir}
	err := store.ReadRecord(filepath.Join(dir, recordFile), s)
	if store.Lost(err) {
		return nil, nil
	}
	return s, err
}

// A Status says how a submission stands.
type Status struct {
	Queued []Queued  // the tasks that wait or run
	Failed []Failure // those that began, did not succeed, and are no longer queued
}

// Queued is a task in Slurm's queue.
type Queued struct{ ID, Job, Task, State, Reason string }

// A Failure is a task that did not succeed.
type Failure struct{ Task, Log, LastLine string }

func (f Failure) Error() string {
	return fmt.Sprintf("task %s failed. Its log is %s, which ends: %s", f.Task, f.Log, f.LastLine)
}

// Status asks Slurm's queue, and reads the tasks' own marks, so it needs no accounting database.
func (s *Submission) Status(ctx context.Context) (status Status, err error) {
	// A task that is marked both before and after the queue is read, and is not in it, has died.
	before, err := s.started()
	if err != nil {
		return status, err
	}
	if status.Queued, err = s.queued(ctx); err != nil {
		return status, err
	}
	after, err := s.started()
	for _, task := range after {
		inQueue := slices.ContainsFunc(status.Queued, func(q Queued) bool { return q.Task == task })
		if !inQueue && (len(status.Queued) == 0 || slices.Contains(before, task)) {
			log := filepath.Join(s.Dir, logsDir, task+".log")
			status.Failed = append(status.Failed, Failure{task, log, lastLine(log)})
		}
	}
	return status, err
}

// Succeeded reports whether the last job has run to its end.
func (s *Submission) Succeeded() bool {
	_, err := os.Stat(filepath.Join(s.Dir, endedFile))
	return err == nil
}

func (s *Submission) started() ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(s.Dir, startedDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name()
	}
	return names, err
}

func (s *Submission) queued(ctx context.Context) ([]Queued, error) {
	// By user, since squeue fails on the number of a job that it has forgotten, and the user may rename the jobs.
	user := cmp.Or(s.User, strconv.Itoa(os.Getuid()))
	flags := append(s.where(), "--noheader", "--all", "--array", "--user="+user, "--format=%F|%K|%T|%r")
	out, err := call(ctx, "", "squeue", flags...)
	var queue []Queued
	for line := range strings.Lines(out) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 4)
		i := slices.Index(s.IDs(), fields[0])
		if i < 0 || len(fields) < 4 {
			continue
		}
		q := Queued{ID: fields[0], Job: s.Jobs[i].Name, Task: s.Jobs[i].Name, State: fields[2], Reason: fields[3]}
		if fields[1] != "N/A" {
			q.Task += "-" + fields[1]
		}
		queue = append(queue, q)
	}
	return queue, err
}

func lastLine(path string) string {
	data, _ := os.ReadFile(path)
	text := strings.TrimSpace(string(data))
	if text == "" {
		return "(nothing)"
	}
	return text[strings.LastIndexByte(text, '\n')+1:]
}

package schedule

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
)

// A Submission records the jobs that Slurm accepted.
type Submission struct {
	Dir     string      `json:"-"`
	Cluster string      `json:"cluster,omitempty"`
	User    string      `json:"user,omitempty"` // the number of the user who submitted
	Jobs    []Submitted `json:"jobs"`
}

// Submitted is a job that Slurm accepted.
type Submitted struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

// call runs one of Slurm's commands, and returns its standard output.
func call(ctx context.Context, stdin, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stdin, cmd.Stderr = environment(name), strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", message.Inputf("%s is not on the PATH: submit from a Slurm login node, or use `sfmap run` here", name)
	} else if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}

var jobID = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

// Submit sends the plan to Slurm. If any job is refused, it cancels those already sent.
func (p *Plan) Submit(ctx context.Context) (*Submission, error) {
	if err := p.prepare(); err != nil {
		return nil, err
	}
	s := &Submission{Dir: p.Dir, User: strconv.Itoa(os.Getuid())}
	// An sbatch cut short would leave a job whose number nobody knows.
	steady := context.WithoutCancel(ctx)
	err := p.send(steady, s)
	if err == nil {
		err = errors.Join(ctx.Err(), p.writeDrop(s), store.WriteRecord(filepath.Join(p.Dir, recordFile), s))
	}
	if err != nil && len(s.Jobs) > 0 {
		_, cancelErr := call(steady, "", "scancel", append(s.where(), s.IDs()...)...)
		err = errors.Join(err, cancelErr)
	}
	return s, err
}

func (p *Plan) prepare() error {
	if strings.Contains(p.Dir, `\`) {
		return message.Inputf("%s: Slurm cannot write logs to a path with a backslash. Choose another --out", p.Dir)
	}
	for _, name := range []string{startedDir, endedFile, settledFile, dropFile, recordFile} {
		if err := os.RemoveAll(filepath.Join(p.Dir, name)); err != nil {
			return err
		}
	}
	return errors.Join(os.MkdirAll(filepath.Join(p.Dir, logsDir), 0o777), os.MkdirAll(filepath.Join(p.Dir, startedDir), 0o777))
}

func (p *Plan) send(ctx context.Context, s *Submission) error {
	for i, j := range p.Jobs {
		args := p.arguments(j)
		if i > 0 {
			// Given a choice of clusters, sbatch would choose anew, and a job can wait only for one on its own.
			args = append(append(args, s.where()...), "--dependency=afterok:"+s.Jobs[i-1].ID)
		}
		out, err := call(ctx, p.script(j), "sbatch", args...)
		if err != nil {
			return fmt.Errorf("submitting %s: %w", j.Name, err)
		}
		id := jobID.FindStringSubmatch(out)
		if id == nil {
			return fmt.Errorf("submitting %s: sbatch printed %q, not a job's number", j.Name, out)
		}
		s.Jobs, s.Cluster = append(s.Jobs, Submitted{j.Name, id[1]}), id[2]
	}
	return nil
}

// writeDrop writes what the round that settles runs, so that the rest need not wait their turn in the queue only
// to exit. Where compute nodes may not call scontrol, they do just that.
func (p *Plan) writeDrop(s *Submission) error {
	var rounds []string
	for i, j := range p.Jobs {
		if j.Round {
			rounds = append(rounds, s.Jobs[i].ID)
		} else if len(rounds) > 2 {
			script := fmt.Sprintf("scontrol update JobId=%s Dependency=afterok:\"$SLURM_JOB_ID\" &&\n"+
				"\tscancel --quiet --state=PENDING %s\n",
				s.Jobs[i].ID, strings.Join(rounds, " "))
			script = "unset " + Quote(scancelVariables...) + "\n" + script
			return host.WriteBytes(filepath.Join(p.Dir, dropFile), []byte(script))
		}
	}
	return nil
}

// IDs returns the jobs' numbers.
func (s *Submission) IDs() []string {
	ids := make([]string, len(s.Jobs))
	for i, j := range s.Jobs {
		ids[i] = j.ID
	}
	return ids
}

// where returns the arguments that address the submission's cluster.
func (s *Submission) where() []string {
	if s.Cluster == "" {
		return nil
	}
	return []string{"--clusters=" + s.Cluster}
}

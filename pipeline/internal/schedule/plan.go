package schedule

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// MaxTasks is the highest index of an array that Slurm accepts by default.
const MaxTasks = 1000

// Settled is what a Job that Settles prints when no further round is needed.
const Settled = "done"

// A Job is one submission.
type Job struct {
	Name    string   // letters, digits and hyphens
	Command []string // a task of an array gets its index as one more argument
	Tasks   []int    // ascending indices of an array; nil for a single job
	Round   bool     // it is one of the rounds, which are dropped once one has settled
	Settles bool

	CPUs, MemoryMiB, Minutes int
}

// A Plan is a sequence of jobs.
type Plan struct {
	Dir     string // absolute; holds the logs and the record of the submission
	WorkDir string // where the commands run
	Jobs    []Job
	Options []string // for sbatch, after sfmap's own, which they override
}

// The files in a Plan's folder.
const (
	logsDir     = "logs"
	startedDir  = "started" // a file for each task that began and has not succeeded
	endedFile   = "ended"   // the last job succeeded
	settledFile = "settled"
	dropFile    = "drop-rounds.sh"
	recordFile  = "jobs.json"
)

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_./:,+=%@-]+$`)

// Quote writes words so that a POSIX shell reads them back unchanged.
func Quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, w := range words {
		if quoted[i] = w; !plainWord.MatchString(w) {
			quoted[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// script returns the job's batch script. All options go on sbatch's command line, since #SBATCH lines have no
// reliable quoting.
func (p *Plan) script(j Job) string {
	task, command := j.Name, Quote(j.Command...)
	if j.Tasks != nil {
		task, command = task+`-$SLURM_ARRAY_TASK_ID`, command+` "$SLURM_ARRAY_TASK_ID"`
	}
	lines := []string{"#!/bin/sh", "dir=" + Quote(p.Dir)}
	if j.Round {
		lines = append(lines, `[ -e "$dir/`+settledFile+`" ] && exit 0`)
	}
	if j.Settles {
		command = "verdict=$(" + command + ")"
	}
	started := `"$dir/` + startedDir + "/" + task + `"`
	lines = append(lines,
		"trap : TERM INT # outlive the signal, while sfmap saves its checkpoint",
		"touch "+started+" && cd "+Quote(p.WorkDir)+" || exit",
		command+" || exit")
	if j.Settles {
		settled, drop := `"$dir/`+settledFile+`"`, `"$dir/`+dropFile+`"`
		lines = append(lines, `if [ "$verdict" = `+Settled+` ]; then touch `+settled+`; [ ! -e `+drop+` ] || sh `+drop+`; fi`)
	}
	if n := len(p.Jobs); n > 0 && j.Name == p.Jobs[n-1].Name {
		lines = append(lines, `touch "$dir/`+endedFile+`"`)
	}
	return strings.Join(append(lines, "rm -f "+started), "\n") + "\n"
}

// arguments returns sbatch's arguments, but for the dependency.
func (p *Plan) arguments(j Job) []string {
	log := j.Name
	args := []string{"--parsable", "--job-name=sfmap-" + j.Name}
	if j.Tasks != nil {
		log += "-%a"
		args = append(args, "--array="+ranges(j.Tasks))
	}
	args = append(append(args, "--nodes=1", "--ntasks=1"), p.Request(j)...)
	// The jobs need this environment, in which sfmap has found GDAL and its data.
	args = append(args, "--export=ALL", "--requeue", "--kill-on-invalid-dep=yes", "--open-mode=append",
		"--output="+filepath.Join(strings.ReplaceAll(p.Dir, "%", "%%"), logsDir, log+".log"))
	return append(args, p.Options...)
}

// Request returns the options with which a job asks for its cores, memory and time. The user's own come after them.
func (p *Plan) Request(j Job) []string {
	options := []string{fmt.Sprintf("--cpus-per-task=%d", j.CPUs)}
	if !p.memoryPerResource() {
		options = append(options, fmt.Sprintf("--mem=%dM", j.MemoryMiB))
	}
	return append(options, fmt.Sprintf("--time=%d", j.Minutes))
}

// ranges writes ascending numbers as 1-3,7.
func ranges(numbers []int) string {
	var parts []string
	for first, i := 0, 0; i < len(numbers); i++ {
		if i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			continue
		}
		part := strconv.Itoa(numbers[first])
		if i > first {
			part += "-" + strconv.Itoa(numbers[i])
		}
		parts, first = append(parts, part), i+1
	}
	return strings.Join(parts, ",")
}

// Shell returns a shell script that submits the plan.
func (p *Plan) Shell() string {
	var b strings.Builder
	in := func(name string) string { return filepath.Join(p.Dir, name) }
	fmt.Fprintf(&b, "#!/bin/sh\nset -e\nunset %s\n%s\n%s\n", Quote(sbatchVariables...),
		Quote("mkdir", "-p", in(logsDir), in(startedDir)), Quote("rm", "-f", in(settledFile), in(dropFile), in(recordFile)))
	for i, j := range p.Jobs {
		script, end, after := p.script(j), "END", ""
		for strings.Contains(script, end) {
			end += "_"
		}
		if i > 0 {
			// sbatch prints id;cluster where it had a choice, and a job can wait only for one on its own cluster.
			b.WriteString(`case $job in *';'*) cluster=${job#*;} ;; *) cluster= ;; esac` + "\n")
			after = ` ${cluster:+"--clusters=$cluster"} --dependency=afterok:"${job%%;*}"`
		}
		fmt.Fprintf(&b, "\njob=$(sbatch %s%s <<'%s'\n%s%[3]s\n)\n", Quote(p.arguments(j)...), after, end, script)
	}
	return b.String()
}

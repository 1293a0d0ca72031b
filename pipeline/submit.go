package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"sfmap/internal/budget"
	"sfmap/internal/slurm"
	"sfmap/pipeline/internal/fitting"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
)

// A Cluster says how the run is to be sent to Slurm.
type Cluster struct {
	Program   string   // sfmap, as the nodes find it
	Arguments []string // the configuration and the flags that every step gets
	Options   []string // for sbatch
	CPUs      int      // for each task; zero goes by the size of the data
	MaxTasks  int      // in one array
	TileTasks int      // zero goes by the time that the maps will take
}

func (r *Run) slurmDir() string { return r.out("slurm") }

// A planner turns what is left of a run into jobs.
type planner struct {
	*Run
	Cluster
	job   *job
	sizes sizes
	rates budget.Rates
	load  float64 // seconds to read the inputs
}

// Plan returns the jobs that the run still needs, which may be none. It writes nothing.
func (r *Run) Plan(ctx context.Context, cluster Cluster) (*slurm.Plan, error) {
	p := planner{Run: r, Cluster: cluster}
	if err := p.prepare(ctx); err != nil {
		return nil, err
	}
	workDir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	plan := &slurm.Plan{Dir: r.slurmDir(), WorkDir: workDir, Options: cluster.Options}
	fit := p.finishedFit()
	if fit == nil {
		if plan.Jobs, err = p.rounds(); err != nil {
			return nil, err
		}
	}
	last, err := p.mapJobs(ctx, fit)
	plan.Jobs = append(plan.Jobs, last...)
	return plan, err
}

func (p *planner) prepare(ctx context.Context) (err error) {
	began := time.Now()
	if p.job, err = p.loadJob(ctx); err != nil {
		return err
	}
	p.load = time.Since(began).Seconds()
	if p.job.Unmappable != nil {
		p.Progress.Warnf("%v", p.job.Unmappable)
	}
	if p.sizes, err = p.sizesOf(p.job, true); err != nil {
		return err
	}
	if err := p.refuseDisk(p.sizes.disk(p.sizes.lengths[0]), p.storedBytes()); err != nil {
		return err
	}
	if p.CPUs == 0 {
		const recordsPerCPU, most = 250_000, 16
		p.CPUs = min(1+p.job.LiDAR.Rows()/recordsPerCPU, most)
	}
	p.rates, err = p.measure(ctx, p.job, p.sizes)
	return err
}

// finishedFit returns the stored fit if it is the run's, and has its tables.
func (p *planner) finishedFit() *store.Fit {
	m, err := p.folder().Manifest()
	if err != nil || p.Fresh || m.Summary.Settings.Model.AutoFactors != p.Config.Model.AutoFactors {
		return nil
	}
	q := p.job.factors
	if p.Config.Model.AutoFactors {
		q = m.Summary.Factors
	}
	fit := p.reusable(p.fitter(dataOf(p.job.Study), q, p.Progress, ""))
	if _, err := os.Stat(p.out(summaryFile)); err != nil || fit == nil || fit.Frame.CRS != p.job.Frame.CRS || !p.intact(tablesKey(fit), tableFiles(fit)...) {
		return nil
	}
	return fit
}

// step returns a job that asks for well over the estimates, since a task that is killed for its memory or time
// stops all that wait for it.
func (p *planner) step(name string, bytes, coreSeconds float64, command string, flags ...string) slurm.Job {
	const spareMiB, spareMinutes = 256, 10
	return slurm.Job{
		Name:      name,
		Command:   slices.Concat([]string{p.Program}, strings.Fields(command), p.Arguments, []string{"--threads", strconv.Itoa(p.CPUs)}, flags),
		CPUs:      p.CPUs,
		MemoryMiB: int(1.5*bytes/(1<<20)) + spareMiB,
		Minutes:   int(3*(p.load+p.rates.SetUp+coreSeconds/float64(p.CPUs))/60) + spareMinutes,
	}
}

func (p *planner) checkpointFlag() string {
	return "--checkpoint=" + cmp.Or(p.Checkpoint, DefaultCheckpoint).String()
}

// rounds returns an array of chains and a job of stage 2 for each round that may be needed.
func (p *planner) rounds() (jobs []slurm.Job, err error) {
	fitters, err := p.fitters(p.job)
	if err != nil {
		return nil, err
	}
	tasks := min(len(fitters)*p.Config.MCMC.Chains, p.MaxTasks)
	pending, first, err := missingChains(fitters, p.Config.MCMC.Chains, tasks)
	if err != nil {
		return nil, err
	}
	if p.Fresh {
		pending, first = numbers(tasks), p.sizes.lengths[0]
	}
	f, done := p.sizes.largest(), -p.sizes.largest().Warmup
	lengths := p.sizes.lengths[slices.Index(p.sizes.lengths, first):]
	for i, length := range lengths {
		suffix := ""
		if len(p.sizes.lengths) > 1 {
			suffix = fmt.Sprintf("-to%d", length)
		}
		if len(pending) > 0 {
			each := math.Ceil(float64(len(fitters)*f.Chains) / float64(tasks))
			chains := p.step("chains"+suffix, f.Memory(0, 1), each*float64(length-done)*p.rates.Stage1, "step chains", p.checkpointFlag(), "--of", strconv.Itoa(tasks), "--task")
			chains.Tasks, chains.Round = pending, true
			jobs = append(jobs, chains)
		}
		stage2 := p.step("stage2"+suffix, p.sizes.memory(length, p.CPUs), p.finishingSeconds(length), "step stage2", p.checkpointFlag())
		if stage2.Round, stage2.Settles = true, true; i == len(lengths)-1 {
			stage2.Command = append(stage2.Command, "--finish")
		}
		jobs, pending, done = append(jobs, stage2), numbers(tasks), length
	}
	return jobs, nil
}

// missingChains returns the tasks that have work in the first round, and the shortest length of any fitter's round.
func missingChains(fitters []*fitting.Fitter, chains, tasks int) (pending []int, first int, err error) {
	first = math.MaxInt
	for i, f := range fitters {
		missing, length, err := f.Missing()
		if err != nil {
			return nil, 0, err
		}
		for _, k := range missing {
			pending = append(pending, 1+(i*chains+k)%tasks)
		}
		first = min(first, length)
	}
	slices.Sort(pending)
	return slices.Compact(pending), first, nil
}

// finishingSeconds returns the core-seconds of a stage 2 that finishes the fit.
func (p *planner) finishingSeconds(length int) float64 {
	const bytesPerSecond = 20e6 // to check the fields, and to summarise and write the draws, on a slow shared disk
	f := p.sizes.largest()
	seconds := float64(len(p.sizes.fits))*(float64(f.Chains*length)*p.rates.Stage2+p.rates.SetUp) + float64(p.CPUs)*p.sizes.disk(length)/bytesPerSecond
	if p.Config.Model.AutoFactors && p.job.Plots == nil { // the candidates had sites held out, so the final fit is made here
		seconds += p.sizes.samplingSeconds(p.rates, p.sizes.lengths[len(p.sizes.lengths)-1]) / float64(len(p.sizes.fits))
	}
	return seconds + float64(f.Missing)*p.rates.Pixel
}

func numbers(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i + 1
	}
	return all
}

// mapJobs returns the jobs after the fit, which is nil unless it is finished already.
func (p *planner) mapJobs(ctx context.Context, fit *store.Fit) (jobs []slurm.Job, err error) {
	const taskSeconds, pixelsPerSecond = 600, 200_000 // a task's worth of work; and the writing of a layer's maps
	f, mapped := p.sizes.largest(), p.sizes.maps
	memory, coreSeconds := max(mapped.Memory(f, p.CPUs), f.Memory(p.sizes.lengths[len(p.sizes.lengths)-1], 0)), p.rates.Pixel*float64(mapped.Pixels)
	last, unwritten := p.step("report", memory, 0, "report"), fit == nil
	if mapped.Layers > 0 {
		tasks := p.TileTasks
		if tasks == 0 {
			tasks = max(2, int(coreSeconds/float64(p.CPUs)/taskSeconds))
		}
		tasks = min(tasks, p.MaxTasks, len(maps.Windows(p.job.Area.Grid)))
		tiles := p.step("tiles", mapped.Memory(f, p.CPUs), coreSeconds/float64(tasks), "step tiles", "--of", strconv.Itoa(tasks), "--task")
		if tiles.Tasks = numbers(tasks); fit != nil {
			if unwritten, tiles.Tasks, err = p.missingTiles(ctx, fit, tasks); err != nil {
				return nil, err
			}
		}
		if len(tiles.Tasks) > 0 {
			jobs = append(jobs, tiles)
		}
		last = p.step("mosaic", memory, float64(mapped.Pixels*mapped.Layers)/pixelsPerSecond, "step mosaic")
	}
	if unwritten || !p.reportIsCurrent() {
		jobs = append(jobs, last)
	}
	return jobs, nil
}

func (p *planner) missingTiles(ctx context.Context, fit *store.Fit, tasks int) (maps bool, pending []int, err error) {
	m, err := p.mapper(fit)
	if err != nil {
		return false, nil, err
	}
	maps, pending, err = m.Missing(ctx, tasks)
	for i := range pending {
		pending[i]++
	}
	return maps, pending, err
}

// reportIsCurrent reports whether the report is no older than the summary, which every step before it writes.
func (r *Run) reportIsCurrent() bool {
	report, errReport := os.Stat(r.out(ReportFile))
	summary, errSummary := os.Stat(r.out(summaryFile))
	return errors.Join(errReport, errSummary) == nil && !report.ModTime().Before(summary.ModTime())
}

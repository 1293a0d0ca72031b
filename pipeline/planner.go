package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"sfmap/internal/engine/regions"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/schedule"
)

// A planner turns what is left of a run into jobs.
type planner struct {
	project
	Cluster
	arguments []string // the configuration and the flags that every step gets
	cpus      int      // for each task
	job       *job
	size      schedule.RunSize
	rates     schedule.Rates
	load      float64 // seconds to read the inputs
}

// planJobs returns the jobs that the run still needs, which may be none. It writes nothing.
func planJobs(ctx context.Context, project project, cluster Cluster, options Options) (*schedule.Plan, error) {
	p := planner{project: project, Cluster: cluster, cpus: options.Threads}
	p.arguments = []string{p.cfg.File, "--out", p.cfg.Output.Dir}
	for _, setting := range options.Set {
		p.arguments = append(p.arguments, "--set", setting)
	}
	if err := p.measure(ctx); err != nil {
		return nil, err
	}
	workDir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	plan := &schedule.Plan{Dir: p.out(slurmDir), WorkDir: workDir, Options: cluster.Sbatch}
	fit := p.finishedFit()
	if fit == nil && p.job.Census != nil {
		plan.Jobs = p.regionJobs()
	} else if fit == nil {
		if plan.Jobs, err = p.rounds(); err != nil {
			return nil, err
		}
	}
	last, err := p.mapJobs(ctx, fit)
	plan.Jobs = append(plan.Jobs, last...)
	return plan, err
}

// measure reads the job, and works out its size and this machine's speed at it.
func (p *planner) measure(ctx context.Context) (err error) {
	began := time.Now()
	if p.job, err = readJob(ctx, p.project); err != nil {
		return err
	}
	p.load = time.Since(began).Seconds()
	if p.job.Unmappable != nil {
		p.progress.Warnf("%v", p.job.Unmappable)
	}
	if p.size, err = sizeOf(p.project, p.job, true); err != nil {
		return err
	}
	if err := refuseDisk(p.project, p.size.Disk(p.size.Shortest()), storedBytes(p.project)); err != nil {
		return err
	}
	if p.cpus == 0 {
		const recordsPerCPU, most = 250_000, 16
		p.cpus = min(1+p.size.Largest().Records/recordsPerCPU, most)
	}
	p.rates, err = measureRates(ctx, p.project, p.job, p.size)
	return err
}

// finishedFit returns the stored fit if it is the run's, and has its tables.
func (p *planner) finishedFit() *storedFit {
	m, err := p.folder.Manifest()
	if err != nil || p.fresh || m.Summary.Settings.Model.AutoFactors != p.cfg.Model.AutoFactors {
		return nil
	}
	q := p.job.factors
	if p.cfg.Model.AutoFactors {
		q = m.Summary.Factors
	}
	sampled := samplingOf(p.cfg, p.job.Study)
	current := newChains(p.project, sampled, q, "").storage.Current()
	if _, err := os.Stat(p.out(summaryFile)); err != nil || current == nil {
		return nil
	}
	// Only reading a region shows whether it is still the same, so that is left to its task if any input has changed.
	if p.job.Census != nil && (!current.HasRegions() || !slices.Equal(describeInputs(p.cfg), m.Summary.Inputs) ||
		m.DataKey != dataKey(p.cfg, p.job.Study)) {
		return nil
	}
	fit, err := withFrame(current)
	if err != nil || fit.frame.CRS != p.job.Frame.CRS || !tablesAreCurrent(p.project, fit) {
		return nil
	}
	if _, key, err := blendJob(p.project, sampled, p.job.Frame, current); err != nil || !current.HasBlend(key) {
		return nil
	}
	return fit
}

// step returns a job that asks for well over the estimates, since a task that is killed for its memory or time
// stops all that wait for it.
func (p *planner) step(name string, bytes, coreSeconds float64, command string, flags ...string) schedule.Job {
	const spareMiB, spareMinutes = 256, 10
	threads := []string{"--threads", strconv.Itoa(p.cpus)}
	return schedule.Job{
		Name:      name,
		Command:   slices.Concat([]string{p.Program}, strings.Fields(command), p.arguments, threads, flags),
		CPUs:      p.cpus,
		MemoryMiB: int(1.5*bytes/(1<<20)) + spareMiB,
		Minutes:   int(3*(p.load+p.rates.SetUp+coreSeconds/float64(p.cpus))/60) + spareMinutes,
	}
}

func (p *planner) checkpointFlag() string {
	return "--checkpoint=" + p.checkpoint.String()
}

// regionJobs returns the jobs that fit a large survey: its overview, an array of its regions, and their joining.
func (p *planner) regionJobs() []schedule.Job {
	census, f := p.job.Census, p.size.Largest()
	count, length := regions.Cut(census.X, census.Y, census.Sites, regionSites).Len(), p.size.Likely()
	tasks, memory := min(count, p.MaxTasks), f.Memory(length, p.cpus)
	seconds := p.size.SamplingSeconds(p.rates, length) + p.rates.Blend + p.rates.SetUp*float64(p.cpus)

	overview := p.step("overview", memory, seconds, "step overview", p.checkpointFlag())
	each := p.step("regions", memory, seconds*float64((count+tasks-1)/tasks),
		"step regions", "--of", strconv.Itoa(tasks), "--task")
	each.Tasks = numbers(tasks)
	// It reads every region again, to see that what is stored is of these data, and imputes what they lack.
	reading := float64(count) * (p.rates.SetUp*float64(p.cpus) + float64(f.Missing)*p.rates.Pixel)
	join := p.step("join", p.size.Memory(length, p.cpus), 2*seconds+reading, "step stage2", p.checkpointFlag(), "--finish")
	return []schedule.Job{overview, each, join}
}

// rounds returns an array of chains and a job of stage 2 for each round that may be needed.
func (p *planner) rounds() (jobs []schedule.Job, err error) {
	fitters, err := firstChains(p.project, p.job)
	if err != nil {
		return nil, err
	}
	tasks := min(len(fitters)*p.cfg.MCMC.Chains, p.MaxTasks)
	pending, first, err := missingChains(fitters, p.cfg.MCMC.Chains, tasks)
	if err != nil {
		return nil, err
	}
	if p.fresh {
		pending, first = numbers(tasks), p.size.Shortest()
	}
	f, done := p.size.Largest(), -p.size.Largest().Warmup
	lengths := p.size.Lengths[slices.Index(p.size.Lengths, first):]
	for i, length := range lengths {
		suffix := ""
		if len(p.size.Lengths) > 1 {
			suffix = fmt.Sprintf("-to%d", length)
		}
		if len(pending) > 0 {
			each := math.Ceil(float64(len(fitters)*f.Chains) / float64(tasks))
			chains := p.step("chains"+suffix, f.Memory(0, 1), each*float64(length-done)*p.rates.Stage1,
				"step chains", p.checkpointFlag(), "--of", strconv.Itoa(tasks), "--task")
			chains.Tasks, chains.Round = pending, true
			jobs = append(jobs, chains)
		}
		stage2 := p.step("stage2"+suffix, p.size.Memory(length, p.cpus), p.finishingSeconds(length),
			"step stage2", p.checkpointFlag())
		if stage2.Round, stage2.Settles = true, true; i == len(lengths)-1 {
			stage2.Command = append(stage2.Command, "--finish")
		}
		jobs, pending, done = append(jobs, stage2), numbers(tasks), length
	}
	return jobs, nil
}

// missingChains returns the tasks that have work in the first round, and the shortest length of any fitter's round.
func missingChains(fitters []*chains, each, tasks int) (pending []int, first int, err error) {
	first = math.MaxInt
	for i, f := range fitters {
		missing, length, err := f.Missing()
		if err != nil {
			return nil, 0, err
		}
		for _, k := range missing {
			pending = append(pending, 1+(i*each+k)%tasks)
		}
		first = min(first, length)
	}
	slices.Sort(pending)
	return slices.Compact(pending), first, nil
}

// finishingSeconds returns the core-seconds of a stage 2 that finishes the fit.
func (p *planner) finishingSeconds(length int) float64 {
	const bytesPerSecond = 20e6 // to check the fields, and to summarise and write the draws, on a slow shared disk
	f := p.size.Largest()
	seconds := float64(len(p.size.Fits)) * (float64(f.Chains*length)*p.rates.Stage2 + p.rates.SetUp)
	seconds += float64(p.cpus) * p.size.Disk(length) / bytesPerSecond
	if p.cfg.Model.AutoFactors && p.job.Plots == nil { // the candidates had sites held out, so the final fit is made here
		seconds += p.size.SamplingSeconds(p.rates, p.size.Longest()) / float64(len(p.size.Fits))
	}
	return seconds + p.rates.Blend + float64(f.Missing)*p.rates.Pixel
}

func numbers(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i + 1
	}
	return all
}

// mapJobs returns the jobs after the fit, which is nil unless it is finished already.
func (p *planner) mapJobs(ctx context.Context, fit *storedFit) (jobs []schedule.Job, err error) {
	const taskSeconds, pixelsPerSecond = 600, 200_000 // a task's worth of work; and the writing of a layer's maps
	f, mapped := p.size.Largest(), p.size.Maps
	length := p.size.Likely()
	if fit != nil {
		length = fit.Summary.Draws
	}
	memory := max(mapped.Memory(f, p.cpus), f.Memory(length, 0), f.ReportMemory())
	coreSeconds := p.rates.Pixel * float64(mapped.Pixels)
	last, unwritten := p.step("report", memory, 0, "report"), fit == nil
	if mapped.Layers > 0 {
		tasks := p.TileTasks
		if tasks == 0 {
			tasks = max(2, int(coreSeconds/float64(p.cpus)/taskSeconds))
		}
		tasks = min(tasks, p.MaxTasks, len(maps.Windows(p.job.Area)))
		tiles := p.step("tiles", mapped.Memory(f, p.cpus), coreSeconds/float64(tasks),
			"step tiles", "--of", strconv.Itoa(tasks), "--task")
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
	if unwritten || !reportIsCurrent(p.project) {
		jobs = append(jobs, last)
	}
	return jobs, nil
}

func (p *planner) missingTiles(ctx context.Context, fit *storedFit, tasks int) (maps bool, pending []int, err error) {
	m, err := newMapper(p.project, fit)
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
func reportIsCurrent(p project) bool {
	report, errReport := os.Stat(p.out(reportFile))
	summary, errSummary := os.Stat(p.out(summaryFile))
	return errors.Join(errReport, errSummary) == nil && !report.ModTime().Before(summary.ModTime())
}

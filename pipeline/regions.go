package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/regions"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/engine/sitemodel"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/model"
	"sfmap/pipeline/internal/store"
)

// A large survey is fitted in two steps. Its overview is fitted as any small survey is, which gives the plot model and
// the tables. Then each region gets a site model, from its own LiDAR and that plot model. This file has the second step.

// regionSites is about the most sites of a region, with its margins. It is a variable so that tests can cut up small surveys.
var regionSites = 250_000

// regionSitesOf returns the size of a configuration's regions, or zero if it needs the survey to be fitted as one.
// Factors and converged parameters mean something only within one fit, and two years' LiDAR is joined in memory.
func regionSitesOf(cfg *config.Config) int {
	if !cfg.Model.Blended() || cfg.MCMC.Until != config.UntilMaps || cfg.Map.Factors || cfg.Time.Years != nil {
		return 0
	}
	return regionSites
}

// regionPlanNote holds the regionPlan for the tasks of a scheduler.
const regionPlanNote = "regions.json"

// A regionPlan is all that the regions need of the overview.
type regionPlan struct {
	Key        string            `json:"key"` // of the overview's blend
	Layout     *regions.Layout   `json:"layout"`
	Ground     random.Region     `json:"ground"` // of the whole survey
	Frame      survey.Frame      `json:"frame"`
	Footprint  dataset.Footprint `json:"footprint"`
	Census     *survey.Census    `json:"census"`
	Columns    survey.Columns    `json:"columns"`
	Covariates []string          `json:"covariates"` // that predictions need
	Factors    int               `json:"factors"`
	PlotModel  *store.File       `json:"plot_model,omitempty"`
}

func planRegions(j *job, fit *store.Fit) *regionPlan {
	c := j.Census
	return &regionPlan{
		Key: fit.Blend.Key, Layout: regions.Cut(c.X, c.Y, c.Sites, regionSites), Ground: random.Around(c.X, c.Y),
		Frame: j.Frame, Footprint: j.Footprint, Census: c, Columns: survey.ColumnsOf(j.LiDAR),
		Covariates: fit.Covariates(), Factors: fit.Layout1.Factors, PlotModel: fit.Blend.PlotModel,
	}
}

// A regionFitter fits the regions of a plan, one at a time.
type regionFitter struct {
	project
	*regionPlan
	windows  *survey.Windows
	plots    *plotmodel.Model // nil without variables
	overview *dataset.Table   // nil in a scheduler's task
}

func newRegionFitter(p project, plan *regionPlan) (f *regionFitter, err error) {
	f = &regionFitter{project: p, regionPlan: plan}
	if f.windows, err = survey.OpenWindows(p.cfg, plan.Frame, plan.Census, plan.Columns, p.threads); err != nil {
		return nil, err
	}
	f.plots, err = p.folder.PlotModel(&store.Manifest{Blend: &store.BlendFiles{PlotModel: plan.PlotModel}})
	return f, err
}

// errSparse is that of a region whose own sites bear no site model.
var errSparse = errors.New("its LiDAR is too sparse, or varies too little, for a site model")

// settle returns a region's record, and first fits the region unless the store has it for the very same data.
func (f *regionFitter) settle(ctx context.Context, region int) (*store.Region, error) {
	defer debug.FreeOSMemory() // so that what one region leaves is not added to the next one's
	began, window := time.Now(), f.Layout.Windows()[region]
	lidar, err := f.windows.Read(crs.Box(window))
	if err != nil {
		return nil, err
	}
	key := store.RegionKey(f.Key, lidar, window)
	if stored := f.finished(key); stored != nil {
		return stored, ctx.Err()
	}
	r := &store.Region{Key: key}
	own := lidar.Subset(f.Layout.Owned(region, lidar.X, lidar.Y))
	r.Records, r.Missing = own.Rows(), missing(own)

	parts, err := f.fit(ctx, r, lidar)
	if errors.Is(err, errSparse) && f.overview != nil {
		r.WithOverview = true
		parts, err = f.fit(ctx, r, withOutside(lidar, f.overview, crs.Box(window)))
	}
	if err != nil {
		return nil, fmt.Errorf("region %d of %d: %w", region+1, f.Layout.Len(), err)
	}
	r.Sites = len(f.Layout.Owned(region, parts.Survey.Sites.X, parts.Survey.Sites.Y))
	r.Sampled = len(f.Layout.Owned(region, parts.Linear.Sites.X, parts.Linear.Sites.Y))
	r.Seconds = time.Since(began).Seconds()
	return r, f.folder.WriteRegion(r, parts)
}

// finished returns the stored region that has a key, or nil if there is none or its rasters have changed.
func (f *regionFitter) finished(key string) *store.Region {
	r := f.folder.FinishedRegion(key)
	if r == nil {
		return nil
	}
	draws, err := f.folder.RegionDraws(r)
	if err != nil {
		return nil
	}
	if rasters, err := f.rasters(draws); err != nil || store.RastersKey(rasters) != r.Rasters {
		return nil
	}
	return r
}

func (f *regionFitter) rasters(fit *sfnngp.Fit) (dataset.Places, error) {
	x, y := sitemodel.TrainingPlaces(fit, f.cfg.MCMC.Seed)
	return survey.SampleRasters(f.cfg, f.Frame, f.Covariates, x, y)
}

// fit learns a region's parts in memory, and notes in its record how that went.
func (f *regionFitter) fit(ctx context.Context, r *store.Region, lidar *dataset.Table) (*engine.Parts, error) {
	options := samplerOptions(f.cfg, f.Factors)
	options.PlotFactors = 0
	if _, err := sfnngp.Check(lidar, nil, options); err != nil || !hasEveryBand(lidar) {
		return nil, errSparse
	}
	data := samplingOf(f.cfg, &survey.Study{LiDAR: lidar, Footprint: f.Footprint})
	result, err := fitting.InMemory(ctx, data.Data, options, data.plan, f.threads)
	if err != nil {
		return nil, err
	}
	job := engine.Job{
		Linear: &result.Fit, LiDAR: lidar, Thinned: data.thinned(), Borrowed: f.plots, Bands: blendsBands(f.cfg),
		Seed: f.cfg.MCMC.Seed, Pool: parallel.NewPool(f.threads),
	}
	if job.Rasters, err = f.rasters(job.Linear); err != nil {
		return nil, err
	}
	r.Rasters, r.MapError = store.RastersKey(job.Rasters), store.Number(result.MapError)
	parts, err := model.Learn(ctx, job)
	if err != nil {
		return nil, err
	}
	if parts.Sites == nil {
		return nil, errSparse
	}
	// The simulated errors of all regions then belong to one field, and are not copies of each other.
	parts.Sites.Region = f.Ground
	return parts, nil
}

// hasEveryBand reports whether each band has enough values to be imputed where it has none.
func hasEveryBand(t *dataset.Table) bool {
	const enough = 30
	for j := range t.Names {
		count := 0
		for i := 0; i < t.Rows() && count < enough; i++ {
			if !dataset.Missing(t.Row(i)[j]) {
				count++
			}
		}
		if count < enough {
			return false
		}
	}
	return t.Rows() > 0
}

// withOutside returns the overview's records that lie outside a window, and then the window's own.
func withOutside(lidar, overview *dataset.Table, window crs.Box) *dataset.Table {
	inside := func(i int) bool { return window.Holds(overview.X[i], overview.Y[i]) }
	return overview.Subset(slices.DeleteFunc(dataset.Rows(0, overview.Rows()), inside)).Join(lidar)
}

// settleRegions gives the fit of a large survey's overview its regions, and counts them in its summary. It returns what
// reads them.
func settleRegions(ctx context.Context, p project, j *job, fit *store.Fit) (*regionFitter, error) {
	if err := checkDivisible(p, fit); err != nil {
		return nil, err
	}
	f, err := newRegionFitter(p, planRegions(j, fit))
	if err != nil {
		return nil, err
	}
	f.overview = j.LiDAR
	all := &store.Regions{Layout: f.Layout, OverviewError: fit.Summary.MapError}
	if fit.Regions != nil {
		all.OverviewError = fit.Regions.OverviewError
	}
	p.progress.Until(100)
	task := p.progress.Start("regions", f.Layout.Len())
	defer task.Done()
	for region := range f.Layout.Len() {
		r, err := f.settle(ctx, region)
		if err != nil {
			return nil, err
		}
		all.Each = append(all.Each, *r)
		task.Add(1)
	}
	fit.SetRegions(all)
	countRegions(&fit.Summary, all, j.remarks(p))
	return f, nil
}

// checkDivisible refuses an overview that leaves a variable to stage 2, which regions do not have.
func checkDivisible(p project, fit *store.Fit) error {
	parts, err := fit.Parts()
	if err != nil {
		return err
	}
	for j, name := range fit.Variables() {
		if parts.Sites.Quantity(predict.Target{Kind: predict.Variable, Index: j}) == nil {
			return message.Inputf("%s: %s has no site model, and so cannot be fitted by regions. Give the LiDAR's sites all its "+
				"covariates, or fit the survey as one with until = \"parameters\" under [mcmc]", p.cfg.File, name)
		}
	}
	return nil
}

func countRegions(s *store.Summary, all *store.Regions, report message.Reporter) {
	s.Regions, s.MapError = len(all.Each), all.OverviewError
	s.Sites, s.SitesSampled, s.Records, s.Imputed, s.Seconds.Regions = 0, 0, 0, 0, 0
	sparse := 0
	for _, r := range all.Each {
		s.Sites, s.SitesSampled = s.Sites+r.Sites, s.SitesSampled+r.Sampled
		s.Records, s.Imputed = s.Records+r.Records, s.Imputed+r.Missing
		s.MapError = store.Number(math.Max(float64(s.MapError), float64(r.MapError)))
		s.Seconds.Regions += r.Seconds
		if r.WithOverview {
			sparse++
		}
	}
	s.Converged = s.MapError <= sfnngp.MaxMapError
	report.Noticef("the %s are fitted as %s, with one plot model. The parameters and the scores are those of a sample "+
		"from all over them", message.Count(s.Sites, "site"), message.Count(s.Regions, "region"))
	if sparse > 0 {
		report.Noticef("in %s the LiDAR is too sparse, lacks a band or hardly varies, so the site model learns from "+
			"the rest of the survey too", message.Count(sparse, "region"))
	}
}

// eachIncomplete visits, region by region, the records that lack a value.
func (f *regionFitter) eachIncomplete(all *store.Regions, visit func(*dataset.Table) error) error {
	for region, window := range f.Layout.Windows() {
		if all.Each[region].Missing == 0 {
			continue
		}
		lidar, err := f.windows.Read(crs.Box(window))
		if err != nil {
			return err
		}
		lidar = incomplete(lidar)
		if err := visit(lidar.Subset(f.Layout.Owned(region, lidar.X, lidar.Y))); err != nil {
			return err
		}
	}
	return nil
}

// stepOverview fits a large survey's overview, and leaves the plan of its regions for stepRegions.
func stepOverview(ctx context.Context, p project) error {
	j, err := readJob(ctx, p)
	if err != nil {
		return err
	}
	return p.locked(func() error {
		if j.Census == nil {
			return p.folder.WriteNote(regionPlanNote, regionPlan{})
		}
		j.overviewOnly = true
		_, err := fitModel(ctx, p, j)
		return err
	})
}

// stepRegions fits a share of the regions. It reads only their own LiDAR, and leaves sparse ones to the next step.
func stepRegions(ctx context.Context, p project, task Task) error {
	if err := task.checkShare(); err != nil {
		return err
	}
	plan := store.ReadNote[*regionPlan](p.folder, regionPlanNote)
	if plan == nil {
		return message.Inputf("%s holds no plan of the regions: run `sfmap step overview` first, with the same --out",
			p.cfg.Output.Dir)
	}
	if plan.Census == nil {
		p.progress.Noticef("the survey is fitted as one, and has no regions")
		return nil
	}
	return p.lockedPart(fmt.Sprintf("regions-%d-of-%d", task.Index, task.Of), func() error {
		f, err := newRegionFitter(p, plan)
		if err != nil {
			return err
		}
		p.progress.Until(100)
		progress := p.progress.Start("regions", (plan.Layout.Len()-task.Index+task.Of)/task.Of)
		defer progress.Done()
		for region := task.Index - 1; region < plan.Layout.Len(); region += task.Of {
			if _, err := f.settle(ctx, region); err != nil && !errors.Is(err, errSparse) {
				return err
			}
			progress.Add(1)
		}
		return nil
	})
}

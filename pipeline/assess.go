package pipeline

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/host"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// How accurate a fit is, and where it applies, are found from the data that were fitted. Both are kept beside the fit,
// so that maps can be made after those data have changed or gone.
const (
	accuracyNote = "accuracy.json"
	domainNote   = "applicability.json"
)

// A fitNote is something that was found out about one fit.
type fitNote[T any] struct {
	Key     string `json:"key"`
	Content *T     `json:"content"`
}

func noteKey(m *store.Manifest) string { return store.NewKey(host.Version, m.Summary.Fit).String() }

// readFitNote returns a note's content, or nil if the folder has none for the fit.
func readFitNote[T any](p project, m *store.Manifest, name string) *T {
	if note := store.ReadNote[fitNote[T]](p.folder, name); note.Key == noteKey(m) {
		return note.Content
	}
	return nil
}

// fittedData are the plots, which may be nil, and a sample of the LiDAR's records.
type fittedData struct{ lidar, plots *dataset.Table }

const sampledSites = 10000

// sampleOf returns what an assessment needs of the data that were sampled.
func sampleOf(s sampling) *fittedData {
	hasValue := func(row int) bool { return !dataset.Blank(s.LiDAR.Row(row)) }
	return &fittedData{s.LiDAR.Subset(spreadSample(s.LiDAR.Rows(), hasValue)), s.Plots}
}

// sampleOfStudy is sampleOf for the study that a stored fit was made from. It returns nil for a nil study.
func (fit *storedFit) sampleOfStudy(st *survey.Study) *fittedData {
	if st == nil {
		return nil
	}
	return sampleOf(samplingOf(fit.Summary.Settings, st))
}

// spreadSample cuts n rows into sampledSites runs, and picks at random a usable row of each run that has one.
func spreadSample(n int, usable func(row int) bool) (rows []int) {
	runs, rng := min(n, sampledSites), rand.New(rand.NewPCG(1, 1))
	for run := range runs {
		first, length := run*n/runs, (run+1)*n/runs-run*n/runs
		for tried, offset := 0, rng.IntN(length); tried < length; tried++ {
			if row := first + (offset+tried)%length; usable(row) {
				rows = append(rows, row)
				break
			}
		}
	}
	return rows
}

// folds deals the plots, which may be nil, as `validate` does when not told otherwise: by their clusters.
func (fit *storedFit) folds(plots *dataset.Table) [][]int {
	if plots == nil {
		return nil
	}
	sites := cmp.Or(fit.Posterior.Sites, &dataset.Sites{})
	return holdout.DealClusters(holdout.Clusters(plots, sites.X, sites.Y), fit.Summary.Settings.MCMC.Seed)
}

// settleAssessment stores the fit's accuracy and domain unless they are there. It calls read only if it needs the data,
// and stores nothing if that returns nil. The caller holds the lock.
func settleAssessment(ctx context.Context, p project, fit *storedFit, read func() *fittedData) error {
	if fit.domain == nil {
		fit.domain = readFitNote[applicability.Domain](p, fit.Manifest, domainNote)
	}
	if fit.domain != nil && readFitNote[validate.Assessment](p, fit.Manifest, accuracyNote) != nil {
		return nil
	}
	data := read()
	if data == nil {
		return ctx.Err()
	}
	assessment, err := fit.assess(ctx, p, data)
	if err != nil {
		return err
	}
	if fit.domain, err = fit.learnDomain(data.lidar.Places(), data.plots); err != nil {
		return err
	}
	key := noteKey(fit.Manifest)
	if err := p.folder.WriteNote(accuracyNote, fitNote[validate.Assessment]{key, assessment}); err != nil {
		return err
	}
	return p.folder.WriteNote(domainNote, fitNote[applicability.Domain]{key, fit.domain})
}

// reread returns a function that reads the fit's data again, for settleAssessment.
func reread(ctx context.Context, p project, fit *storedFit) func() *fittedData {
	return func() *fittedData { return fit.sampleOfStudy(fittedStudy(ctx, p, fit)) }
}

// assess scores the fit's maps on held-out data, once.
func (fit *storedFit) assess(ctx context.Context, p project, data *fittedData) (*validate.Assessment, error) {
	if fit.assessment != nil {
		return fit.assessment, nil
	}
	if fit.Borrowed != nil {
		return &validate.Assessment{Unchecked: "There are no plots here, so the accuracy was not checked"}, nil
	}
	parts, err := fit.Parts()
	if err != nil {
		return nil, err
	}
	trial := validate.Trial{Options: samplerOptions(fit.Summary.Settings, 0), Threads: p.threads}
	fit.assessment, err = trial.Assess(ctx, validate.Fitted{
		Fit: fit.Posterior, Evidence: parts.Evidence(), LiDAR: data.lidar, Plots: data.plots,
		Folds: fit.folds(data.plots),
	}, p.progress)
	return fit.assessment, err
}

// accuracyOf returns what summary.json says of a fit's errors, over a map's pixels, which may be none.
func accuracyOf(p project, m *store.Manifest, pixels applicability.Distances) map[string]store.Accuracy {
	all := map[string]store.Accuracy{}
	if assessment := readFitNote[validate.Assessment](p, m, accuracyNote); assessment != nil {
		for _, q := range validate.NewMapScores(assessment, m.Summary.Factors, pixels).Quantities {
			if q.NoLiDAR {
				q.MapRMSPE, q.FlownRMSPE = q.FlownRMSPE, store.Number(math.NaN())
			}
			all[q.Name] = store.Accuracy{
				MapRMSPE: q.MapRMSPE, FlownRMSPE: q.FlownRMSPE, Untested: store.Number(q.Untested(pixels)),
				MeanDistance: store.Number(pixels.Mean(0, func(metres float64) float64 { return metres })),
			}
		}
	}
	return all
}

// modelInputs returns the LiDAR as the fit's predictions see it, and the importance of their inputs.
func (fit *storedFit) modelInputs() (lidar applicability.LiDAR, importance applicability.Importance, err error) {
	parts, err := fit.Parts()
	if err != nil {
		return lidar, importance, err
	}
	lidar, importance, err = applicability.Of(parts)
	all := fit.coverage(parts)
	lidar.Layout, lidar.Region = all.Layout, all.Region
	return lidar, importance, err
}

// learnDomain finds the fit's domain from a sample of its sites and from its plots, which may be nil.
func (fit *storedFit) learnDomain(sites dataset.Places, plots *dataset.Table) (*applicability.Domain, error) {
	lidar, importance, err := fit.modelInputs()
	if err != nil {
		return nil, err
	}
	seed := fit.Summary.Settings.MCMC.Seed
	training := applicability.Training{Sites: sites}
	if len(sites.CovariateNames) > 0 {
		training.SiteFolds = holdout.SpatialFolds(sites.X, sites.Y, seed)
	}
	if plots != nil {
		training.Plots, training.PlotFolds = plots.Places(), holdout.FoldOf(fit.folds(plots), plots.Rows())
	}
	domain, err := applicability.Learn(training, lidar, importance)
	if b := fit.Borrowed; err == nil && b != nil && b.Domain != nil {
		domain.Flown = b.Domain.Flown
	}
	return domain, err
}

// judge returns what says where the fit extrapolates, or nil if that cannot be told. It writes nothing.
func (fit *storedFit) judge(ctx context.Context, p project) (_ *applicability.Judge, err error) {
	if fit.domain == nil {
		fit.domain = readFitNote[applicability.Domain](p, fit.Manifest, domainNote)
	}
	domain := fit.domain
	if domain == nil {
		if domain, err = fit.recoverDomain(ctx, p); domain == nil || err != nil {
			return nil, err
		}
	}
	lidar, _, err := fit.modelInputs()
	return applicability.NewJudge(domain, lidar), err
}

// recoverDomain finds the domain of a fit that was stored without one: from its data, or where those have changed or
// gone from the rasters at its sites. It returns nil if the rasters do not reach the sites.
func (fit *storedFit) recoverDomain(ctx context.Context, p project) (*applicability.Domain, error) {
	if data := reread(ctx, p, fit)(); data != nil {
		return fit.learnDomain(data.lidar.Places(), data.plots)
	}
	const gone = "the data that were fitted have changed or gone"
	all := fit.Posterior.Sites
	rows := spreadSample(len(all.X), func(int) bool { return true })
	names := slices.Sorted(slices.Values(fit.Covariates()))
	sites, err := survey.SampleRasters(p.cfg, fit.frame, names, dataset.Pick(all.X, 1, rows), dataset.Pick(all.Y, 1, rows))
	if err != nil {
		return nil, err
	}
	lacks := func(site int) bool { return slices.ContainsFunc(sites.CovariateRow(site), isMissing) }
	covered := slices.DeleteFunc(dataset.Rows(0, len(rows)), lacks)
	if 2*len(covered) < len(rows) {
		p.progress.Noticef("%s, and the covariates do not cover their sites, so extrapolation is not measured", gone)
		return nil, ctx.Err()
	}
	p.progress.Noticef("%s, so extrapolation is measured by the covariates at their sites alone", gone)
	return fit.learnDomain(sites.Subset(covered), nil)
}

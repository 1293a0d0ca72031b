package pipeline

import (
	"fmt"
	"slices"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// mostCandidates is the greatest number of factors that is tried unasked.
const mostCandidates = 8

// A design is a Validation laid on a study.
type design struct {
	*survey.Study
	trial   validate.Trial
	data    sampling // what each candidate is fitted to
	factors []int
	heldOut string  // what is held out, in words
	method  string  // the same, with the buffer
	folds   [][]int // of the plots
	groups  []int   // by plot, if the user has said which to keep together
	scored  []int   // rows of the LiDAR, where there are no plots

	whole *store.Fit // the fit whose maps were scored, which may serve as a candidate too
	// blendScores, unless nil, gathers what scoreBlend gives for each number of factors.
	blendScores map[int][]float64
}

// layOut decides what is held out and which numbers of factors are tried. It makes every
// refusal that can come before a validation's sampling.
func layOut(p project, st *survey.Study, v Validation) (d *design, err error) {
	if p.cfg.Borrows() && !p.cfg.Model.AutoFactors {
		return nil, message.Inputf("%s: takes its plot model from another run, so there are no plots to hold out. "+
			"Measure a few here, and compare them with `sfmap predict`", p.cfg.File)
	}
	d = &design{Study: st, data: samplingOf(p.cfg, st)}
	d.trial = validate.Trial{Options: samplerOptions(p.cfg, 0), Buffer: v.Buffer, Threads: p.threads}
	if st.Plots != nil {
		err = foldPlots(p, d, v)
	} else {
		err = holdOutSites(p, d, v)
	}
	if err != nil {
		return nil, err
	}
	if d.method = d.heldOut; v.Buffer > 0 {
		d.method += fmt.Sprintf(", each predicted without the LiDAR within %g m", v.Buffer)
	}
	if st.LiDAR.Empty() { // there are no factors to compare
		return d, nil
	}
	if d.factors = v.Factors; d.factors == nil {
		for q := 1; q <= mostCandidates; q++ {
			d.factors = append(d.factors, q)
		}
		// What bears some factors bears fewer.
		for len(d.factors) > 1 && checkCandidate(p, d, len(d.factors)) != nil {
			d.factors = d.factors[:len(d.factors)-1]
		}
		if q := p.cfg.Model.Factors; q > mostCandidates {
			d.factors = append(d.factors, q)
		}
	}
	return d, checkCandidate(p, d, slices.Max(append([]int{1}, d.factors...)))
}

// checkCandidate refuses a number of factors that the data, or what a fold leaves of them, do not bear.
func checkCandidate(p project, d *design, q int) error {
	if _, err := sfnngp.Check(d.data.LiDAR, d.data.Plots, samplerOptions(p.cfg, q)); err != nil {
		return nameFiles(p.cfg, d.data.Data, q, err)
	}
	if d.Plots == nil {
		return nil
	}
	if err := d.trial.CheckFolds(d.Plots, d.folds, q); err != nil {
		return message.Inputf("%s: once one of the %d folds is held out, %w. More folds would leave more plots to fit",
			p.cfg.Plots.Path, len(d.folds), err)
	}
	return nil
}

// foldPlots deals the plots into folds.
func foldPlots(p project, d *design, v Validation) (err error) {
	groups, together := make([]string, d.Plots.Rows()), ""
	switch {
	case v.Group != "" && v.Block > 0:
		return message.Inputf("--group and --block are two ways to keep plots together: give one")
	case v.Group != "":
		if groups, err = d.PlotAttribute(v.Group); err != nil {
			return err
		}
		together = ", keeping together those with the same " + v.Group
		named := slices.DeleteFunc(slices.Clone(groups), func(g string) bool { return g == "" })
		if blank := len(groups) - len(named); blank > 0 {
			p.progress.Warnf("%s: %s is empty for %s, and each is taken as a group of its own",
				p.cfg.Plots.Path, v.Group, message.Count(blank, "plot"))
		}
	case v.Block > 0:
		groups = holdout.SquaresOf(d.Plots, v.Block)
		together = fmt.Sprintf(", keeping together those in one square of %g m", v.Block)
	case !v.LeaveOneOut || d.Plots.Clusters != nil:
		groups = holdout.Names(holdout.Clusters(d.Plots, d.LiDAR.X, d.LiDAR.Y))
		if count := slices.Max(holdout.Numbers(groups)) + 1; count == 1 {
			clear(groups)
		} else if count < len(groups) {
			together = fmt.Sprintf(", keeping together those in each of %d clusters", count)
		}
	}
	if v.Group != "" || v.Block > 0 {
		d.groups = holdout.Numbers(groups)
	}
	if d.folds = holdout.Deal(groups, v.folds(), p.cfg.MCMC.Seed); len(d.folds) < 2 {
		return message.Inputf("%s: all the plots fall in one group, so none can be held out. "+
			"Give another --group or a smaller --block",
			p.cfg.Plots.Path)
	}
	d.heldOut = fmt.Sprintf("%d plots, held out in %d folds%s", d.Plots.Rows(), len(d.folds), together)
	return nil
}

// holdOutSites sets LiDAR sites aside, where there are no plots to score.
func holdOutSites(p project, d *design, v Validation) error {
	switch {
	case v.Group != "":
		return message.Inputf("%s: has no [plots] for --group to name a column of. "+
			"To hold out LiDAR sites together, use --block METRES",
			p.cfg.File)
	case v.LeaveOneOut:
		return message.Inputf("%s: has no [plots] to leave out one by one. --folds N holds out one in N of the LiDAR's sites",
			p.cfg.File)
	}
	fit, scored := holdout.SetAside(d.LiDAR, v.folds(), v.Block, p.cfg.MCMC.Seed)
	if len(scored) == 0 {
		return message.Inputf("%s: all the sites fall in one block, so none can be held out. Give a smaller --block",
			p.cfg.LiDAR.Paths[0])
	}
	d.data.LiDAR, d.scored = d.LiDAR.Subset(fit), scored
	d.data.whole = d.data.LiDAR
	d.heldOut = fmt.Sprintf("%d of %d LiDAR sites, held out at random", d.LiDAR.Rows()-len(fit), d.LiDAR.Rows())
	if v.Block > 0 {
		d.heldOut += fmt.Sprintf(" in squares of %g m (%d are scored)", v.Block, len(scored))
	}
	return nil
}

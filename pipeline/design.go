package pipeline

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/sampler"
	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/internal/validate"
	"sfmap/pipeline/internal/fitting"
)

const (
	// DefaultFolds is the number of folds of `validate`, of factors = "auto" and of the report.
	DefaultFolds = 10
	// LeaveOneOut is more folds than any study has plots.
	LeaveOneOut = math.MaxInt32
	// mostCandidates is the greatest number of factors that is tried unasked.
	mostCandidates = 8
)

// A Validation says how records are held out. Lengths are in metres, and zero is none.
type Validation struct {
	Factors       []int // ascending; nil means those up to 8 that the data bear, and the configuration's
	Folds         int
	Group         string // a column of the plots
	Block, Buffer float64
}

// A design is a Validation laid on a study.
type design struct {
	*input.Study
	trial   validate.Trial
	data    fitting.Data // what each candidate is fitted to
	factors []int
	method  string
	folds   [][]int // of the plots
	scored  []int   // rows of the LiDAR, where there are no plots
}

// design makes every refusal that can come before a validation's sampling.
func (r *Run) design(st *input.Study, v Validation) (d *design, err error) {
	d = &design{Study: st, data: dataOf(st), trial: validate.Trial{Options: r.options(0), Buffer: v.Buffer, Threads: r.Threads}}
	if st.Plots != nil {
		err = r.foldPlots(d, v)
	} else {
		err = r.holdOutSites(d, v)
	}
	if err != nil {
		return nil, err
	}
	if v.Buffer > 0 {
		d.method += fmt.Sprintf(", each predicted without the LiDAR within %g m", v.Buffer)
	}
	if d.factors = v.Factors; d.factors == nil {
		for q := 1; q <= mostCandidates; q++ {
			d.factors = append(d.factors, q)
		}
		// What bears some factors bears fewer.
		for len(d.factors) > 1 && r.checkCandidate(d, len(d.factors)) != nil {
			d.factors = d.factors[:len(d.factors)-1]
		}
		if q := r.Config.Model.Factors; q > mostCandidates {
			d.factors = append(d.factors, q)
		}
	}
	return d, r.checkCandidate(d, slices.Max(append([]int{1}, d.factors...)))
}

func (r *Run) checkCandidate(d *design, q int) error {
	if _, err := sampler.Check(d.data.LiDAR, d.data.Plots, r.options(q)); err != nil {
		return r.nameFiles(&input.Study{LiDAR: d.data.LiDAR, Plots: d.data.Plots}, q, err)
	}
	if d.Plots == nil {
		return nil
	}
	if err := d.trial.CheckFolds(d.Plots, d.folds, q); err != nil {
		return message.Inputf("%s: once one of the %d folds is held out, %w. More folds would leave more plots to fit", r.Config.Plots.Path, len(d.folds), err)
	}
	return nil
}

func (r *Run) foldPlots(d *design, v Validation) (err error) {
	groups, together := make([]string, d.Plots.Rows()), ""
	switch {
	case v.Group != "" && v.Block > 0:
		return message.Inputf("--group and --block are two ways to keep plots together: give one")
	case v.Group != "":
		if groups, err = d.PlotAttribute(v.Group); err != nil {
			return err
		}
		together = ", keeping together those with the same " + v.Group
		if blank := len(groups) - len(slices.DeleteFunc(slices.Clone(groups), func(g string) bool { return g == "" })); blank > 0 {
			r.Progress.Warnf("%s: %s is empty for %s, and each is taken as a group of its own", r.Config.Plots.Path, v.Group, message.Count(blank, "plot"))
		}
	case v.Block > 0:
		groups, together = validate.Blocks(d.Plots, v.Block), fmt.Sprintf(", keeping together those in one square of %g m", v.Block)
	}
	if d.folds = validate.Folds(groups, v.Folds, r.Config.MCMC.Seed); len(d.folds) < 2 {
		return message.Inputf("%s: all the plots fall in one group, so none can be held out. Give another --group or a smaller --block", r.Config.Plots.Path)
	}
	d.method = fmt.Sprintf("%d plots, held out in %d folds%s", d.Plots.Rows(), len(d.folds), together)
	return nil
}

func (r *Run) holdOutSites(d *design, v Validation) error {
	switch {
	case v.Group != "":
		return message.Inputf("%s: has no [plots] for --group to name a column of. To hold out LiDAR sites together, use --block METRES", r.Config.File)
	case v.Folds == LeaveOneOut:
		return message.Inputf("%s: has no [plots] to leave out one by one. --folds N holds out one in N of the LiDAR's sites", r.Config.File)
	}
	fit, scored := validate.Holdout(d.LiDAR, v.Folds, v.Block, r.Config.MCMC.Seed)
	if len(scored) == 0 {
		return message.Inputf("%s: all the sites fall in one block, so none can be held out. Give a smaller --block", r.Config.LiDAR.Paths[0])
	}
	d.data.LiDAR, d.scored = d.LiDAR.Subset(fit), scored
	d.method = fmt.Sprintf("%d of %d LiDAR sites, held out at random", d.LiDAR.Rows()-len(fit), d.LiDAR.Rows())
	if v.Block > 0 {
		d.method += fmt.Sprintf(" in squares of %g m (%d are scored)", v.Block, len(scored))
	}
	return nil
}

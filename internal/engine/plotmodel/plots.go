package plotmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/random"
)

// Plots are what a model is learned from.
type Plots struct {
	*dataset.Table
	Survey *dataset.Survey // nil to learn from the covariates alone
	Time   *dataset.Time   // nil for one date

	// These describe the plots that have no LiDAR of their own. Imputed has their profiles as plots × the survey's
	// width, and Extra as plots × variables the variance that this adds, over that of a plot with LiDAR.
	// The rows of the other plots are not read.
	Imputed []float32
	Extra   []float64
}

// A plotSet is the plots with all that the model sees of them.
type plotSet struct {
	Plots
	model    *Model // which has no variables yet
	flown    *Flown
	hasLiDAR []bool // by plot
	clusters []int  // by plot: those with the same number are held out together
	given    int    // the number of the table's own variables. Those after them are years and changes that no plot has
	offset   bool   // the last covariate is the year
}

// The most sites from which the profiles' components, and the sites' spacing, are found.
const componentSites, spacingSites = 4000, 500

func newPlotSet(plots Plots, seed uint64) (*plotSet, error) {
	s := &plotSet{Plots: plots, model: &Model{Components: &Components{}}, hasLiDAR: slices.Repeat([]bool{true}, plots.Rows())}
	survey := plots.Survey
	if survey == nil {
		s.clusters = holdout.Clusters(plots.Table, nil, nil)
		s.flown = &Flown{Places: plots.Places(), Components: s.model.Components}
		return s, s.addYears(nil, nil)
	}
	for _, band := range survey.Bands {
		if band.Column >= 0 {
			s.model.Bands = append(s.model.Bands, band)
		}
	}
	applied, err := s.model.On(survey)
	if err != nil {
		return nil, err
	}
	rng := random.New(seed, streamComponents)
	sites := rng.Sample(dataset.Rows(0, len(survey.Sites.X)), componentSites)
	s.clusters = holdout.Clusters(plots.Table, dataset.Pick(survey.Sites.X, 1, sites), dataset.Pick(survey.Sites.Y, 1, sites))
	sample, err := applied.Profiles(sites)
	if err != nil {
		return nil, err
	}
	s.model.Components = newComponents(sample, len(s.model.Bands))
	s.model.Components.Spacing = usualSpacing(survey.Sites, rng.Sample(sites, spacingSites))
	profiles, err := s.profiles()
	if err != nil {
		return nil, err
	}
	if s.flown, err = applied.flown(plots.Places(), applied.rescale(profiles)); err != nil {
		return nil, err
	}
	return s, s.addYears(sites, profiles)
}

// extra returns the variance that a plot's variable has for lacking LiDAR.
func (s *plotSet) extra(plot, variable int) float64 {
	if s.hasLiDAR[plot] || variable >= s.given {
		return 0
	}
	return s.Extra[plot*s.given+variable]
}

// profiles returns each plot's own or imputed profile, on the survey's scales, and notes which have LiDAR.
func (s *plotSet) profiles() (all []float32, err error) {
	width := s.Survey.Width()
	var sites []int
	for plot := range s.hasLiDAR {
		site := s.Survey.SiteAt(s.X[plot], s.Y[plot])
		if s.hasLiDAR[plot] = site >= 0; site >= 0 {
			sites = append(sites, site)
		}
	}
	own, err := s.Survey.Profiles(sites)
	if err != nil {
		return nil, err
	}
	for plot, has := range s.hasLiDAR {
		if has {
			all, own = append(all, own[:width]...), own[width:]
		} else {
			all = append(all, s.Imputed[plot*width:][:width]...)
		}
	}
	return all, nil
}

// measured returns those of some plots that have a value of a variable, and those of them that have LiDAR too.
func (s *plotSet) measured(variable int, plots []int) (all, withLiDAR []int) {
	for _, plot := range plots {
		if dataset.Missing(s.Row(plot)[variable]) {
			continue
		}
		all = append(all, plot)
		if s.hasLiDAR[plot] {
			withLiDAR = append(withLiDAR, plot)
		}
	}
	return all, withLiDAR
}

// support returns a variable's, from all the plots.
func (s *plotSet) support(variable int) blend.Support {
	least, most := math.Inf(1), math.Inf(-1)
	for plot := range s.Rows() {
		if v := s.Row(plot)[variable]; !dataset.Missing(v) {
			least, most = min(least, float64(v)), max(most, float64(v))
		}
	}
	limits := s.LimitsOf(variable, least, most)
	negative := least < 0 || limits.Lower < 0
	return blend.Support{
		Transform: s.TransformOf(variable, negative), NonNegative: !negative, Limits: limits,
		Angular: s.Automatic(variable) && limits.HasLower && limits.HasUpper,
	}
}

// covariates returns those that a variable uses and that vary among the plots, with their scales.
func (s *plotSet) covariates(variable int) (used []dataset.Covariate) {
	column := make([]float64, s.Rows())
	for i, name := range s.CovariateNames {
		for plot := range column {
			column[plot] = float64(s.CovariateRow(plot)[i])
		}
		if mean, sd := stat.MeanStdDev(column, nil); sd > 0 && (s.Uses == nil || s.Uses[variable][i]) {
			used = append(used, dataset.Covariate{Name: name, Mean: mean, Scale: sd})
		}
	}
	return used
}

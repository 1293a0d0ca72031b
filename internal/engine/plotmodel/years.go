package plotmodel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/plotmodel/plotgp"
	"sfmap/internal/host/parallel"
)

// Of two years, a variable whose plots were remeasured is learned like any other, and so is its change. Where each year
// has plots of its own, two models would differ by chance, and that would show as change. So both years' plots are pooled
// into one model, which sees one year's LiDAR at a time, with an offset by year that is drawn toward zero.

// Yearly is the LiDAR as the pooled variables see it.
type Yearly struct {
	Bands      [2][]dataset.Band `json:"bands"` // by year, on the same scales
	Components *Components       `json:"components"`
}

// model returns what reads the earlier year's LiDAR, for 0, or the later's, for 1.
func (y *Yearly) model(year int) *Model {
	return &Model{Bands: y.Bands[year], Components: y.Components}
}

// Pooled says that a variable is one year of a model of both.
type Pooled struct {
	Year       int                 `json:"year"`       // 0 for the earlier, and 1 for the later
	Earlier    int                 `json:"earlier"`    // the number of the earlier year's variable
	Covariates []dataset.Covariate `json:"covariates"` // those that it sees, which are its own year's
	// Persistence is the correlation that is assumed between a place's errors in the two years.
	Persistence float64 `json:"persistence"`
}

// yearColumn names the covariate that holds the offset by year. No file can give a column this name.
const yearColumn = "\x00year"

// plain returns a variable as one that is not pooled, with the model whose LiDAR that sees.
func (m *Model) plain(v *Variable) (*Model, *Variable) {
	if v.Pooled == nil || m.Yearly == nil {
		return m, v
	}
	return m.Yearly.model(v.Pooled.Year & 1), v.unpooled()
}

func (v *Variable) unpooled() *Variable {
	own := *v
	own.Covariates, own.Pooled = v.Pooled.Covariates, nil
	return &own
}

// inYear returns the places with one year's LiDAR, and with the year as a last covariate.
func (f *Flown) inYear(year int) *Flown {
	own := *f.years[year]
	own.CovariateNames, own.Covariates = append(slices.Clip(f.CovariateNames), yearColumn), nil
	for place := range f.X {
		own.Covariates = append(append(own.Covariates, f.CovariateRow(place)...), float32(year))
	}
	return &own
}

// pooledYears returns the variables that are the two years of a variable, and which of them it is. That is −1 unless it
// is to be pooled.
func (s *plotSet) pooledYears(variable int) (both [2]int, year int) {
	if s.Time == nil {
		return both, -1
	}
	series := s.Time.Series(s.Time.Base(s.Names[variable]))
	if change := slices.Index(s.Names, series[2]); change >= 0 && change < s.given {
		return both, -1
	}
	both = [2]int{slices.Index(s.Names, series[0]), slices.Index(s.Names, series[1])}
	return both, slices.Index(both[:], variable)
}

// evidence counts those of some plots with LiDAR that a variable would be learned from.
func (s *plotSet) evidence(variable int, plots []int) int {
	both, year := s.pooledYears(variable)
	if year < 0 {
		_, withLiDAR := s.measured(variable, plots)
		return len(withLiDAR)
	}
	_, earlier := s.measured(both[0], plots)
	_, later := s.measured(both[1], plots)
	return len(earlier) + len(later)
}

// addYears gives the table an empty column for each year and change that it lacks, and prepares to pool. sites are a
// sample of the survey's, and profiles the plots', on the survey's scales.
func (s *plotSet) addYears(sites []int, profiles []float32) error {
	s.given = len(s.Names)
	if s.Time == nil {
		return nil
	}
	s.Table = s.Time.Widen(s.Table)
	if !slices.ContainsFunc(dataset.Rows(0, len(s.Names)), func(j int) bool { _, year := s.pooledYears(j); return year >= 0 }) {
		return nil
	}
	y := &Yearly{Bands: s.Time.YearlyBands(s.model.Bands), Components: &Components{}}
	var sample []float32
	var applied [2]*Applied
	for year := range applied {
		a, err := y.model(year).On(s.Survey)
		if err != nil {
			return err
		}
		own, err := a.Profiles(sites)
		if err != nil {
			return err
		}
		applied[year], sample = a, append(sample, own...)
	}
	if len(sample) > 0 {
		*y.Components = *newComponents(sample, len(y.Bands[0]))
		y.Components.Spacing = s.model.Components.Spacing
	}
	for _, a := range applied {
		f, err := a.flown(s.Places(), a.rescale(profiles))
		if err != nil {
			return err
		}
		s.flown.years = append(s.flown.years, f)
	}
	s.model.Yearly = y
	return nil
}

// pool returns a set of one variable, with a row for each plot in the earlier year and then one for each in the later.
// It also returns the names that its covariates have in each year.
func (s *plotSet) pool(both [2]int) (long *plotSet, names [2][]string) {
	usable := slices.DeleteFunc(dataset.NamesOf(s.covariates(both[0])), func(name string) bool {
		return !slices.Contains(dataset.NamesOf(s.covariates(both[1])), name)
	})
	names = s.Time.YearlyCovariates(usable)
	t := &dataset.Table{Names: []string{s.Names[both[0]]}}
	if s.Transforms != nil {
		t.Transforms = []dataset.Transform{s.Transforms[both[0]]}
	}
	long = &plotSet{Plots: Plots{Table: t}, hasLiDAR: slices.Concat(s.hasLiDAR, s.hasLiDAR), given: 1}
	long.clusters, t.ValueBounds = slices.Concat(s.clusters, s.clusters), []dataset.Bounds{s.BoundsOf(both[0])}
	long.flown = &Flown{Components: s.model.Yearly.Components}
	long.offset = s.has(both[0]) && s.has(both[1])
	for year, variable := range both {
		if long.offset {
			names[year] = append(names[year], yearColumn)
		}
		f := s.flown.inYear(year)
		columns := dataset.ColumnsOf(names[year], f.CovariateNames)
		for plot := range s.Rows() {
			t.Values, long.Extra = append(t.Values, s.Row(plot)[variable]), append(long.Extra, s.extra(plot, variable))
			t.Covariates = append(t.Covariates, dataset.Pick(f.CovariateRow(plot), 1, columns)...)
		}
		t.X, t.Y = append(t.X, s.X...), append(t.Y, s.Y...)
		long.flown.profiles = append(long.flown.profiles, f.profiles...)
		long.flown.scores = append(long.flown.scores, f.scores...)
		long.flown.nearbyScores = append(long.flown.nearbyScores, f.nearbyScores...)
	}
	t.CovariateNames = names[0]
	long.flown.Places = t.Places()
	return long, names
}

// terms returns those of a variable's kernel. The offset by year has a variance of its own, and bends no other term.
func (s *plotSet) terms(v *Variable) []plotgp.Term {
	components, nearby, covariates := s.flown.count(), s.flown.nearbyCount(), len(v.Covariates)
	if !s.offset {
		return kernelTerms(components, nearby, covariates)
	}
	return append(kernelTerms(components, nearby, covariates-1), plotgp.Term{Inputs: []int{components + nearby + covariates - 1}})
}

// has reports whether any plot has a value of a variable.
func (s *plotSet) has(variable int) bool {
	all, _ := s.measured(variable, dataset.Rows(0, s.Rows()))
	return len(all) > 0
}

// learnPooled is learn for one year of a pooled variable. Both years come out with the same model.
func (s *plotSet) learnPooled(ctx context.Context, variable int, plots []int, seed uint64, pool *parallel.Pool,
) (*Variable, []*blend.HeldOut, error) {
	both, year := s.pooledYears(variable)
	long, names := s.pool(both)
	rows := slices.Clone(plots)
	for _, plot := range plots {
		rows = append(rows, s.Rows()+plot)
	}
	v, held, err := long.learn(ctx, 0, rows, seed+uint64(both[0])<<32, pool)
	if err != nil {
		return nil, nil, err
	}
	var years [2]Variable
	for which := range years {
		p := &Pooled{Year: which, Earlier: both[0], Covariates: slices.Clone(v.Covariates)}
		for i, c := range p.Covariates {
			p.Covariates[i].Name = names[which][slices.Index(names[0], c.Name)]
		}
		years[which] = *v
		years[which].Covariates, years[which].Pooled = s.covariates(both[which]), p
	}
	if years[year].Pooled.Persistence, err = s.persistence(&years); err != nil {
		return nil, nil, err
	}
	held = slices.DeleteFunc(held, func(h *blend.HeldOut) bool { return h.Row/s.Rows() != year })
	for _, h := range held {
		h.Row %= s.Rows()
	}
	return &years[year], held, nil
}

// persistence returns how far a place's error is assumed to persist, which plots that were measured once cannot tell.
// What the LiDAR misses of a stand stays for as long as the same trees do, and so does what it sees. So the errors are
// taken to be correlated as the two years' predictions at the plots are, but cubed, since small things last less.
func (s *plotSet) persistence(years *[2]Variable) (float64, error) {
	const most = 0.9 // some of any error is the noise of measuring
	flown := slices.DeleteFunc(dataset.Rows(0, s.Rows()), func(plot int) bool { return !s.hasLiDAR[plot] })
	var means [2][]float64
	for year := range years {
		reader := years[year].NewReader()
		note := func(int) { means[year] = append(means[year], reader.Distribution.Mean()) }
		for batch := range slices.Chunk(flown, forest.Batch) {
			if err := reader.Each(s.flown.some(batch), note); err != nil {
				return 0, err
			}
		}
	}
	sameName := func(a, b dataset.Band) bool { return a.Name == b.Name }
	r := stat.Correlation(means[0], means[1], nil)
	if !(r > 0) || slices.EqualFunc(s.model.Yearly.Bands[0], s.model.Yearly.Bands[1], sameName) {
		return 0, nil // the same LiDAR for both years shows nothing of what has stayed
	}
	return math.Min(r*r*r, most), nil
}

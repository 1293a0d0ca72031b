package survey

import (
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// joinCovariates gives the sites and the plots the covariates that their outcomes use.
func (l *loader) joinCovariates() {
	if !l.canSample {
		return
	}
	sites := l.sites.Set
	if !l.Frame.NoLiDAR && !l.joinAtSites() || l.plots == nil {
		return
	}
	if uses, ok := l.resolve(l.plots.Set, l.cfg.Plots.Covariates, "plots", l.offered(l.plots.Set)); ok {
		if !l.cfg.Model.JointTrend() {
			l.inherit(uses, l.Frame.behind(sites.CovariateNames))
		}
		l.faults.Add(l.attach(l.plots.Set, uses, plotNoun))
	}
}

// joinAtSites gives the sites theirs, and reports whether it could.
func (l *loader) joinAtSites() bool {
	sites := l.sites.Set
	preset := l.offered(sites)
	if l.cfg.Model.Paper() {
		preset = slices.DeleteFunc(preset, func(name string) bool { return indexOf(l.cfg.Covariates.Columns, name) < 0 })
	}
	uses, ok := l.resolve(sites, l.cfg.LiDAR.Covariates, "lidar", preset)
	return ok && l.faults.Add(l.attach(sites, uses, siteNoun))
}

// offered returns the covariates that a set can have: the rasters' bands, then its own columns.
func (l *loader) offered(set *observations.Set) []string {
	names := l.covariates.stack.Names()
	for _, name := range set.CovariateNames {
		if indexOf(names, name) < 0 {
			names = append(names, name)
		}
	}
	return names
}

// resolve returns the names of each outcome's covariates: those that a section's setting names, or else the preset.
func (l *loader) resolve(set *observations.Set, setting config.PerOutcome[[]string], section string, preset []string,
) (uses [][]string, ok bool) {
	offered := l.offered(set)
	ok = true
	for _, outcome := range set.Names {
		patterns, given := setting.For(l.Frame.Time.Base(outcome))
		if !given {
			uses = append(uses, slices.Clone(preset))
			continue
		}
		known := l.Frame.Time.WithBases(offered)
		ok = l.faults.Add(observations.CheckNames(l.cfg.File, section+".covariates", patterns, known)) && ok
		uses = append(uses, slices.DeleteFunc(slices.Clone(offered), func(name string) bool {
			return !config.MatchesAny(patterns, name, l.Frame.Time)
		}))
	}
	for _, name := range l.cfg.Covariates.Columns {
		if section == "lidar" && setting.All == nil && indexOf(offered, name) < 0 {
			if l.cfg.Plots == nil {
				l.faults.Add(message.Inputf("%s: is a %s, and has no column %q. "+
					"Name a raster of it in [covariates] rasters instead", set.Path(), l.sites.Kind, name))
			}
			l.Noticef("%s is a column of the plots alone, so only stage 2 uses it", name)
		}
	}
	return uses, ok
}

// inherit adds stage 1's covariates to each variable's. Under a least-squares trend the factors hold
// nothing of what those explain, so a variable without them would lose it.
func (l *loader) inherit(uses [][]string, stage1 []string) {
	for j, own := range uses {
		added := slices.DeleteFunc(slices.Clone(stage1), func(name string) bool { return indexOf(own, name) >= 0 })
		if len(added) > 0 {
			uses[j] = append(own, added...)
			l.Noticef(`%s also uses %s, because stage 1 does and its trend is "least-squares"`,
				l.plots.Names[j], table.List(added))
		}
	}
}

// attach replaces a set's covariates with those in use, and leaves out the records that lack one and
// the covariates that add nothing.
func (l *loader) attach(set *observations.Set, uses [][]string, noun string) error {
	offered := l.offered(set)
	for _, name := range slices.Concat(uses...) {
		if indexOf(offered, name) < 0 {
			return message.Inputf("%s: has no column %q, which stage 1 uses and stage 2 therefore needs. Add it",
				set.Path(), name)
		}
	}
	var used []int
	for k, name := range offered {
		isLent := slices.ContainsFunc(l.Frame.modelNames([]string{name}), l.lent)
		if isLent || slices.ContainsFunc(uses, func(own []string) bool { return indexOf(own, name) >= 0 }) {
			used = append(used, k)
		}
	}
	if err := l.checkCovariateCount(len(used), noun); err != nil {
		return err
	}
	if err := l.sample(set, observations.Pick(offered, used), noun); err != nil {
		return err
	}
	if err := l.checkCovariateCount(len(set.CovariateNames), noun); err != nil {
		return err
	}
	set.Uses = make([][]bool, len(uses))
	for j, own := range uses {
		for _, name := range set.CovariateNames {
			set.Uses[j] = append(set.Uses[j], indexOf(own, l.Frame.term(name).Name) >= 0)
		}
	}
	l.dropRedundant(set, noun)
	dropUnused(set, l.lent)
	return nil
}

func (l *loader) checkCovariateCount(n int, noun string) error {
	if n <= dataset.MaxCovariates {
		return nil
	}
	counting := ""
	if len(l.Frame.Categorical) > 0 {
		counting = ", counting one for each class but the commonest"
	}
	return message.Inputf("%s: the %ss would have %d covariates%s, and the limit is %d. "+
		"Choose among them with covariates under [lidar] and [plots]", l.cfg.File, noun, n, counting, dataset.MaxCovariates)
}

// isAboutClasses reports whether a redundancy means only that some class has no records, which is reported in
// those words.
func (l *loader) isAboutClasses(r redundancy, names []string) bool {
	term := l.Frame.term(names[r.Column])
	return term.IsClass && !slices.ContainsFunc(r.Given, func(k int) bool { return l.Frame.term(names[k]).Name != term.Name })
}

// dropRedundant takes from each outcome the covariates that are constant or collinear where it is observed.
func (l *loader) dropRedundant(set *observations.Set, noun string) {
	type verdict struct {
		columns []int
		found   []redundancy
	}
	var complete []verdict // outcomes without gaps share their answer
	for j, t := range set.Tallies() {
		v := verdict{columns: where(set.Uses[j])}
		whole, scope := t.N > set.Rows()-set.Rows()/10 && set.Rows() > 1000 || t.N == set.Rows(), ""
		if i := slices.IndexFunc(complete, func(o verdict) bool { return slices.Equal(o.columns, v.columns) }); whole && i >= 0 {
			v = complete[i]
		} else {
			v.found = redundant(v.columns, func(visit func([]float32)) {
				for i := range set.Rows() {
					if !observations.Missing(set.Row(i)[j]) {
						visit(set.CovariateRow(i))
					}
				}
			})
		}
		if whole {
			complete = append(complete, v)
		} else if noun == plotNoun {
			scope = " that have " + set.Names[j]
		}
		for _, r := range v.found {
			set.Uses[j][r.Column] = false
			if whole && noun == plotNoun && l.isAboutClasses(r, set.CovariateNames) {
				continue
			}
			cause := "is constant"
			if r.Given != nil {
				cause = "is collinear with " + table.List(observations.Pick(set.CovariateNames, r.Given))
			}
			l.Warnf("the covariate %s %s at the %ss%s, so it is left out of their model. "+
				"Check that it is the one you meant", set.CovariateNames[r.Column], cause, noun, scope)
		}
	}
	for k := range set.CovariateNames {
		if !slices.ContainsFunc(set.Uses, func(uses []bool) bool { return uses[k] }) {
			l.Leave("covariates that are constant or collinear at the "+noun+"s", 1)
		}
	}
}

// where returns the indices of the flags that are set.
func where(flags []bool) []int {
	var indices []int
	for i, set := range flags {
		if set {
			indices = append(indices, i)
		}
	}
	return indices
}

// dropUnused removes the covariates that no outcome uses and that are not to be kept, and Uses itself if it then says nothing.
func dropUnused(set *observations.Set, keep func(name string) bool) {
	used := make([]bool, len(set.CovariateNames))
	for k, name := range set.CovariateNames {
		used[k] = keep(name)
	}
	for _, uses := range set.Uses {
		for _, k := range where(uses) {
			used[k] = true
		}
	}
	kept, all := where(used), true
	set.CovariateNames, set.Covariates = observations.KeepColumns(set.CovariateNames, set.Covariates, kept)
	for j := range set.Uses {
		set.Uses[j] = observations.Pick(set.Uses[j], kept)
		all = all && !slices.Contains(set.Uses[j], false)
	}
	if all {
		set.Uses = nil
	}
}

package survey

import (
	"maps"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// Parts returns, for each of a fit's variables that has parts, those that plots.split_by made or plots.parts names.
func Parts(cfg *config.Config, frame Frame, variables []string) (map[string][]string, error) {
	all := map[string][]string{}
	if frame.Time != nil { // a change can be negative, and so cannot be scaled to a whole
		return all, nil
	}
	maps.Copy(all, frame.Split)
	maps.DeleteFunc(all, func(whole string, parts []string) bool { // a run that borrows them may have left some out
		return len(without(append([]string{whole}, parts...), variables)) > 0
	})
	if cfg.Plots == nil {
		return all, nil
	}
	for _, name := range slices.Sorted(maps.Keys(cfg.Plots.Parts)) {
		whole, patterns := indexOf(variables, name), cfg.Plots.Parts[name]
		if whole < 0 {
			return nil, message.Inputf("%s: plots.parts has the whole %q, which is none of the variables (%s). "+
				"Add it to variables under [plots]; compute can add it up", cfg.File, name, table.List(variables))
		}
		if err := observations.CheckNames(cfg.File, "plots.parts", patterns, variables); err != nil {
			return nil, err
		}
		parts := slices.DeleteFunc(slices.Clone(variables), func(v string) bool {
			return v == variables[whole] || !slices.ContainsFunc(patterns, func(p string) bool { return config.Matches(p, v) })
		})
		if all[variables[whole]] = parts; len(parts) < 2 {
			return nil, message.Inputf("%s: plots.parts gives %s fewer than two parts. Name more, and list them in variables "+
				"under [plots] too", cfg.File, name)
		}
	}
	members := slices.Concat(append(slices.Collect(maps.Values(all)), slices.Collect(maps.Keys(all)))...)
	slices.Sort(members)
	for i := 1; i < len(members); i++ {
		if members[i] == members[i-1] {
			return nil, message.Inputf("%s: plots.parts puts %s in two sums, and it can be in only one. Remove it from the other",
				cfg.File, members[i])
		}
	}
	return all, nil
}

// checkParts refuses parts that do not add up to their whole in the plots, since scaling them to it would bias them.
func (l *loader) checkParts(p *observations.Set) {
	const tolerance = 0.02 // leaves room for rounded values
	if l.Frame.Time != nil && len(l.Frame.Split)+len(l.cfg.Plots.Parts) > 0 {
		l.Noticef("with two years, parts are mapped like any variable, and are not scaled to add up to their whole")
	}
	all, err := Parts(l.cfg, l.Frame, p.Names)
	l.faults.Add(err)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		var whole, gap float64
		for i := range p.Rows() {
			own, sum := float64(p.Row(i)[slices.Index(p.Names, name)]), 0.0
			for _, part := range all[name] {
				v := p.Row(i)[slices.Index(p.Names, part)]
				if sum += float64(v); v < 0 {
					l.faults.Add(message.Inputf("%s: %s is %g, and a part of %s cannot be negative. Correct it, or remove parts "+
						"or split_by under [plots]", p.Where(i), part, v, name))
					return
				}
			}
			if !math.IsNaN(own + sum) {
				whole, gap = whole+own, gap+math.Abs(sum-own)
			}
		}
		if gap > tolerance*whole {
			l.faults.Add(message.Inputf("%s: %s do not add up to %s: their sum is off by %.0f%% on average. "+
				"Name all its parts in parts and variables under [plots]; compute can make one of the rest",
				p.Path(), table.List(all[name]), name, 100*gap/whole))
		}
	}
}

package report

import (
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/pipeline/internal/validate"
)

// A scoreTable has a quantity's scores by distance from the LiDAR.
type scoreTable struct {
	Name, Units string
	Classes     []validate.Class
	Blended     bool
}

func scoreTables(lines []errorLine) (tables []scoreTable) {
	for _, l := range lines {
		classes := l.Classes()
		tables = append(tables, scoreTable{l.Name, l.Units, classes, slices.ContainsFunc(classes, validate.Class.Blended)})
	}
	return tables
}

// A ranking lists the inputs that matter most to one forest.
type ranking struct {
	Name, Where string
	Bars        []bar
}

// A bar is an input's importance, with its length as a percentage of the longest's.
type bar struct {
	Name   string
	Share  float64
	Length int
}

// rankings returns those of the forests under the LiDAR, and then those of the others. A lone input needs none.
func rankings(lines []errorLine) (all []ranking) {
	add := func(name, where string, ranked []blend.Importance) {
		if len(ranked) > 1 && ranked[0].Share > 0 {
			all = append(all, ranking{name, where, bars(ranked)})
		}
	}
	for _, l := range lines {
		where := "under the LiDAR"
		if l.NoLiDAR {
			where = "at the plots"
		}
		add(l.Name, where, l.FromLiDAR)
	}
	for _, l := range lines {
		add(l.Name, "away from the LiDAR", l.FromCovariates)
	}
	return all
}

// bars returns the leading inputs, and then the rest as one, which gets no length.
func bars(ranked []blend.Importance) (all []bar) {
	const most = 7
	for i, input := range ranked {
		switch {
		case i < most || len(ranked) == most+1:
			all = append(all, bar{input.Name, input.Share, int(100 * input.Share / ranked[0].Share)})
		case i == most:
			all = append(all, bar{Name: things(len(ranked)-most, "other"), Share: input.Share})
		default:
			all[most].Share += input.Share
		}
	}
	return all
}

// validatedFlown returns what sfmap validate found under the LiDAR with its own folds of the plots, as a line for
// each variable.
func (c *Content) validatedFlown() (lines []validatedLine) {
	if c.Scorecard.Maps == nil || len(c.Variables) == 0 {
		return nil
	}
	for _, q := range first(c.Scorecard.Maps.Quantities, mostVariables) {
		if q.UnderLiDAR != nil {
			lines = append(lines, validatedLine{q.Name, q.Classes()[0]})
		}
	}
	return lines
}

type validatedLine struct {
	Name  string
	Class validate.Class
}

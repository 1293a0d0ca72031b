package survey

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/testkit"
)

func TestASlipIsNamedAndKeptUntilTheUserLeavesItOut(t *testing.T) {
	follow := func(f forest, condition string, settings ...string) {
		s := f.load(settings...)
		f.warned(s, "AGB is far from", "line 5 has 5900", "where = "+strconv.Quote(condition))
		f.equal(s.Plots.Rows(), plotCount)
		s = f.load(append(settings, "plots.where="+condition)...)
		f.equal(s.Warnings, "[]")
		f.equal(s.Plots.Rows(), plotCount-1)
	}
	each(t, map[string]func(f forest){
		"by name": func(f forest) {
			f.setCell(3, "5900")
			follow(f, "(TD > 0) AND id NOT IN ('p3')", "plots.where=TD > 0")
		},
		"by line": func(f forest) {
			f.setCell(3, "5900")
			f.Write("plots.csv", strings.Replace(f.Read("plots.csv"), "id", "crew", 1))
			follow(f, "@line NOT IN (5)")
		},
		"by the keys of a sum": func(f forest) {
			f.setCell(3, "5900")
			follow(f, "NOT (id = 'p3' AND TD = 1530)", "plots.sum_by=id,TD")
		},
	})
}

// Every variable of these sets is tried, not only those that their configurations map.
func TestRealPlotsHaveNoSlipsVisitsOrTrees(t *testing.T) {
	alarm := regexp.MustCompile("is far from|several visits|list of trees")
	const species = "plots.variables=AGB,BA*,TD,QMD,VOL,TOPHT"
	for file, settings := range map[string][]string{
		"pacific-northwest/sfmap.toml": {species}, "pacific-northwest/chehalis.toml": {species},
		"moscow-st-joe/sfmap.toml": {"plots.variables=Total_*,AB*,P[IS]*,LAOC*,THPL*,TSHE*"},
		"sweden/sfmap.toml":        nil, "quatre-montagnes/sfmap.toml": nil, "nouragues/sfmap.toml": nil,
	} {
		cfg, err := config.Load(testkit.SharedData(t, file), settings)
		if err != nil {
			t.Fatal(err)
		}
		s, _ := Load(cfg) // a species may be absent from all plots
		if s.plots == nil {
			t.Fatalf("%s: the plots were not read", file)
		}
		for _, warning := range s.Warnings {
			if alarm.MatchString(warning) {
				t.Error(warning)
			}
		}
	}
}

package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/engine/dataset"
)

// yearMark stands in a path for each of the years.
const yearMark = "{year}"

// Time is the [time] section.
type Time struct {
	Years []int `json:"years,omitempty"` // nil, or the earlier and the later
}

// YearFiles are one year's LiDAR, and those of the covariates that are its own.
type YearFiles struct {
	Year          int      `json:"year"`
	LiDAR         []string `json:"lidar"`
	PlotWaveforms string   `json:"plot_waveforms,omitempty"`
	Rasters       []string `json:"rasters,omitempty"`
	Scenes        []string `json:"scenes,omitempty"`
}

func (v value) years() ([]int, error) {
	var years []int
	for _, item := range v.words() {
		year, err := whole[int](1000, 9999)(item)
		if err != nil {
			years = nil
			break
		}
		years = append(years, year)
	}
	if len(years) != 2 || years[0] >= years[1] {
		return nil, v.wants("two years, the earlier first, such as [2012, 2014]")
	}
	return years, nil
}

// pathsKey returns a key that takes paths, or a table of each year's and of those that serve both.
func (c *Config) pathsKey(name string, paths *[]string) key {
	return key{name, func(v value) (err error) {
		if _, isTable := v.data.(map[string]any); !isTable {
			*paths, err = v.paths()
			return err
		}
		byYear, err := byName(value.paths)(v)
		if err != nil {
			return err
		}
		if c.yearly == nil {
			c.yearly = map[string]map[string][]string{}
		}
		*paths, c.yearly[name] = byYear["both"], byYear
		delete(byYear, "both")
		return nil
	}}
}

func isDated(path string) bool { return strings.Contains(path, yearMark) }

// timeConflicts finds what is wrong between [time] and the other sections.
func (c *Config) timeConflicts(refuse func(bad bool, problem string)) {
	timed := c.Time.Years != nil
	paths := slices.Concat(c.LiDAR.Paths, []string{c.LiDAR.PlotWaveforms}, c.Covariates.Rasters, c.Covariates.AllScenes())
	refuse(!timed && slices.ContainsFunc(paths, isDated),
		"a path has {year}, but time.years is missing. Add years = [FIRST, SECOND] under [time]")
	for _, name := range slices.Sorted(maps.Keys(c.yearly)) {
		for _, year := range slices.Sorted(maps.Keys(c.yearly[name])) {
			refuse(!slices.ContainsFunc(c.Time.Years, func(y int) bool { return strconv.Itoa(y) == year }),
				fmt.Sprintf("%s has files for %.20q, which is none of time.years. Correct one of the two", name, year))
		}
	}
	for _, year := range c.Time.Years {
		refuse(len(c.yearly["lidar.path"]) > 0 && len(c.LiDAR.Paths)+len(c.yearly["lidar.path"][strconv.Itoa(year)]) == 0,
			fmt.Sprintf("lidar.path has no LiDAR for %d. Name it, or give one path to serve both years", year))
	}
	refuse(isDated(c.Map.Mask), "map.mask has {year}, but change is mapped over one area. Name one mask for both years")
	if c.Plots == nil {
		refuse(timed && !slices.ContainsFunc(c.LiDAR.Paths, isDated) && len(c.yearly["lidar.path"]) == 0,
			"lidar.path has no {year}, and there are no plots, so nothing can show a change. "+
				`Name each year's LiDAR, as in path = "lidar_{year}.tif"`)
		return
	}
	refuse(isDated(c.Plots.Path),
		"plots.path has {year}. Put both years' plots in one file, and name the column of their years with year under [plots]")
	refuse(timed && c.Plots.Path != "" && c.Plots.Year == "",
		`plots.year is missing. Under [plots], name the column that says when each plot was measured, as in year = "INVYR"`)
	refuse(!timed && c.Plots.Year != "",
		"plots.year is set without time.years. Add years = [FIRST, SECOND] under [time], "+
			"or keep one year with where under [plots]")
}

// applyYears puts each year in the place of {year}. The LiDAR's paths are then those of both years, and the covariates'
// those that serve both.
func (c *Config) applyYears() {
	if c.Time.Years == nil {
		return
	}
	if p := c.Plots; p != nil && p.SumBy != nil && !MatchesAny(p.SumBy, p.Year, nil) {
		p.SumBy = append(p.SumBy, p.Year) // the trees of two visits are not added up
	}
	undated := func(paths []string) []string { return slices.DeleteFunc(slices.Clone(paths), isDated) }
	dated := func(paths []string) []string {
		return slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !isDated(path) })
	}
	var all []string
	for _, year := range c.Time.Years {
		fill := func(key string, paths []string) (files []string) {
			for _, path := range paths {
				files = append(files, Expand(strings.ReplaceAll(path, yearMark, strconv.Itoa(year)), filepath.Dir(c.File))...)
			}
			return append(files, c.yearly[key][strconv.Itoa(year)]...)
		}
		own := YearFiles{
			Year: year, LiDAR: fill("lidar.path", c.LiDAR.Paths),
			PlotWaveforms: strings.ReplaceAll(c.LiDAR.PlotWaveforms, yearMark, strconv.Itoa(year)),
			Rasters:       fill("covariates.rasters", dated(c.Covariates.Rasters)),
			Scenes:        fill("covariates.scenes", dated(c.Covariates.AllScenes())),
		}
		c.Covariates.ByYear = append(c.Covariates.ByYear, own)
		named := func(path string) bool { return slices.Contains(all, path) }
		all = append(all, slices.DeleteFunc(slices.Clone(own.LiDAR), named)...)
	}
	c.LiDAR.Paths, c.LiDAR.PlotWaveforms, c.yearly = all, c.Covariates.ByYear[1].PlotWaveforms, nil
	c.Covariates.Rasters, c.Covariates.Scenes = undated(c.Covariates.Rasters), undated(c.Covariates.AllScenes())
	c.Covariates.Landsat = ""
}

// ForYear returns the configuration with the LiDAR of one year alone: the earlier for 0, and the later for 1.
func (c *Config) ForYear(which int) *Config {
	own, files := *c, c.Covariates.ByYear[which]
	own.LiDAR.Paths, own.LiDAR.PlotWaveforms = files.LiDAR, files.PlotWaveforms
	return &own
}

// MatchesAny reports whether one of some names or globs stands for a quantity. Of two years, AGB stands for AGB_2012 too.
func MatchesAny(patterns []string, name string, t *dataset.Time) bool {
	base := t.Base(name)
	return slices.ContainsFunc(patterns, func(pattern string) bool { return Matches(pattern, name) || Matches(pattern, base) })
}

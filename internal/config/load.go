package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/message"
)

// maxProblems is how many problems one error lists.
const maxProblems = 25

// Load reads the configuration at path and applies the overrides, each of the form section.key=value.
// Its error lists every problem, in the file's order.
func Load(path string, overrides []string) (*Config, error) {
	text, warning, err := readText(path)
	if err != nil {
		return nil, err
	}
	doc, err := parseDocument(path, text)
	if err != nil {
		return nil, err
	}
	var problems []error
	for i, flag := range overrides {
		if err := doc.override(flag, MaxFileSize+i); err != nil {
			problems = append(problems, err)
		}
	}
	c := defaults()
	c.Warning = warning
	if c.File, err = filepath.Abs(path); err != nil {
		return nil, fmt.Errorf("locating %s: %w", path, err)
	}
	c.Output.Dir = filepath.Join(filepath.Dir(c.File), c.Output.Dir)
	problems = append(problems, c.fill(doc)...)
	if !doc.has("plots") {
		c.Plots = nil
	}
	if len(problems) == 0 {
		problems = c.conflicts(path, doc)
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	c.applyPreset()
	c.applyYears()
	return c, nil
}

func (doc document) has(section string) bool {
	for name := range doc {
		if strings.HasPrefix(name, section+".") {
			return true
		}
	}
	return false
}

func (c *Config) fill(doc document) (problems []error) {
	setters := map[string]func(value) error{}
	for _, k := range c.keys() {
		setters[k.name] = k.set
	}
	names := slices.SortedFunc(maps.Keys(doc), func(a, b string) int {
		return cmp.Or(doc[a].order-doc[b].order, strings.Compare(a, b))
	})
	for _, name := range names {
		e := doc[name]
		e.dir = filepath.Dir(c.File)
		var err error
		if set, ok := setters[name]; !ok {
			err = doc.unknown(name)
		} else if err = set(e.value); err != nil {
			err = fmt.Errorf("%s %w", name, err)
		}
		if err != nil {
			problems = append(problems, message.Inputf("%s: %w", e.place, err))
		}
		if len(problems) == maxProblems {
			break
		}
	}
	return problems
}

// unknown explains an entry that is not a key. It returns nil for a valid section, and for the
// keys of an unknown one, which is reported once.
func (doc document) unknown(name string) error {
	section, _, dotted := strings.Cut(name, ".")
	_, isTable := doc[name].data.(map[string]any)
	_, sectionInFile := doc[section]
	switch {
	case !dotted && isSection(name) && isTable, dotted && !isSection(section) && sectionInFile:
		return nil
	case !dotted && isSection(name):
		return fmt.Errorf("%s is a section: write [%s] once, on a line of its own, with its keys below", name, name)
	case !dotted && isTable:
		return fmt.Errorf("unknown section [%.80s]. The nearest valid one is [%s]", name, nearest(name, sections()))
	default:
		near := nearest(name, Keys())
		nearSection, nearKey, _ := strings.Cut(near, ".")
		return fmt.Errorf("unknown key %.80q. The nearest valid key is %s (%s under [%s])", name, near, nearKey, nearSection)
	}
}

// nearest returns the candidate that is fewest edits from name. Another section counts as little
// more than one edit, so that a key under the wrong heading is sent to the right one.
func nearest(name string, candidates []string) string {
	name = strings.ToLower(name[:min(len(name), 80)])
	split := func(s string) (section, key string) {
		i := strings.LastIndex(s, ".")
		return s[:i+1], s[i+1:]
	}
	section, key := split(name)
	cost := func(candidate string) int {
		s, k := split(candidate)
		edits := levenshtein.ComputeDistance(key, k)
		if len(key) > 2 && len(k) > 2 && (strings.HasPrefix(k, key) || strings.HasPrefix(key, k)) {
			edits = min(edits, 1) // "res" for "resolution"
		}
		if s == section {
			return 100 * edits
		}
		return 100*edits + 250 + levenshtein.ComputeDistance(section, s)
	}
	return slices.MinFunc(candidates, func(a, b string) int { return cost(a) - cost(b) })
}

func sections() []string {
	return []string{"time", "lidar", "plots", "covariates", "model", "mcmc", "map", "output"}
}

func isSection(name string) bool { return slices.Contains(sections(), name) }

func isKey(name string) bool { return slices.Contains(Keys(), name) }

// conflicts finds what is wrong between keys that are each valid.
func (c *Config) conflicts(path string, doc document) (problems []error) {
	refuse := func(bad bool, problem string) {
		if bad {
			problems = append(problems, message.Inputf("%s: %s", path, problem))
		}
	}
	if !c.HasLiDAR() && len(c.yearly["lidar.path"]) == 0 {
		unset := reflect.DeepEqual(c.LiDAR, defaults().LiDAR)
		refuse(!unset || c.Plots == nil || c.Borrows(), `lidar.path is missing. Add path = "FILE" under [lidar]`)
		refuse(c.Model.Factors > 0 || c.Model.AutoFactors || c.Map.Factors || len(c.Map.Bands) > 0,
			"there is no [lidar], and so no bands or factors. Remove factors under [model], and bands and factors under [map]")
	}
	c.timeConflicts(refuse)
	refuse(c.Map.MaskLayer != "" && c.Map.Mask == "",
		"map.mask_layer is set without map.mask. Name the mask's file, or remove the key")
	refuse(c.Map.MaskValues != nil && c.Map.Mask == "",
		"map.mask_values is set without map.mask. Name the mask's file, or remove the key")
	switch {
	case c.Plots == nil:
		refuse(c.Model.PlotFactors > 0, "model.plot_factors needs plots. Add a [plots] section, or set it to 0")
	case c.Borrows():
		refuse(!c.Model.Blended(), "plots.fit needs the default preset. Remove preset under [model]")
		refuse(c.Model.PlotFactors > 0, "model.plot_factors needs plots of the run's own, and not plots.fit. Set it to 0")
		apply := []string{"plots.fit", "plots.variables", "plots.units", "plots.shared_error", "plots.parts"}
		for _, k := range c.Plots.keys() {
			_, given := doc[k.name]
			refuse(given && !slices.Contains(apply, k.name),
				k.name+" has no effect with plots.fit, which takes the place of the plots' file. Remove one of the two")
		}
	default:
		refuse(c.Plots.Path == "", `plots.path is missing. Add path = "FILE" under [plots], or remove the section`)
	}
	return problems
}

func (c *Config) applyPreset() {
	loadings, trend, transform := LoadingsFree, TrendLeastSquares, dataset.Auto
	if c.Model.Paper() {
		loadings, trend, transform = LoadingsTriangular, TrendJoint, dataset.None
	}
	c.Model.Loadings = cmp.Or(c.Model.Loadings, loadings)
	c.Model.Trend = cmp.Or(c.Model.Trend, trend)
	until, keep := UntilParameters, fitting.DefaultKeep
	if c.Model.Blended() {
		until, keep = UntilMaps, fitting.BlendKeep
	}
	c.MCMC.KeepGiven = c.MCMC.Keep > 0
	c.MCMC.Until, c.MCMC.Keep = cmp.Or(c.MCMC.Until, until), cmp.Or(c.MCMC.Keep, keep)
	c.LiDAR.Transform.All = cmp.Or(c.LiDAR.Transform.All, &transform)
	if c.Plots != nil {
		c.Plots.Transform.All = cmp.Or(c.Plots.Transform.All, &transform)
	}
}

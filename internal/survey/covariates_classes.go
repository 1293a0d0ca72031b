package survey

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

var nan = float32(math.NaN())

// A Categorical is a covariate whose values are classes. The model sees it as indicators, which are 1 in one class
// and 0 in the others. The commonest class has none: it is the reference, which the intercept stands for.
type Categorical struct {
	Name    string  `json:"name"`
	Classes []Class `json:"classes"` // those that the fit has met
}

// A Class is one value of a Categorical.
type Class struct {
	Code      float32 `json:"code"`
	Label     string  `json:"label"`               // for people, as in "41 (deciduous forest)"
	Indicator string  `json:"indicator,omitempty"` // the model's covariate, as in "landcover=41"
}

func (c *Categorical) has(code float32) bool {
	return slices.ContainsFunc(c.Classes, func(class Class) bool { return class.Code == code })
}

// categorical returns the Categorical of a name, or nil.
func (f *Frame) categorical(name string) *Categorical {
	if i := slices.IndexFunc(f.Categorical, func(c Categorical) bool { return strings.EqualFold(c.Name, name) }); i >= 0 {
		return &f.Categorical[i]
	}
	return nil
}

// term returns what one of the model's covariates stands for.
func (f *Frame) term(name string) covariates.Term {
	for _, c := range f.Categorical {
		for _, class := range c.Classes {
			if class.Indicator == name {
				return covariates.Term{Name: c.Name, IsClass: true, Class: class.Code}
			}
		}
	}
	return covariates.Term{Name: name}
}

// behind returns the covariates of the files that some of the model's stand for, each once.
func (f *Frame) behind(names []string) []string {
	var all []string
	for _, name := range names {
		all = append(all, f.term(name).Name)
	}
	return distinct(all)
}

// modelNames is the reverse of behind: it puts the indicators of each categorical covariate in its place.
func (f *Frame) modelNames(names []string) []string {
	var all []string
	for _, name := range names {
		c := f.categorical(name)
		if c == nil {
			all = append(all, name)
			continue
		}
		for _, class := range c.Classes {
			if class.Indicator != "" {
				all = append(all, class.Indicator)
			}
		}
	}
	return all
}

// encoded holds the model's covariates at places.
type encoded struct {
	covariates.Sample
	// unmet holds, for each place in a class that the fit never met, that class. Its covariates are all NaN.
	unmet map[int]covariates.Term
}

// encode turns covariates as the files hold them into the named ones of the model.
func (f *Frame) encode(s *covariates.Sample, names []string) *encoded {
	if len(f.Categorical) == 0 {
		return &encoded{Sample: *s}
	}
	e := &encoded{unmet: map[int]covariates.Term{}}
	e.Names, e.Values, e.Gaps = names, make([]float32, len(s.Gaps)*len(names)), s.Gaps
	for j, name := range names {
		term := f.term(name)
		column := indexOf(s.Names, term.Name)
		for i := range s.Gaps {
			switch v := s.Row(i)[column]; {
			case !term.IsClass || observations.Missing(v):
				e.Row(i)[j] = v
			case v == term.Class:
				e.Row(i)[j] = 1
			}
		}
	}
	for column, name := range s.Names {
		for i, c := 0, f.categorical(name); c != nil && i < len(s.Gaps); i++ {
			if v := s.Row(i)[column]; !observations.Missing(v) && !c.has(v) {
				e.unmet[i] = covariates.Term{Name: c.Name, IsClass: true, Class: v}
				for j := range names {
					e.Row(i)[j] = nan
				}
			}
		}
	}
	return e
}

// why returns the reason that a place lacks a covariate, in words that follow a noun, or "" if it lacks none.
func (e *encoded) why(i int) string {
	if _, unmet := e.unmet[i]; unmet {
		return inUnmetClass
	}
	if !slices.ContainsFunc(e.Row(i), observations.Missing) {
		return ""
	}
	switch e.Gaps[i] {
	case covariates.Cloud:
		return underCloud
	case covariates.Fill:
		return onFill
	}
	return withoutCovariate
}

// The reasons that a place lacks a covariate. Led by a noun, they are keys of left_out in summary.json.
const (
	underCloud       = "under cloud"
	onFill           = "where a covariate is fill"
	inUnmetClass     = "in a class that the LiDAR never met"
	withoutCovariate = "without a covariate"
)

var reasons = []string{underCloud, onFill, inUnmetClass, withoutCovariate}

// lacking returns the places that lack a covariate, by their reason.
func (e *encoded) lacking() map[string][]int {
	rows := map[string][]int{}
	for i := range e.Gaps {
		if why := e.why(i); why != "" {
			rows[why] = append(rows[why], i)
		}
	}
	return rows
}

// classText returns a class as a table's cell or a raster's value shows it.
func classText(code float32, texts *observations.TextClasses) string {
	return cmp.Or(texts.Text(code), strconv.FormatFloat(float64(code), 'f', -1, 32))
}

// classLabel returns a class with the name that its raster gives it, if any.
func (r *covariateReader) classLabel(class covariates.Term, texts *observations.TextClasses) string {
	label := classText(class.Class, texts)
	if name := r.covariate(class.Name).ClassNames[int(class.Class)]; name != "" {
		label += " (" + name + ")"
	}
	return label
}

// covariate returns a raster's description of a covariate, which is empty if no raster holds it.
func (r *covariateReader) covariate(name string) covariates.Covariate {
	for _, source := range r.stack.Sources {
		for _, c := range source.Covariates {
			if strings.EqualFold(c.Name, name) {
				return c
			}
		}
	}
	return covariates.Covariate{}
}

// listClasses names some classes, each once, as in "landcover 11 (water), landcover 90".
func (r *covariateReader) listClasses(classes []covariates.Term, texts *observations.TextClasses) string {
	slices.SortFunc(classes, func(a, b covariates.Term) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Class, b.Class))
	})
	classes = slices.Compact(classes)
	return message.Few(len(classes), func(i int) string { return classes[i].Name + " " + r.classLabel(classes[i], texts) })
}

// countClasses counts the values of a column by class. It gives up, and returns nil, beyond so many classes.
func countClasses(s *covariates.Sample, column, most int) map[float32]int {
	counts := map[float32]int{}
	for i := range s.Gaps {
		if v := s.Row(i)[column]; !observations.Missing(v) {
			if counts[v]++; len(counts) > most {
				return nil
			}
		}
	}
	return counts
}

// findCategorical notes in the frame which of a sample's covariates are classes, though not yet what those are.
func (l *loader) findCategorical(s *covariates.Sample, set *observations.Set, noun string) error {
	const mostUnasked = 40 // beyond which a file's colours more likely show a quantity
	patterns := l.cfg.Covariates.Categorical
	for j, name := range s.Names {
		if l.judged[strings.ToLower(name)] {
			continue
		}
		l.judged[strings.ToLower(name)] = true
		c := l.covariates.covariate(name)
		switch asked := config.MatchesAny(patterns, name, l.Frame.Time); {
		case asked && countClasses(s, j, dataset.MaxCovariates+1) == nil:
			return message.Inputf("%s: the covariate %s has more than %d classes at the %ss. Merge some, or if its values "+
				"are amounts, remove it from categorical under [covariates]", l.cfg.File, name, dataset.MaxCovariates+1, noun)
		case asked:
		case !c.Classified || (patterns != nil && len(patterns) == 0) || indexOf(set.CovariateNames, name) >= 0:
			continue
		case countClasses(s, j, mostUnasked) == nil:
			if len(c.ClassNames) > 0 {
				l.Warnf("%s: %s has names for its values, but more than %d of them at the %ss, so they are taken as amounts. "+
					"If they are classes, merge some", l.pathOf(name), name, mostUnasked, noun)
			}
			continue
		default:
			l.Noticef("%s: %s is taken as classes, since the file has names or colours for its values. "+
				"If they are amounts, set categorical = [] under [covariates]", l.pathOf(name), name)
		}
		l.Frame.Categorical = append(l.Frame.Categorical, Categorical{Name: name})
	}
	return nil
}

// defineClasses gives each categorical covariate of a sample that has none yet the classes that occur there.
func (l *loader) defineClasses(s *covariates.Sample, noun string) error {
	for j, name := range s.Names {
		c := l.Frame.categorical(name)
		if c == nil || c.Classes != nil {
			continue
		}
		counts := countClasses(s, j, math.MaxInt)
		codes := slices.SortedFunc(maps.Keys(counts), func(a, b float32) int {
			return cmp.Or(cmp.Compare(l.texts.Text(a), l.texts.Text(b)), cmp.Compare(a, b))
		})
		reference := slices.MaxFunc(codes, func(a, b float32) int { return counts[a] - counts[b] })
		for _, code := range codes {
			if (code >= 1<<24 || code <= -1<<24) && l.texts.Text(code) == "" {
				return message.Inputf("%s: the covariate %s has the class %.0f, and codes from 16,777,216 on cannot be told "+
					"apart. Number its classes from 1", l.cfg.File, name, code)
			}
			class := Class{Code: code, Label: l.covariates.classLabel(covariates.Term{Name: name, Class: code}, l.texts)}
			if code != reference {
				class.Indicator = name + "=" + classText(code, l.texts)
			}
			if indexOf(s.Names, class.Indicator) >= 0 {
				return message.Inputf("%s: %s is the name of a covariate, and of a class of %s. Rename the covariate",
					l.cfg.File, class.Indicator, name)
			}
			if counts[code] == 1 && l.texts.Text(code) != "" {
				l.Warnf("only one %s has the class %q of %s. Check its spelling, or merge it with a like class",
					noun, class.Label, name)
			}
			c.Classes = append(c.Classes, class)
		}
		if len(codes) == 1 {
			l.Warnf("the covariate %s has only the class %s at the %ss, so it adds nothing to their model. "+
				"Check that it is the one you meant", name, c.Classes[0].Label, noun)
		}
	}
	return nil
}

// warnOfClassesWithoutPlots reports the classes that the LiDAR meets and the plots do not.
func (l *loader) warnOfClassesWithoutPlots(plots *covariates.Sample) {
	for j, name := range plots.Names {
		c := l.Frame.categorical(name)
		if c == nil {
			continue
		}
		counts := countClasses(plots, j, math.MaxInt)
		var absent []string
		for _, class := range c.Classes {
			if counts[class.Code] == 0 {
				absent = append(absent, class.Label)
			}
		}
		if absent != nil {
			l.Warnf("no plot lies in these classes of %s: %s. The variables there rest on the plots of other classes. "+
				"Add plots, or leave the classes out with mask and mask_values under [map]", name, table.List(absent))
		}
	}
}

// describe lists the classes for people.
func (c *Categorical) describe() string {
	var labels []string
	var reference string
	for _, class := range c.Classes {
		if labels = append(labels, class.Label); class.Indicator == "" {
			reference = class.Label
		}
	}
	return fmt.Sprintf("%s has the classes %s; the reference is %s", c.Name, table.List(labels), reference)
}

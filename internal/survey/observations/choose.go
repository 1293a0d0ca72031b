package observations

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

func isGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// Select returns the columns that names and globs stand for, in their order and each once. A name is
// looked up with find; a glob matches only the fields that are eligible. No patterns means all of those.
func Select(path string, fields, patterns []string,
	find func(name string) (int, error), eligible func(field int) bool,
) ([]Column, error) {
	var chosen []Column
	var faults message.Faults
	add := func(name string, field int) {
		if !slices.ContainsFunc(chosen, func(c Column) bool { return c.Field == field }) {
			chosen = append(chosen, Column{Name: name, Field: field})
		}
	}
	if patterns == nil {
		patterns = []string{"*"}
	}
	for _, pattern := range patterns {
		field, err := find(pattern)
		if err == nil && !strings.ContainsAny(pattern, "*?") && (!isGlob(pattern) || strings.Contains(fields[field], "[")) {
			add(pattern, field)
			continue
		}
		if !isGlob(pattern) {
			faults.Add(err)
			continue
		}
		found := false
		for i, name := range fields {
			if config.Matches(pattern, name) && eligible(i) {
				add(name, i)
				found = true
			}
		}
		if !found {
			faults.Add(message.Inputf("%s: has no numbers left to use under a name like %q. Name some of %s",
				path, pattern, table.List(fields)))
		}
	}
	return chosen, faults.Err()
}

// identifier matches the usual names of columns that number the records.
var identifier = regexp.MustCompile(`(?i)^(|\.\.\.1|unnamed: 0|(ogc_)?[fo]?id|objectid|index|row|plot|site|shot|tree|` +
	`.*[_ .]id|(plot|site|shot|tree)[_ .]?(id|no|nr|num|number))$`)

// occasion matches the usual names of columns that say when a record was measured, or in which of its visits.
var occasion = regexp.MustCompile(`(?i)^` +
	`((meas(ure|urement)?|inv(entory)?|survey|sampl(e|ing)|field|census|obs|visit|plot)[_ .]?)?` +
	`(year|yr|date|month|mon|day|doy|visit|cycle|census|jahr|ann[eé]e|a[nñ]o|år|vuosi|fecha)` +
	`([_ .]?(no|nr|meas(ured)?|inv|surveyed|sampled))?$`)

// Outcomes returns the columns that a section's names and globs stand for. A glob passes over text,
// coordinates and the fields named in others; with no patterns, identifiers and flags are passed over too.
func (s Source) Outcomes(p *features.Points, patterns, others []string, log *message.Log) ([]Column, error) {
	taken := map[int]bool{p.Columns.X: true, p.Columns.Y: true, p.Columns.WKT: true}
	for _, name := range others {
		if i, err := p.Find(name); err == nil && !isGlob(name) {
			taken[i] = true
		}
		for i, field := range p.Fields {
			taken[i] = taken[i] || config.Matches(name, field)
		}
	}
	var survey fieldSurvey
	if patterns == nil || slices.ContainsFunc(patterns, isGlob) {
		var err error
		if survey, err = s.surveyFields(); err != nil {
			return nil, err
		}
	}
	var passed []string
	columns, err := Select(s.Path, p.Fields, patterns, p.Find, func(i int) bool {
		if taken[i] || table.IsCoordinate(p.Fields, i) {
			return false
		}
		if !survey.numeric[i] || (patterns == nil && survey.descriptive[i]) {
			if p.Fields[i] != "" {
				passed = append(passed, p.Fields[i])
			}
			return false
		}
		return p.Fields[i] != ""
	})
	if len(passed) > 0 {
		log.Noticef("%s: passed over the columns that hold text, identifiers or flags, or other metadata: %s",
			s.Path, table.List(passed))
	}
	for i, c := range columns {
		if slices.ContainsFunc(columns[:i], func(o Column) bool { return o.Name == c.Name }) {
			return nil, message.Inputf("%s: has two columns named %q. Rename or remove one of them", s.Path, c.Name)
		}
	}
	return columns, err
}

// A fieldSurvey says what the first records that are used show about each field.
type fieldSurvey struct {
	// numeric marks the fields that hold numbers. A few words among the numbers do not make a field text, so that a slip
	// of the hand is reported and does not cost a whole column.
	numeric []bool
	// descriptive marks those that tell which record it is, and measure nothing: identifiers, dates, zones,
	// GEDI's metadata, and a field that the section's condition leaves with one value.
	descriptive []bool
}

func (s Source) surveyFields() (fieldSurvey, error) {
	const sample = 1000
	p, err := s.Open()
	if err != nil {
		return fieldSurvey{}, err
	}
	defer p.Close()
	screen, err := s.screen(p)
	if err != nil {
		return fieldSurvey{}, err
	}
	balance, varies, first := make([]int, len(p.Fields)), make([]bool, len(p.Fields)), make([]string, len(p.Fields))
	for n := 0; n < sample && p.Next(); {
		if kept, _ := screen.keeps(); !kept { // Read reports a fault
			continue
		}
		n++
		for i := range balance {
			if v, err := p.Number(i); errors.Is(err, table.ErrText) {
				balance[i]--
			} else if err != nil || !math.IsNaN(v) {
				balance[i]++
			}
			if n == 1 {
				first[i] = p.Text(i)
			}
			varies[i] = varies[i] || p.Text(i) != first[i]
		}
	}
	var survey fieldSurvey
	for i, name := range p.Fields {
		fixed := !varies[i] && slices.Contains(screen.whereFields, i)
		named := identifier.MatchString(name) || occasion.MatchString(name) || systemName.MatchString(name)
		survey.numeric = append(survey.numeric, balance[i] >= 0)
		survey.descriptive = append(survey.descriptive, fixed || named || screen.flags.IsMetadata(i))
	}
	return survey, nil
}

// Covariates returns the source's columns for the given names. It may lack those that are optional.
func Covariates(p *features.Points, names, optional []string) ([]Column, error) {
	var columns []Column
	var faults message.Faults
	for _, name := range names {
		field, err := p.Find(name)
		if err == nil {
			columns = append(columns, Column{Name: name, Field: field})
		} else if !slices.ContainsFunc(optional, func(o string) bool { return strings.EqualFold(o, name) }) {
			faults.Add(message.Inputf("%s. It is one of [covariates] columns, which every table must hold",
				strings.TrimSuffix(err.Error(), "?")))
		}
	}
	return columns, faults.Err()
}

package config

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/engine/dataset"
)

// A value is what the file or --set gave for a key, not yet checked.
type value struct {
	data  any    // as go-toml decodes it
	typed string // the text after --set's equals sign; empty for a value from the file
	dir   string // the configuration's folder
}

func (v value) part(data any) value { return value{data: data, dir: v.dir} }

func (v value) wants(format string, args ...any) error {
	return fmt.Errorf("must be %s, not %s", fmt.Sprintf(format, args...), describe(v.data))
}

func describe(data any) string {
	switch d := data.(type) {
	case string:
		return fmt.Sprintf("%.80q", d)
	case map[string]any:
		return "a table"
	case []any:
		if len(d) > 8 {
			return fmt.Sprintf("a list of %d", len(d))
		}
		parts := make([]string, len(d))
		for i := range d {
			parts[i] = describe(d[i])
		}
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		return fmt.Sprint(d)
	}
}

func (v value) text() (string, error) {
	switch d := v.data.(type) {
	case string:
		if s := strings.TrimSpace(d); s != "" {
			return s, nil
		}
		return "", v.wants("some text, or be left out")
	case []any, map[string]any:
	default:
		if v.typed != "" { // --set output.dir=2024
			return v.typed, nil
		}
	}
	return "", v.wants("text in quotes")
}

func (v value) crs() (string, error) {
	s, err := v.text()
	if code, ok := v.data.(int64); ok {
		s, err = strconv.FormatInt(code, 10), nil
	}
	if _, notCode := strconv.Atoi(s); notCode == nil {
		s = "EPSG:" + s
	}
	return s, err
}

func (v value) boolean() (bool, error) {
	if b, ok := v.data.(bool); ok {
		return b, nil
	}
	return false, v.wants("true or false")
}

func (v value) number() (float64, bool) {
	switch d := v.data.(type) {
	case int64:
		return float64(d), true
	case float64:
		return d, !math.IsNaN(d) && !math.IsInf(d, 0)
	default:
		return 0, false
	}
}

// items returns a list's entries. A single value stands for a list of one.
func (v value) items() []value {
	list, ok := v.data.([]any)
	if !ok {
		return []value{v}
	}
	items := make([]value, len(list))
	for i := range list {
		items[i] = v.part(list[i])
	}
	return items
}

// words is items for lists whose entries hold no comma, so that --set may leave out the brackets.
func (v value) words() []value {
	if s, ok := v.data.(string); ok && s == v.typed && strings.Contains(s, ",") {
		return v.part(bareList(s)).items()
	}
	return v.items()
}

func (v value) numbers() ([]float64, error) {
	var numbers []float64
	for _, item := range v.words() {
		x, ok := item.number()
		if !ok {
			return nil, v.wants("a list of numbers")
		}
		numbers = append(numbers, x)
	}
	return numbers, nil
}

func (v value) someNumbers() ([]float64, error) {
	numbers, err := v.numbers()
	if err == nil && len(numbers) == 0 {
		return nil, v.wants("a list of at least one number")
	}
	return numbers, err
}

// thresholds returns a few numbers, rising and each once.
func (v value) thresholds() ([]float64, error) {
	const most, largest = 20, 1e15
	numbers, err := v.numbers()
	slices.Sort(numbers)
	if err != nil || len(numbers) == 0 || len(numbers) > most || max(-numbers[0], numbers[len(numbers)-1]) > largest {
		return nil, v.wants("a list of 1 to %d numbers, such as [300]", most)
	}
	return slices.Compact(numbers), nil
}

func (v value) relativeError() (float64, error) {
	x, err := between(0, 0.5)(v)
	if err != nil {
		return 0, v.wants("a share from 0 to 0.5, such as 0.05 for 5%%")
	}
	return x, nil
}

// names returns an empty slice, not nil, for an empty list: "none" differs from "not given".
func (v value) names() ([]string, error) {
	names := []string{}
	seen := map[string]bool{}
	for _, item := range v.words() {
		name, err := item.text()
		if err != nil {
			return nil, v.wants("a list of names in quotes")
		}
		if seen[name] {
			return nil, fmt.Errorf("names %q twice: remove one", name)
		}
		seen[name] = true
		names = append(names, name)
	}
	return names, nil
}

func (v value) bounds() ([2]float64, error) {
	b, err := v.numbers()
	if err != nil || len(b) != 2 || b[0] <= 0 || b[0] >= b[1] {
		return [2]float64{}, v.wants("[shortest, longest] in metres, with 0 < shortest < longest")
	}
	return [2]float64(b), nil
}

// limits returns the least and the greatest of some values, either of which may be infinite.
func (v value) limits() (dataset.Bounds, error) {
	const largest = 1e30
	var ends []float64
	items := v.words()
	for _, item := range items {
		if x, ok := item.number(); ok && math.Abs(x) < largest || math.IsInf(x, 0) {
			ends = append(ends, x)
		}
	}
	if len(items) != 2 || len(ends) != 2 || ends[0] >= ends[1] {
		return dataset.Bounds{}, v.wants("[least, greatest], such as [0, 100], or [0, inf] for no greatest")
	}
	return dataset.Between(ends[0], ends[1]), nil
}

func (v value) extent() ([]float64, error) {
	e, err := v.numbers()
	if err != nil || len(e) != 4 || e[0] >= e[2] || e[1] >= e[3] {
		return nil, v.wants("[xmin, ymin, xmax, ymax], with xmin < xmax and ymin < ymax")
	}
	return e, nil
}

func someNames(limit int) func(value) ([]string, error) {
	return func(v value) ([]string, error) {
		names, err := v.names()
		if err == nil && (len(names) == 0 || len(names) > limit) {
			return nil, v.wants("a list of 1 to %d names", limit)
		}
		return names, err
	}
}

func whole[T int | uint64](lowest, highest T) func(value) (T, error) {
	return func(v value) (T, error) {
		n, ok := v.data.(int64)
		if x, isFloat := v.data.(float64); isFloat && x == math.Trunc(x) && math.Abs(x) < 1<<53 {
			n, ok = int64(x), true // 1e4
		}
		if !ok || n < int64(lowest) || n > int64(highest) {
			return 0, v.wants("a whole number from %d to %d", lowest, highest)
		}
		return T(n), nil
	}
}

func between(lowest, highest float64) func(value) (float64, error) {
	return func(v value) (float64, error) {
		x, ok := v.number()
		if !ok || x < lowest || x > highest {
			return 0, v.wants("a number from %.10g to %.10g", lowest, highest)
		}
		return x, nil
	}
}

func oneOf[T ~string](choices ...T) func(value) (T, error) {
	return func(v value) (T, error) {
		s, _ := v.data.(string)
		quoted := make([]string, len(choices))
		for i, choice := range choices {
			if strings.EqualFold(strings.TrimSpace(s), string(choice)) {
				return choice, nil
			}
			quoted[i] = strconv.Quote(string(choice))
		}
		return "", v.wants("one of %s", strings.Join(quoted, ", "))
	}
}

func optional[T any](parse func(value) (T, error)) func(value) (*T, error) {
	return func(v value) (*T, error) {
		parsed, err := parse(v)
		return &parsed, err
	}
}

func byName[T any](parse func(value) (T, error)) func(value) (map[string]T, error) {
	return func(v value) (map[string]T, error) {
		table, ok := v.data.(map[string]any)
		if !ok {
			return nil, v.wants("a table such as { NAME = ... }")
		}
		each := map[string]T{}
		for _, name := range slices.Sorted(maps.Keys(table)) {
			parsed, err := parse(v.part(table[name]))
			if _, dotted := table[name].(map[string]any); dotted {
				return nil, fmt.Errorf(`for %q holds a table: put a name with a dot in quotes, as in { "h05.0" = ... }`, name)
			}
			if err != nil {
				return nil, fmt.Errorf("for %q %w", name, err)
			}
			each[name] = parsed
		}
		return each, nil
	}
}

func perOutcome[T any](parse func(value) (T, error)) func(value) (PerOutcome[T], error) {
	return func(v value) (p PerOutcome[T], err error) {
		if _, ok := v.data.(map[string]any); ok {
			p.Each, err = byName(parse)(v)
		} else {
			p.All, err = optional(parse)(v)
		}
		return p, err
	}
}

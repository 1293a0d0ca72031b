package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"sfmap/internal/host"
)

// loose reduces a name to its letters and digits, so that "Basal area" meets "basal_area".
// A mark between digits stays, since h1.5 is not h15.
func loose(name string) string {
	runes := []rune(strings.ToLower(norm.NFC.String(name)))
	var b strings.Builder
	for i, r := range runes {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			b.WriteRune(r)
		} else if i > 0 && i+1 < len(runes) && unicode.IsDigit(runes[i-1]) && unicode.IsDigit(runes[i+1]) {
			b.WriteByte('.')
		}
	}
	return b.String()
}

var unitSuffix = regexp.MustCompile(`\s*[(\[][^()\[\]]*[)\]]\s*$`)

// withoutUnit is loose for a name that may end in a unit in brackets, as "AGB (Mg/ha)" does.
func withoutUnit(name string) string { return loose(unitSuffix.ReplaceAllString(name, "")) }

// Find returns the column that a name stands for. It tries the name itself, then ignores case, then
// punctuation, then a unit in brackets. It fails where none fits, or several fit equally well.
func Find(columns []string, name string) (int, error) {
	want := loose(name)
	for _, fits := range []func(column string) bool{
		func(c string) bool { return c == name },
		func(c string) bool { return strings.EqualFold(c, strings.TrimSpace(name)) },
		func(c string) bool { return want != "" && loose(c) == want },
		func(c string) bool { return want != "" && withoutUnit(c) == want },
	} {
		if first := slices.IndexFunc(columns, fits); first >= 0 {
			if second := slices.IndexFunc(columns[first+1:], fits); second >= 0 {
				return -1, fmt.Errorf("columns %d and %d could both be %q. Rename one of them", first+1, first+second+2, name)
			}
			return first, nil
		}
	}
	return -1, &AbsentError{name, columns}
}

// An AbsentError says that no column has a name.
type AbsentError struct {
	Name    string
	Columns []string
}

func (e *AbsentError) Error() string {
	text := fmt.Sprintf("has no column %q. Its columns are %s", e.Name, List(e.Columns))
	if near := host.NearestFile(e.Name, e.Columns); near != "" {
		return fmt.Sprintf("%s. Did you mean %q?", text, near)
	}
	return text
}

// List writes names for a message, and shortens a long list.
func List(names []string) string {
	const most, longest = 24, 60
	var shown []string
	needsQuotes := func(r rune) bool { return !unicode.IsPrint(r) || r == ',' }
	for _, name := range names[:min(len(names), most)] {
		if len(name) > longest || name == "" || strings.ContainsFunc(name, needsQuotes) {
			name = fmt.Sprintf("%.*q", longest, name)
		}
		shown = append(shown, name)
	}
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// Unique returns the names with _2, _3 and so on after those that repeat an earlier one, whatever its case.
func Unique(names []string) []string {
	fold := func(s string) string { return strings.ToLower(strings.ToUpper(s)) }
	given, used := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		given[fold(name)] = true
	}
	unique := slices.Clone(names)
	for i, name := range names {
		for k := 2; used[fold(unique[i])] || (k > 2 && given[fold(unique[i])]); k++ {
			unique[i] = fmt.Sprint(name, "_", k)
		}
		used[fold(unique[i])] = true
	}
	return unique
}

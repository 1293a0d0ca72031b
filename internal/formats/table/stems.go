package table

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// FileNames turns the names of bands or variables into stems of file names. Each stays in its folder, is
// neither hidden nor taken for a flag, and differs from the others even where case is ignored.
// A name that is already such a stem stays as it is.
func FileNames(names []string) []string {
	const longest = 120 // bytes, which leaves room for suffixes
	stems := make([]string, len(names))
	var order, changed []int
	for i, name := range names {
		stem := strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '-' {
				return r
			}
			return '_'
		}, norm.NFC.String(name))
		stem = strings.ToValidUTF8(stem[:min(len(stem), longest)], "")
		if stem != name || strings.IndexAny(stem, ".-") == 0 {
			stem = strings.Trim(stem, "._-")
		}
		if stem == "" {
			stem = "unnamed"
		}
		stems[i] = stem
		if stem == name {
			order = append(order, i)
		} else {
			changed = append(changed, i)
		}
	}
	order = append(order, changed...)
	sorted := make([]string, len(order))
	for k, i := range order {
		sorted[k] = stems[i]
	}
	for k, stem := range Unique(sorted) {
		stems[order[k]] = stem
	}
	return stems
}

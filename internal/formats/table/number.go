package table

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// ErrText is the fault of a cell that holds no number.
	ErrText = errors.New("is not a number. Correct it, or leave the cell empty if the value is unknown")
	// ErrAmbiguous is the fault of a number such as 1,234 in a table that does not show which mark is decimal.
	ErrAmbiguous = errors.New(`has a mark that may be decimal or set off thousands. ` +
		`Save it without thousands marks, or set decimal = "." or ","`)
)

var missingWords = []string{
	"",
	"na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nil", "nd", "n.d.", "n/d", "nodata", "no data", "missing",
	"#n/a", "#na", "#nv", "#n/d", "#n/b", "#null!", "<na>", "<null>", "(null)", `\n`, "-", "--", "–", "—", ".", "?",
}

// IsMissing reports whether a cell is empty or holds one of the usual words for no value.
func IsMissing(cell string) bool { return slices.Contains(missingWords, strings.ToLower(cell)) }

// A notation is the set of decimal marks that some cells show.
type notation uint8

const (
	decimalPoint notation = 1 << iota
	decimalComma
	// doubtful is for a column that shows no mark itself, in a table that does elsewhere.
	doubtful
)

var (
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")
	spelling   = map[notation]*regexp.Regexp{
		decimalPoint: regexp.MustCompile(`^[+-]?(\d*|[1-9]\d{0,2}(( \d{3})+|(,\d{2})*(,\d{3})+))(\.\d*)?([eE][+-]?\d+)?$`),
		decimalComma: regexp.MustCompile(`^[+-]?(\d*|[1-9]\d{0,2}(( \d{3})+|(\.\d{3})+))(,\d*)?([eE][+-]?\d+)?$`),
	}
	plain = map[notation]*strings.Replacer{
		decimalPoint: strings.NewReplacer(" ", "", ",", ""),
		decimalComma: strings.NewReplacer(" ", "", ".", "", ",", "."),
	}
)

// parsePlain reads a finite number as programs write it.
func parsePlain(cell string) (float64, bool) {
	for i := range len(cell) { // ParseFloat alone would take "Inf", "0x1p3" and "1_0"
		if c := cell[i]; (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, err == nil
}

func parseAs(cell string, n notation) (float64, bool) {
	if !spelling[n].MatchString(cell) {
		return 0, false
	}
	return parsePlain(plain[n].Replace(cell))
}

// readings returns a cell's value under each decimal mark, and the marks under which it has one.
func readings(cell string) (point, comma float64, valid notation) {
	// Most cells have one mark that cannot set off thousands, and need no pattern.
	mark := strings.IndexAny(cell, ".,")
	if mark < 0 || len(cell)-mark != 4 {
		if v, ok := parsePlain(strings.Replace(cell, ",", ".", 1)); ok {
			switch {
			case mark < 0:
				return v, v, decimalPoint | decimalComma
			case cell[mark] == '.':
				return v, 0, decimalPoint
			}
			return 0, v, decimalComma
		}
	}
	cell = typography.Replace(cell)
	point, okPoint := parseAs(cell, decimalPoint)
	comma, okComma := parseAs(cell, decimalComma)
	if okPoint {
		valid |= decimalPoint
	}
	if okComma {
		valid |= decimalComma
	}
	return point, comma, valid
}

func looksNumeric(cell string) bool {
	_, _, valid := readings(cell)
	return valid != 0
}

// shows returns the decimal mark that a cell proves, if any.
func shows(cell string) notation {
	if _, _, valid := readings(cell); valid != decimalPoint|decimalComma {
		return valid
	}
	return 0
}

// showsThousands reports whether a cell proves that its writer sets off thousands with a mark, as 500.115,0 does.
func showsThousands(cell string) bool {
	return strings.Count(cell, ".")+strings.Count(cell, ",") > 1 && shows(cell) != 0
}

// parse reads a cell; a missing value is NaN. The notation decides only cells such as 1,234 and 1.234.
func (n notation) parse(cell string) (float64, error) {
	if n == decimalPoint {
		if v, ok := parsePlain(cell); ok {
			return v, nil
		}
	}
	point, comma, valid := readings(cell)
	switch {
	case valid == 0 && IsMissing(cell):
		return math.NaN(), nil
	case valid == 0:
		return math.NaN(), ErrText
	case valid == decimalComma:
		return comma, nil
	case valid == decimalPoint || point == comma:
		return point, nil
	}
	own := decimalPoint
	if strings.Contains(cell, ",") {
		own = decimalComma
	}
	switch {
	case n == decimalPoint || (n&own == decimalPoint):
		return point, nil
	case n == decimalComma || (n&own == decimalComma):
		return comma, nil
	}
	return math.NaN(), ErrAmbiguous
}

// statedMarks are the values of Options.Decimal.
var statedMarks = map[string]notation{".": decimalPoint, ",": decimalComma}

// A TextColumn reads numbers from a field of text in a layer, which has no other cells to go by.
type TextColumn struct{ marks notation }

// See notes the decimal mark that one of the column's cells shows.
func (c *TextColumn) See(cell string) { c.marks |= shows(cell) }

// Number reads a cell with the stated decimal mark, or else with the one that was seen. A missing value is NaN.
func (c TextColumn) Number(cell, stated string) (float64, error) {
	return cmp.Or(statedMarks[stated], c.marks, decimalPoint|doubtful).parse(cell)
}

// findNotations returns each column's notation: the stated one, or else what its own cells show, or else
// what the table's do.
func findNotations(rows []row, columns int, separator byte, stated string) []notation {
	if n, ok := statedMarks[stated]; ok {
		return slices.Repeat([]notation{n}, columns)
	}
	notations := make([]notation, columns)
	var all notation
	grouped := false
	for _, r := range rows {
		for i, cell := range r.cells[:min(columns, len(r.cells))] {
			notations[i] |= shows(cell)
			all |= notations[i]
			grouped = grouped || showsThousands(cell)
		}
	}
	switch {
	case all == 0 && separator == ';':
		all = decimalPoint | decimalComma
	case all&decimalComma == 0 && separator == ',':
		all = decimalPoint
	case all == 0:
		all = decimalPoint | doubtful
	case !grouped:
		all |= doubtful
	}
	for i, n := range notations {
		if n == 0 {
			notations[i] = all
		}
	}
	return notations
}

// Package filter chooses the rows of a table by a condition such as "INVYR = 2019 AND status <> 'dead'".
// The language is that of SQL's WHERE, as QGIS and ogr2ogr have it, and takes R's operators too.
package filter

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A Truth is the outcome of a condition. As in SQL, a comparison with a missing value is neither true nor false.
// In this order, AND is the lesser of two truths and OR the greater.
type Truth int8

// A row is kept only where its condition is True.
const (
	False   Truth = -1
	Unknown Truth = 0
	True    Truth = 1
)

func truth(b bool) Truth {
	if b {
		return True
	}
	return False
}

// A Cell is a value that a condition looks at.
type Cell struct {
	Text    string
	Number  float64 // NaN unless the cell holds a number
	Missing bool
}

// Number returns the cell that holds a number, which is missing if that is NaN.
func Number(v float64) Cell { return Cell{Number: v, Missing: math.IsNaN(v)} }

func (c Cell) isNumber() bool { return !math.IsNaN(c.Number) }

func (c Cell) text() string {
	if c.Text == "" && c.isNumber() {
		return strconv.FormatFloat(c.Number, 'f', -1, 64)
	}
	return c.Text
}

// A Column reads one column's cell of whichever row is the current one.
type Column func() (Cell, error)

// ErrOpen is what a Column returns to leave its value open. A test returns it too, unless the other columns decide.
var ErrOpen = errors.New("the value is left open")

// A Filter is a parsed condition. It belongs to one goroutine at a time.
type Filter struct {
	condition condition
	names
}

// names are the words that stand for columns.
type names []*name

type (
	condition func() (Truth, error)
	term      func() (value, error)
)

// A value is what a term gives: a column's cell, a literal, or the result of arithmetic.
type value struct {
	Cell
	quoted bool   // it is text in quotes, even if that looks like a number
	column string // that it came from, if any
}

// A name is a word of the condition that stands for a column.
type name struct {
	text      string
	mayBeText bool // it is in double quotes and right of a comparison, where users of R and Python mean text
	read      Column
}

// Bind connects the names to a table, whose columns find looks up. It may be called again for another table.
func (all names) Bind(find func(name string) (Column, error)) error {
	for _, n := range all {
		var err error
		if n.read, err = find(n.text); err != nil && !n.mayBeText {
			return err
		} else if err != nil {
			n.read = nil
		}
	}
	return nil
}

// Test applies the condition to the current row of the table that it is bound to.
func (f *Filter) Test() (Truth, error) { return f.condition() }

func (n *name) value() (value, error) {
	if n.read == nil {
		return textValue(n.text), nil
	}
	cell, err := n.read()
	return value{Cell: cell, column: n.text}, err
}

func textValue(text string) value {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsInf(number, 0) {
		number = math.NaN()
	}
	return value{Cell: Cell{Text: text, Number: number}, quoted: true}
}

// String describes a value in an error.
func (v value) String() string {
	if v.column != "" {
		return fmt.Sprintf("%s, which is %.60q", v.column, v.text())
	}
	return fmt.Sprintf("%.60q", v.text())
}

// errUnlike is the outcome of comparing a number with text, which are unequal but in no order.
var errUnlike = errors.New("one is a number and the other is not")

// compare returns the order of two values, or false if either is missing. Text is compared whatever its case.
func compare(a, b value) (order int, known bool, err error) {
	// A word such as NA is no value to a number, but can be asked for as text.
	absent := func(v, other value) bool { return v.Missing && (!other.quoted || (v.Text == "" && other.Text != "")) }
	if absent(a, b) || absent(b, a) {
		return 0, false, nil
	}
	a, b = asFlag(a, b), asFlag(b, a)
	// The identifier '007' is not 7, but '2019' finds a field that stores 2019.000, and '9' is less than '10'.
	padded := func(v value) bool { return len(v.Text) > 1 && v.Text[0] == '0' && isDigits(v.Text) }
	identifiers := (a.quoted || b.quoted) && (padded(a) || padded(b))
	switch {
	case a.isNumber() && b.isNumber() && !identifiers:
		if a.Number == b.Number && len(a.Text) == len(b.Text) && isDigits(a.Text) && isDigits(b.Text) {
			return cmp.Compare(a.Text, b.Text), true, nil // GEDI's shot numbers have more digits than a float keeps
		}
		return cmp.Compare(a.Number, b.Number), true, nil
	case a.isNumber() != b.isNumber() && !a.quoted && !b.quoted:
		return 0, true, errUnlike
	}
	first, firstIsDate := comparableText(a.text())
	second, secondIsDate := comparableText(b.text())
	if firstIsDate != secondIsDate {
		return 0, true, errors.New("only one is a date of the form 2019-06-30")
	}
	return cmp.Compare(first, second), true, nil
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// asFlag reads the words true and false as 1 and 0, where they are compared with a number.
func asFlag(v, other value) value {
	if !v.isNumber() && other.isNumber() && !other.quoted {
		if i := slices.Index([]string{"false", "true", "f", "t"}, strings.ToLower(v.Text)); i >= 0 {
			v.Cell = Number(float64(i % 2))
		}
	}
	return v
}

var (
	date = regexp.MustCompile(`^\d{4}[-/]\d\d[-/]\d\d`)
	// yearLast matches a date such as 30.06.2019 or 6/30/19, whose order as text is not its order in time.
	yearLast = regexp.MustCompile(`^\d\d?[-/. ](\d\d?|\pL{3,9})[-/. ]\d\d(\d\d)?\b`)

	errYearLast = errors.New("a date that does not start with its year has no order. " +
		"Ask for a year, as with LIKE '%2019', or write the dates as 2019-06-30")
)

func (c Cell) isYearLast() bool { return !c.isNumber() && yearLast.MatchString(c.Text) }

// comparableText returns a text in lower case with its accents in one form, and a date with hyphens where GDAL
// writes slashes.
func comparableText(text string) (comparable string, isDate bool) {
	if text = strings.ToLower(norm.NFC.String(text)); date.MatchString(text) {
		return strings.NewReplacer("/", "-", "t", " ").Replace(text), true
	}
	return text, false
}

// orders gives, for each operator, its truth where the left side is less than, equal to and greater than the right.
var orders = map[string][3]bool{
	"=": {false, true, false}, "==": {false, true, false}, "<>": {true, false, true}, "!=": {true, false, true},
	"<": {true, false, false}, "<=": {true, true, false}, ">": {false, false, true}, ">=": {false, true, true},
}

func comparison(operator string, left, right term) condition {
	holds := orders[operator]
	return func() (Truth, error) {
		a, errLeft := left()
		b, errRight := right()
		if err := cmp.Or(errLeft, errRight); err != nil {
			return Unknown, err
		}
		order, known, err := compare(a, b)
		if holds[0] != holds[2] && (a.isYearLast() || b.isYearLast()) {
			err = errYearLast
		}
		switch {
		case !known:
			return Unknown, nil
		case err != nil && holds[0] == holds[2]: // it asks only whether they are equal
			return truth(holds[0]), nil
		case err != nil:
			return Unknown, fmt.Errorf("cannot compare %v, with %v: %w", a, b, err)
		}
		return truth(holds[order+1]), nil
	}
}

func arithmetic(operator string, left, right term) term {
	return func() (value, error) {
		a, errLeft := left()
		b, errRight := right()
		for _, v := range []value{a, b} {
			if err := cmp.Or(errLeft, errRight); err != nil {
				return value{}, err
			} else if !v.Missing && !v.isNumber() {
				return value{}, fmt.Errorf("cannot calculate with %v", v)
			}
		}
		a.Number, b.Number = a.operand(), b.operand()
		switch operator {
		case "+":
			return value{Cell: Number(a.Number + b.Number)}, nil
		case "-":
			return value{Cell: Number(a.Number - b.Number)}, nil
		case "^":
			return value{Cell: Number(math.Pow(a.Number, b.Number) + 0*(a.Number+b.Number))}, nil // 1^NaN is missing too
		case "*":
			return value{Cell: Number(a.Number * b.Number)}, nil
		}
		return value{Cell: Number(a.Number / b.Number)}, nil
	}
}

// all is true where each of the conditions is. It looks no further than the first that is false.
func all(conditions ...condition) condition {
	return func() (_ Truth, open error) {
		least := True
		for _, c := range conditions {
			t, err := c()
			if errors.Is(err, ErrOpen) {
				open = err
			} else if least = min(least, t); err != nil || least == False {
				return least, err
			}
		}
		if least == Unknown {
			return least, nil
		}
		return least, open
	}
}

// anyOf is true where one of the conditions is. It looks no further than that one.
func anyOf(conditions ...condition) condition {
	return func() (_ Truth, open error) {
		most := False
		for _, c := range conditions {
			t, err := c()
			if errors.Is(err, ErrOpen) {
				open = err
			} else if most = max(most, t); err != nil || most == True {
				return most, err
			}
		}
		return most, open
	}
}

func not(c condition) condition {
	return func() (Truth, error) {
		t, err := c()
		return -t, err
	}
}

func isNull(t term) condition {
	return func() (Truth, error) {
		v, err := t()
		return truth(v.Missing), err
	}
}

// like matches text against a pattern in which % stands for any letters and _ for one.
func like(t term, pattern string) (condition, error) {
	pattern = strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(norm.NFC.String(pattern)))
	matcher, err := regexp.Compile("(?is)^" + pattern + "$")
	return func() (Truth, error) {
		v, err := t()
		if v.text() == "" {
			return Unknown, err
		}
		return truth(matcher.MatchString(norm.NFC.String(v.text()))), err
	}, err
}

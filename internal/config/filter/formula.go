package filter

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// A Formula calculates a number from a table's row. It belongs to one goroutine at a time.
type Formula struct {
	term term
	names
}

// ParseFormula reads a sum of the grammar of Parse.
func ParseFormula(text string) (*Formula, error) {
	p, err := newParser(text)
	if err != nil {
		return nil, err
	}
	f := &Formula{term: apply(func(v float64) float64 { return v }, p.sum())}
	if p.next().kind != end {
		p.expected("+, -, *, /, ^ or the end")
	}
	f.names = p.names
	return f, p.err
}

// Value returns the formula's value in the current row of the table that it is bound to. It is NaN if a cell is missing.
func (f *Formula) Value() (float64, error) {
	v, err := f.term()
	return v.Number, err
}

// functions take log as the natural logarithm, as R and Python do.
var functions = map[string]func(float64) float64{
	"ln": math.Log, "log": math.Log, "log10": math.Log10, "exp": math.Exp, "sqrt": math.Sqrt, "abs": math.Abs,
}

// call reads a function and its argument.
func (p *parser) call() term {
	name := strings.ToLower(p.next().text)
	p.tokens = p.tokens[1:]
	if functions[name] == nil {
		p.fail(fmt.Errorf("%.20q is no function. There are %s", name, strings.Join(slices.Sorted(maps.Keys(functions)), ", ")))
	}
	return apply(functions[name], p.atom())
}

func apply(function func(float64) float64, argument term) term {
	return func() (value, error) {
		v, err := argument()
		if err == nil && !v.Missing && !v.isNumber() {
			err = fmt.Errorf("cannot calculate with %v", v)
		}
		return value{Cell: Number(function(v.operand()))}, err
	}
}

// operand returns the number to calculate with, which a code for no data is not.
func (c Cell) operand() float64 {
	if c.Missing {
		return math.NaN()
	}
	return c.Number
}

// asNumber makes 1 or 0 of a condition, so that a formula can choose among equations.
func asNumber(c condition) term {
	return func() (value, error) {
		t, err := c()
		return value{Cell: Number([]float64{0, math.NaN(), 1}[t-False])}, err
	}
}

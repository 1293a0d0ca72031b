package filter

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Parse reads a condition of this grammar, in which keywords may be in any case:
//
//	condition  = conjunction {OR conjunction}
//	conjunction = negation {AND negation}
//	negation   = NOT negation | "(" condition ")" | sum test
//	test       = operator sum | IS [NOT] NULL | [NOT] (IN "(" sum {"," sum} ")" | BETWEEN sum AND sum | LIKE text)
//	sum        = product {("+" | "-") product}
//	product    = factor {("*" | "/") factor}
//	factor     = "-" factor | atom [("^" | "**") factor]
//	atom       = [function] "(" sum ")" | "(" condition ")" | number | text | TRUE | FALSE | column
//
// As an atom, a condition is 1 or 0.
func Parse(condition string) (*Filter, error) {
	p, err := newParser(condition)
	if err != nil {
		return nil, err
	}
	f := &Filter{condition: p.condition()}
	if p.next().kind != end {
		p.expected("AND, OR or the end")
	}
	if f.names = p.names; p.err == nil && len(f.names) == 0 {
		return nil, errors.New("it names no column; single quotes are for text, and double quotes for a column's name")
	}
	return f, p.err
}

func newParser(text string) (*parser, error) {
	const longest = 1 << 16
	if len(text) > longest {
		return nil, fmt.Errorf("it is longer than %d letters", longest)
	}
	tokens, err := tokenize(text)
	return &parser{tokens: tokens}, err
}

// A parser reads tokens until its first error. After that it sees only the end, and what it returns is not used.
type parser struct {
	tokens  []token
	names   []*name
	depth   int
	onRight bool // of a comparison
	err     error
}

func (p *parser) next() token { return p.tokens[0] }

// take moves past the next token if it is one of some keywords or symbols, and reports whether it was.
func (p *parser) take(choices ...string) bool {
	taken := p.next().is(choices...)
	if taken {
		p.tokens = p.tokens[1:]
	}
	return taken
}

func (p *parser) need(keyword string) {
	if !p.take(keyword) {
		p.expected(keyword)
	}
}

func (p *parser) expected(what string) {
	if p.next().kind == end {
		p.fail(fmt.Errorf("it ends where %s must come", what))
	} else {
		p.fail(fmt.Errorf("it has %.20q where %s must come", p.next().text, what))
	}
}

func (p *parser) fail(err error) {
	p.err, p.tokens = cmp.Or(p.err, err), []token{{kind: end}}
}

// nest counts one more level of brackets or signs, and returns the function that leaves it.
func (p *parser) nest() (leave func()) {
	const deepest = 100
	if p.depth++; p.depth > deepest {
		p.fail(errors.New("it is nested too deeply"))
	}
	return func() { p.depth-- }
}

func (p *parser) condition() condition {
	choices := []condition{p.conjunction()}
	for p.take("OR", "|", "||") {
		choices = append(choices, p.conjunction())
	}
	return anyOf(choices...)
}

func (p *parser) conjunction() condition {
	parts := []condition{p.negation()}
	for p.take("AND", "&", "&&") {
		parts = append(parts, p.negation())
	}
	return all(parts...)
}

func (p *parser) negation() condition {
	defer p.nest()()
	if p.take("NOT", "!") {
		return not(p.negation())
	}
	if p.opensCondition() && !p.goesOnAsSum() && p.take("(") {
		c := p.condition()
		p.need(")")
		return c
	}
	p.onRight = false
	left := p.sum()
	p.onRight = true
	return p.test(left)
}

// opensCondition reports whether the next token is a bracket around a condition, and not around a sum.
func (p *parser) opensCondition() bool {
	depth, compares, calculates := 0, false, false
	for _, t := range p.tokens {
		if t.is("(") {
			depth++
		} else if t.is(")") {
			depth--
		}
		isTest := t.isOperator() || t.is("IS", "IN", "BETWEEN", "LIKE", "ILIKE")
		switch {
		case depth == 0:
			return compares && !calculates
		case depth == 1 && (isTest || t.is("AND", "OR", "NOT", "&", "&&", "|", "||", "!")):
			return true
		case depth == 1 && (t.kind == word || t.isArithmetic()):
			calculates = true
		}
		compares = compares || isTest
	}
	return compares
}

func (t token) isArithmetic() bool { return t.is("+", "-", "*", "/", "^", "**") }

// goesOnAsSum reports whether arithmetic or a comparison follows the bracket that the next token opens.
func (p *parser) goesOnAsSum() bool {
	depth := 0
	for i, t := range p.tokens {
		if t.is("(") {
			depth++
		} else if t.is(")") {
			depth--
		}
		if depth == 0 {
			return p.tokens[i+1].isOperator() || p.tokens[i+1].isArithmetic()
		}
	}
	return false
}

func (t token) isOperator() bool {
	_, ok := orders[t.text]
	return ok && t.kind == symbol
}

func (p *parser) test(left term) condition {
	if t := p.next(); t.isOperator() {
		p.take(t.text)
		return comparison(t.text, left, p.sum())
	}
	is := p.take("IS")
	negated := p.take("NOT")
	var c condition
	switch {
	case is:
		p.need("NULL")
		c = isNull(left)
	case p.take("IN"):
		c = p.list(left)
	case p.take("BETWEEN"):
		lower := comparison(">=", left, p.sum())
		p.need("AND")
		c = all(lower, comparison("<=", left, p.sum()))
	case p.take("LIKE", "ILIKE"):
		c = p.pattern(left)
	default:
		p.expected("a comparison such as =, <, IN or IS NULL")
	}
	if negated {
		return not(c)
	}
	return c
}

func (p *parser) list(left term) condition {
	var choices []condition
	p.need("(")
	for more := true; more; more = p.take(",") {
		choices = append(choices, comparison("=", left, p.sum()))
	}
	p.need(")")
	return anyOf(choices...)
}

func (p *parser) pattern(left term) condition {
	t := p.next()
	if t.kind != text && t.kind != doubleQuoted {
		p.expected("a pattern such as 'A%'")
		return nil
	}
	p.tokens = p.tokens[1:]
	c, err := like(left, t.text)
	if err != nil {
		p.fail(fmt.Errorf("the pattern %.20q cannot be read", t.text))
	}
	return c
}

func (p *parser) sum() term { return p.chain(p.product, "+", "-") }

func (p *parser) product() term { return p.chain(p.factor, "*", "/") }

// chain reads operands joined by some operators, which bind from the left.
func (p *parser) chain(operand func() term, operators ...string) term {
	left := operand()
	for t := p.next(); p.take(operators...); t = p.next() {
		left = arithmetic(t.text, left, operand())
	}
	return left
}

func literal(v value) term { return func() (value, error) { return v, nil } }

func (p *parser) factor() term {
	defer p.nest()()
	t := p.next()
	if p.take("-", "+") {
		return arithmetic(t.text, literal(value{Cell: Number(0)}), p.factor())
	}
	base := p.atom()
	if p.take("^", "**") {
		return arithmetic("^", base, p.factor())
	}
	return base
}

func (p *parser) atom() term {
	t := p.next()
	switch {
	case t.kind == word && p.tokens[1].is("(") && !t.is("AND", "OR", "NOT"):
		return p.call()
	case p.opensCondition() && p.take("("):
		c := p.condition()
		p.need(")")
		return asNumber(c)
	case p.take("("):
		inner := p.sum()
		p.need(")")
		return inner
	case p.take("TRUE"):
		return literal(value{Cell: Number(1)})
	case p.take("FALSE"):
		return literal(value{Cell: Number(0)})
	case t.is("NULL"):
		p.fail(errors.New("nothing equals NULL; write IS NULL or IS NOT NULL"))
		return nil
	case t.kind == end || t.kind == symbol || t.is("AND", "OR", "NOT"):
		p.expected("a column, a number or text in single quotes")
		return nil
	}
	p.tokens = p.tokens[1:]
	switch t.kind {
	case number:
		v, _ := strconv.ParseFloat(t.text, 64) // one that is too large is infinite
		return literal(value{Cell: Cell{Text: t.text, Number: v}})
	case text:
		return literal(textValue(t.text))
	}
	n := &name{text: t.text, mayBeText: t.kind == doubleQuoted && p.onRight}
	p.names = append(p.names, n)
	return n.value
}

// QuoteName writes a column's name as a condition needs it.
func QuoteName(column string) string {
	t, length := firstToken(column)
	isKeyword := t.is("AND", "OR", "NOT", "NULL", "TRUE", "FALSE", "IS", "IN", "BETWEEN", "LIKE", "ILIKE")
	if t.kind == word && length == len(column) && !isKeyword {
		return column
	}
	return "`" + strings.ReplaceAll(column, "`", "") + "`"
}

// QuoteValue writes a cell as a condition needs it: a whole number as it is, and all else as text.
func QuoteValue(cell string) string {
	if isDigits(cell) && (cell[0] != '0' || cell == "0") {
		return cell
	}
	return "'" + strings.ReplaceAll(cell, "'", "''") + "'"
}

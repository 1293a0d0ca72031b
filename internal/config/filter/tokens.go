package filter

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

type tokenKind int

const (
	end tokenKind = iota
	number
	word         // a column's name or a keyword
	text         // in single quotes
	doubleQuoted // a column's name, or else text
	quotedName   // in backticks or square brackets
	symbol
)

type token struct {
	kind tokenKind
	text string // without its quotes
}

// tokenForms are tried in order. In quotes, a quote is written twice.
var tokenForms = []struct {
	kind    tokenKind
	pattern *regexp.Regexp
}{
	{number, regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)},
	{word, regexp.MustCompile(`^[@_\pL][_.\pL\pM\pN]*`)},
	{text, regexp.MustCompile(`^'([^']|'')*'`)},
	{doubleQuoted, regexp.MustCompile(`^"([^"]|"")*"`)},
	{quotedName, regexp.MustCompile("^(`[^`]*`|\\[[^]]*])")},
	{symbol, regexp.MustCompile(`^(<=|>=|<>|!=|==|&&|\|\||\*\*|[-+*/^=<>(),!&|])`)},
}

// typography undoes what a word processor does to a condition.
var typography = strings.NewReplacer("‘", "'", "’", "'", "“", `"`, "”", `"`, "≤", "<=", "≥", ">=", "≠", "<>", "−", "-")

// tokenize cuts a condition into tokens, of which the last is of the kind end.
func tokenize(condition string) ([]token, error) {
	var tokens []token
	for rest := strings.TrimSpace(condition); rest != ""; {
		t, length := firstToken(rest)
		if plain := typography.Replace(rest); length == 0 && plain != rest {
			rest = plain
			continue
		}
		if length == 0 {
			if strings.ContainsAny(rest[:1], "'\"`[") {
				return nil, fmt.Errorf("the quote that opens %.20q is not closed", rest)
			}
			return nil, fmt.Errorf("it cannot be read from %.20q on", rest)
		}
		tokens, rest = append(tokens, t), strings.TrimSpace(rest[length:])
	}
	return append(tokens, token{kind: end}), nil
}

// firstToken returns the token with which a text starts, and its length in the text, which is 0 if there is none.
func firstToken(rest string) (token, int) {
	for _, form := range tokenForms {
		match := form.pattern.FindString(rest)
		switch {
		case match == "":
			continue
		case form.kind == text || form.kind == doubleQuoted || form.kind == quotedName:
			quote := match[:1]
			return token{form.kind, strings.ReplaceAll(match[1:len(match)-1], quote+quote, quote)}, len(match)
		}
		return token{form.kind, match}, len(match)
	}
	return token{}, 0
}

// is reports whether the token is one of some keywords or symbols.
func (t token) is(choices ...string) bool {
	return (t.kind == word || t.kind == symbol) && slices.Contains(choices, strings.ToUpper(t.text))
}

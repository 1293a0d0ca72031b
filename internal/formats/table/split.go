package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// separators are tried in this order. A space stands for any run of spaces and tabs.
const separators = ",;\t| "

// A splitter cuts lines into cells. Unlike encoding/csv it takes padding around quotes and runs of
// spaces, and refuses a quote that never closes where a lenient reader would swallow the following rows.
type splitter struct {
	lines     *lineReader
	separator byte
	cells     []string
	// geometries keeps a geometry in one cell even without quotes. It is off for a table without a column of them.
	geometries bool
}

// next returns the cells of the next row and the line on which it starts. They last until the next call.
func (s *splitter) next() (cells []string, number int, err error) {
	rest, err := s.lines.next()
	if err != nil {
		return nil, 0, err
	}
	number, s.cells = s.lines.number, s.cells[:0]
	for more := true; more; {
		var quoted, cell string
		rest = s.skipPadding(rest)
		if strings.HasPrefix(rest, `"`) {
			if quoted, rest, err = s.unquote(rest[1:]); err != nil {
				return nil, number, err
			}
		} else if n := bareGeometry(rest); n > 0 && s.geometries {
			quoted, rest = rest[:n], rest[n:]
		}
		cell, rest, more = s.cut(rest)
		s.cells = append(s.cells, strings.TrimSpace(quoted+cell))
	}
	return s.cells, number, nil
}

func (s *splitter) skipPadding(text string) string {
	for text != "" && (text[0] == ' ' || (text[0] == '\t' && s.separator != '\t')) {
		text = text[1:]
	}
	return text
}

func (s *splitter) cut(text string) (cell, rest string, more bool) {
	if s.separator != ' ' {
		if i := strings.IndexByte(text, s.separator); i >= 0 {
			return text[:i], text[i+1:], true
		}
	} else if i := strings.IndexAny(text, " \t"); i >= 0 {
		rest = s.skipPadding(text[i:])
		return text[:i], rest, rest != ""
	}
	return text, "", false
}

// unquote reads up to the closing quote, over further lines if need be.
func (s *splitter) unquote(text string) (cell, rest string, err error) {
	var b strings.Builder
	opened := s.lines.number
	for b.Len() <= maxLine {
		before, after, found := strings.Cut(text, `"`)
		b.WriteString(before)
		switch {
		case !found:
			b.WriteByte('\n')
			text, err = s.lines.next()
			if errors.Is(err, io.EOF) {
				return "", "", unclosed(opened)
			} else if err != nil {
				return "", "", err
			}
		case strings.HasPrefix(after, `"`):
			b.WriteByte('"')
			text = after[1:]
		default:
			// Text after a quote on a later line means that this one opens another row's cell.
			if tail, _, _ := s.cut(after); s.lines.number > opened && strings.TrimSpace(tail) != "" {
				return "", "", unclosed(opened)
			}
			return b.String(), after, nil
		}
	}
	return "", "", unclosed(opened)
}

func unclosed(line int) error {
	return fmt.Errorf("line %d opens a quote (\") that is not closed. Close or remove it", line)
}

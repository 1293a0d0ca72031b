package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// tooNested guards the TOML parser, which follows brackets within brackets by recursion.
func tooNested(text string) bool { return strings.Count(text, "[")+strings.Count(text, "{") > 10_000 }

// An entry is one key as the user gave it. A section has one too, with an empty table for its value.
type entry struct {
	value
	place string // the file and line, or the --set flag
	order int
}

// A document holds the entries by section.key.
type document map[string]entry

// spaceOrQuoted matches a no-break space, or a text in quotes, within which such a space is meant.
var spaceOrQuoted = regexp.MustCompile(`"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\x{a0}`)

func withPlainSpaces(match []byte) []byte {
	if string(match) == "\u00a0" {
		return []byte(" ")
	}
	return match
}

func parseDocument(path string, text []byte) (document, error) {
	var tree map[string]any
	if err := toml.Unmarshal(text, &tree); err != nil {
		// Text that was pasted from a web page may have no-break spaces between its keys and values.
		if plain := spaceOrQuoted.ReplaceAllFunc(text, withPlainSpaces); !bytes.Equal(plain, text) {
			return parseDocument(path, plain)
		}
		return nil, syntaxError(path, text, err)
	}
	lines := keyLines(text)
	doc := document{}
	add := func(name string, data any, line int) {
		doc[name] = entry{value{data: data}, fmt.Sprintf("%s, line %d", path, line), line}
	}
	for section, content := range tree {
		add(section, content, lines[section])
		keys, _ := content.(map[string]any)
		for name, data := range keys {
			add(section+"."+name, data, max(lines[section+"."+name], lines[section]))
		}
	}
	return doc, nil
}

// readText returns the file as UTF-8 with plain line ends, however Notepad or PowerShell saved it.
// The warning, if any, quotes a line whose encoding had to be guessed.
func readText(path string) (content []byte, warning string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, "", message.Inputf("%s: %w. Give the path of a configuration; `sfmap init` writes one",
			path, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	raw, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	if err != nil {
		return nil, "", message.Inputf("%s: %w. Give the path of a configuration file, such as sfmap.toml",
			path, errors.Unwrap(err))
	}
	if len(raw) > MaxFileSize {
		return nil, "", message.Inputf("%s: a configuration is at most %d bytes (1 MiB), and this file is larger. "+
			"Give the .toml file, and name many tiles by a glob", path, MaxFileSize)
	}
	text, warning := decode(path, raw)
	if strings.ContainsRune(text, 0) || tooNested(text) {
		return nil, "", message.Inputf("%s: this is not a TOML configuration in a known encoding. "+
			"Give the .toml file, saved as UTF-8", path)
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimSuffix(text, "\x1a"))), warning, nil
}

// decode reads only those lines as Windows-1252 that are not UTF-8, since two editors may have had a hand in a file.
func decode(path string, raw []byte) (text, warning string) {
	if bytes.IndexByte(raw, 0) >= 0 { // UTF-16 or UTF-32
		return host.DecodeText(raw), ""
	}
	lines := strings.Split(strings.TrimPrefix(string(raw), "\ufeff"), "\n")
	for i, line := range lines {
		if lines[i] = host.ToUTF8(line); lines[i] != line && warning == "" && !strings.HasPrefix(strings.TrimSpace(line), "#") {
			warning = fmt.Sprintf("%s, line %d: is not UTF-8, and was read as Windows-1252: %.120q. "+
				"If that is wrong, save the file as UTF-8",
				path, i+1, strings.TrimSpace(lines[i]))
		}
	}
	return strings.Join(lines, "\n"), warning
}

func syntaxError(path string, text []byte, err error) error {
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return message.Inputf("%s: %s. Give each section and key once", path, cause)
	}
	row, _ := located.Position()
	lines := strings.Split(string(text), "\n")
	line := strings.TrimSpace(lines[min(max(row, 1), len(lines))-1])
	advice := `write key = value, with text in "quotes" and lists in [brackets]`
	switch {
	case strings.Contains(cause, "already"):
		advice = "give each section and key once"
	case strings.Contains(line, `\`):
		advice = backslashAdvice
	case strings.ContainsAny(line, "“”‘’„"):
		advice = `replace the typographic quotes with plain ones (")`
	case strings.Contains(line, "\u00a0"):
		advice = "replace the no-break spaces with plain ones"
	}
	return message.Inputf("%s, line %d: %s, in %.120q. To mend it, %s", path, row, cause, line, advice)
}

// keyLines returns the line on which each section and each section.key first stands.
func keyLines(text []byte) map[string]int {
	lines := map[string]int{}
	var (
		parser    unstable.Parser
		heading   []string
		line, off = 1, 0
	)
	parser.Reset(text)
	for parser.NextExpression() {
		expression := parser.Expression()
		var parts []string
		if expression.Kind == unstable.KeyValue {
			parts = append(parts, heading...)
		}
		for it := expression.Key(); it.Next(); {
			parts = append(parts, string(it.Node().Data))
			if next := int(it.Node().Raw.Offset); next > off {
				line, off = line+bytes.Count(text[off:next], []byte("\n")), next
			}
		}
		if expression.Kind != unstable.KeyValue {
			heading = parts
		}
		for n := 1; n <= min(len(parts), 2); n++ {
			if name := strings.Join(parts[:n], "."); lines[name] == 0 {
				lines[name] = line
			}
		}
	}
	return lines
}

// override applies one --set section.key=value. A third part names one outcome, and no value unsets.
func (doc document) override(flag string, order int) error {
	name, typed, ok := strings.Cut(flag, "=")
	name, typed = strings.TrimSpace(name), strings.TrimSpace(typed)
	parts := strings.SplitN(name, ".", 3)
	if !ok || name == "" {
		return message.Inputf("--set %s: write section.key=value, as in --set model.factors=4", flag)
	}
	e := entry{value{data: typedValue(typed), typed: typed}, "--set " + flag, order}
	if len(parts) == 3 {
		name = parts[0] + "." + parts[1]
		e.value = value{data: withOutcome(doc[name].data, strings.Trim(parts[2], `"`), e.value)}
	} else if typed == "" && (isKey(name) || isSection(name)) {
		maps.DeleteFunc(doc, func(k string, _ entry) bool { return k == name || strings.HasPrefix(k, name+".") })
		return nil
	}
	if len(parts) == 1 && isSection(name) {
		return message.Inputf("--set %s: %s is a section. Set one of its keys, as in --set %s.KEY=VALUE", flag, name, name)
	}
	doc[name] = e
	return nil
}

// withOutcome returns a per-outcome table with one entry changed. A value that held for all stays, as "*".
func withOutcome(old any, outcome string, v value) map[string]any {
	each, ok := old.(map[string]any)
	if !ok {
		each = map[string]any{}
		if old != nil {
			each["*"] = old
		}
	}
	each[outcome] = v.data
	if v.typed == "" {
		delete(each, outcome)
	}
	return each
}

// typedValue reads a TOML value, or else a bare word or a list of them, as a shell leaves ["a","b"].
func typedValue(typed string) any {
	var tree map[string]any
	if !tooNested(typed) && toml.Unmarshal([]byte("v = "+typed), &tree) == nil && len(tree) == 1 {
		return tree["v"]
	}
	if strings.HasPrefix(typed, "[") && strings.HasSuffix(typed, "]") {
		return bareList(typed[1 : len(typed)-1])
	}
	return typed
}

func bareList(s string) []any {
	var list []any
	for word := range strings.SplitSeq(s, ",") {
		word = strings.TrimSpace(word)
		if strings.HasPrefix(word, "[") {
			list = append(list, word)
		} else {
			list = append(list, typedValue(word))
		}
	}
	return list
}

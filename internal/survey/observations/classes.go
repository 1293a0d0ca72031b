package observations

import (
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"sfmap/internal/config"
)

// TextClasses lets columns of classes hold words, such as "clay" and "sand". Each word is read as a code that depends
// on the word alone, so every table and every run gives it the same one. The nil value allows no words.
type TextClasses struct {
	Columns []string // names and globs
	texts   map[float32]string
}

func (t *TextClasses) allows(column string) bool {
	return t != nil && slices.ContainsFunc(t.Columns, func(pattern string) bool { return config.Matches(pattern, column) })
}

// code returns a word's code, whatever its case, its spacing or a stop after it. The codes are 134 million floats
// above 2³³, where no table's own are. They are part of a stored fit.
func (t *TextClasses) code(text string) float32 {
	const first, count = 0x50000000, 1 << 27
	text = strings.TrimRight(strings.Join(strings.Fields(norm.NFKC.String(text)), " "), ".,;")
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(strings.ToLower(text))) // which cannot fail
	code := math.Float32frombits(first + uint32(hash.Sum64()%(count-1)))
	if t.texts == nil {
		t.texts = map[float32]string{}
	}
	if known, ok := t.texts[code]; !ok || text < known { // so that the spelling does not depend on the rows' order
		t.texts[code] = text
	}
	return code
}

// Text returns the word that was read as a code, or "" if none was.
func (t *TextClasses) Text(code float32) string {
	if t == nil {
		return ""
	}
	return t.texts[code]
}

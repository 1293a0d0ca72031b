package features

import (
	"io"
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
)

// Texts returns the contents of a sheet's cells that were typed as text, without their padding. The workbook is XLSX,
// ODS or XLS. For XLS, they are the texts of all its sheets that could be numbers.
func Texts(path, sheet string) (map[string]bool, error) {
	texts := map[string]bool{}
	add := func(text string) { texts[strings.TrimSpace(text)] = true }
	if host.Extension(path) == ".xls" {
		f, err := vfs.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		content, err := io.ReadAll(io.LimitReader(f, maxPart))
		numeralsInXLS(content, add)
		return texts, err
	}
	return texts, with(path, func(b book, _ archive) error { return b.texts(sheet, add) })
}

// numeralsInXLS visits the texts of an XLS file that consist of digits, signs, marks and spaces. The format stores
// numbers
// in binary, and a text as its length in two bytes, a byte that is 0 or 1, and then letters of one or two bytes.
// That pattern is distinct enough to be found without following the file's records.
func numeralsInXLS(content []byte, visit func(string)) {
	const header, shortest, longest = 3, 3, 24
	for at := 0; at+header < len(content); at++ {
		length, width := int(content[at]), int(content[at+2])+1
		if length < shortest || length > longest || content[at+1] != 0 || width > 2 || at+header+length*width > len(content) {
			continue
		}
		var text []byte
		for letter := range slices.Chunk(content[at+header:][:length*width], width) {
			if strings.IndexByte("0123456789+-., ", letter[0]) < 0 || (width == 2 && letter[1] != 0) {
				break
			}
			text = append(text, letter[0])
		}
		if len(text) == length {
			visit(string(text))
		}
	}
}

package features

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
)

// maxPart bounds the memory that one XML part of a workbook can take.
const maxPart = 1 << 30

// A book is a workbook in one of the two zipped XML formats.
type book interface {
	sheetNames() []string
	// texts visits the content of each cell of a sheet that holds text.
	texts(sheet string, visit func(text string)) error
	// withSheet returns the parts that change when the rows become the named sheet. A nil part is to be removed.
	withSheet(name string, rows [][]any) (map[string][]byte, error)
}

// An archive is the zip file that holds a workbook's parts.
type archive struct{ *zip.Reader }

// with opens an XLSX or ODS workbook for the time of a call.
func with(path string, use func(book, archive) error) error {
	f, err := vfs.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	var content io.ReaderAt = f
	if host.OnDisk(path) != path || host.IsRemote(path) { // where reading out of order is slow, or cannot be done
		whole, err := io.ReadAll(io.LimitReader(f, maxPart))
		if err != nil {
			return err
		}
		content = bytes.NewReader(whole)
	}
	file, err := zip.NewReader(content, f.Size())
	if err != nil {
		return err
	}
	open := openXLSX
	if host.Extension(path) == ".ods" {
		open = openODS
	}
	b, err := open(archive{file})
	if err != nil {
		return err
	}
	return use(b, archive{file})
}

// SheetNames returns the names of all the sheets of an XLSX or ODS workbook, empty ones included.
func SheetNames(path string) (names []string, err error) {
	err = with(path, func(b book, _ archive) error { names = b.sheetNames(); return nil })
	return names, err
}

// PutSheet makes the rows the named sheet of an XLSX or ODS workbook, in place of any sheet of that name.
// A cell is a string, an int64, a finite float64 or nil. The file is incomplete if PutSheet fails.
func PutSheet(path, name string, rows [][]any) error {
	var content bytes.Buffer
	err := with(path, func(b book, a archive) error {
		parts, err := b.withSheet(name, rows)
		if err != nil {
			return err
		}
		return a.rewrite(&content, parts)
	})
	if err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

// SheetName returns the nearest name that Excel allows a sheet: at most 31 letters, and none of []:*?/\.
// The suffix is kept whole.
func SheetName(name, suffix string) string {
	const longest = 31
	letters := []rune(strings.Trim(name, "'"))
	for i, r := range letters {
		if strings.ContainsRune(`[]:*?/\`, r) {
			letters[i] = '_'
		}
	}
	return string(letters[:min(len(letters), longest-len(suffix))]) + suffix
}

func (a archive) read(name string) ([]byte, error) {
	i := slices.IndexFunc(a.File, func(f *zip.File) bool { return f.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("its part %s is %w", name, errAbsent)
	}
	if a.File[i].UncompressedSize64 > maxPart {
		return nil, fmt.Errorf("its part %s is larger than %d MiB", name, maxPart>>20)
	}
	part, err := a.File[i].Open()
	if err != nil {
		return nil, err
	}
	defer part.Close()
	return io.ReadAll(part)
}

var errAbsent = errors.New("absent")

// rewrite writes the archive with some parts changed, added or removed. The others are copied byte for byte.
func (a archive) rewrite(w io.Writer, changed map[string][]byte) error {
	out := zip.NewWriter(w)
	for _, f := range a.File {
		if _, ok := changed[f.Name]; !ok {
			if err := out.Copy(f); err != nil {
				return err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(changed)) {
		if changed[name] == nil {
			continue
		}
		part, err := out.Create(name)
		if err == nil {
			_, err = part.Write(changed[name])
		}
		if err != nil {
			return err
		}
	}
	return out.Close()
}

// indexOf returns the place of a sheet's name among others, or -1. Spreadsheets do not tell names apart by case.
func indexOf(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder does not fail
	return b.String()
}

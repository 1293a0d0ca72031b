// Package table reads tables as people and spreadsheets save them, and writes plain CSV.
package table

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// MaxColumns is the most columns that a table may have.
const MaxColumns = 16384

// Options settle what a file leaves open. The zero value finds everything from the file.
type Options struct {
	Encoding string   // a code page, for text that is not Unicode; else Windows-1252 is assumed
	Decimal  string   // "." or ",": decides numbers such as 1,234
	X, Y     string   // unusual names of the coordinate columns, which help to find the header
	Columns  []string // the names of the first columns of a table that has no header
}

// A Reader streams the rows below a table's header, in constant memory. Empty rows are skipped.
//
//	for r.Next() { ... r.Number(i) ... }
//	err := r.Err()
type Reader struct {
	Path   string
	Header []string
	Titles int // rows with text above the header
	Short  int // rows so far that lacked their last cells, which count as empty
	// BySize holds the rows so far in which a text such as 1.034 was read as 1034, to suit the numbers of its column.
	BySize []int
	// Geometries is the column whose first cells are geometries, whatever its name, or -1.
	Geometries int

	next      func() ([]string, int, error)
	lines     *lineReader   // nil for a sheet
	sheet     *sheetNumbers // nil for plain text
	separator byte
	notations []notation
	row       row
	firstRow  int
	err       error
	file      io.Closer
}

// IsText reports whether a path has the extension of a table in plain text.
func IsText(path string) bool {
	extension := host.Extension(path)
	if extension == ".gz" {
		extension = host.Extension(host.Stem(path))
	}
	return slices.Contains([]string{".csv", ".tsv", ".txt", ".dat", ".xyz", ".psv"}, extension)
}

// Open opens a table in plain text, which may be compressed with gzip.
func Open(path string, opt Options) (*Reader, error) {
	path, _ = host.SplitLayer(path) // QGIS names even a table's one layer
	f, err := vfs.Open(path)
	if err != nil {
		return nil, err
	}
	var text io.Reader = f
	if host.Extension(path) == ".gz" && !strings.HasPrefix(path, "/vsigzip/") {
		if text, err = gzip.NewReader(f); err != nil {
			_ = f.Close()
			return nil, message.Inputf("%s: is not compressed with gzip (%v). Copy it again, or drop the .gz", path, err)
		}
	}
	r, err := NewReader(path, text, opt)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	r.file = f
	return r, nil
}

// NewReader reads a table in plain text. The path is for messages.
func NewReader(path string, text io.Reader, opt Options) (*Reader, error) {
	text, err := decode(text, opt.Encoding)
	if err != nil {
		return nil, message.Inputf("%s: cannot be read: %w", path, err)
	}
	lines := newLineReader(text)
	if len(lines.head) == 0 {
		if _, err := lines.next(); !errors.Is(err, io.EOF) {
			return nil, message.Inputf("%s: %w", path, err)
		}
		lines.head = []string{""}
	}
	if slices.ContainsFunc(lines.head, func(line string) bool { return strings.Contains(line, "\x00") }) {
		return nil, message.Inputf("%s: is not text. If it is a workbook, give it its own extension, such as .xlsx", path)
	}
	separator, head := findSeparator(lines.head, opt)
	s := &splitter{lines: lines, separator: separator}
	r := &Reader{Path: path, next: s.next, lines: lines, separator: separator}
	if err := r.start(head, opt); err != nil {
		return r, err
	}
	s.geometries = GeometryColumn(r.Header) >= 0 || r.Geometries >= 0 || (opt.X == opt.Y && opt.X != "")
	return r, nil
}

// start finds the header among the first rows, and the decimal mark of each column from the rows below it.
func (r *Reader) start(head []row, opt Options) error {
	at := findHeader(head, opt)
	if at < 0 {
		r.Next()
		if r.err != nil {
			return r.err
		}
		return message.Inputf("%s: holds no table. Export it again, with a header and a row for each record", r.Path)
	}
	header, body := head[at], head[at+1:]
	if len(header.cells) > MaxColumns {
		return message.Inputf("%s: has %d columns, and the limit is %d. Remove those you do not need",
			r.Path, len(header.cells), MaxColumns)
	}
	r.firstRow = header.number + 1
	switch {
	case header.numbers() < header.filled():
		r.Header = cleanNames(header.cells)
		if r.lines != nil && r.separator != ',' && hasRowNames(r.Header, body) {
			r.Header = append([]string{""}, r.Header...)
		}
	case opt.Columns != nil && len(header.cells) >= len(opt.Columns):
		r.Header = append(slices.Clone(opt.Columns), make([]string, len(header.cells)-len(opt.Columns))...)
		r.firstRow, body = header.number, head[at:]
	default:
		return message.Inputf("%s: has no header: line %d holds only numbers. Add a first line that names the columns",
			r.Path, header.number)
	}
	for _, title := range head[:at] {
		r.Titles += min(1, title.filled())
	}
	r.Geometries = geometryIn(r.Header, body)
	r.notations = findNotations(body, len(r.Header), r.separator, opt.Decimal)
	return nil
}

// cleanNames tidies the spaces in a header, and takes off the apostrophe that SafeText puts before a formula.
func cleanNames(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = strings.Join(strings.Fields(strings.ReplaceAll(cell, "\u200b", "")), " ")
		if rest, ok := strings.CutPrefix(names[i], "'"); ok && SafeText(rest) != rest {
			names[i] = rest
		}
	}
	return names
}

// Next moves to the next row, and reports whether there is one.
func (r *Reader) Next() bool {
	for r.err == nil {
		cells, number, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		}
		r.row = row{cells, number}
		if err == nil {
			if number < r.firstRow || !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
				continue
			}
			err = r.checkWidth()
			if err == nil {
				return true
			}
		}
		r.err = message.Inputf("%s: %w", r.Path, err)
	}
	return false
}

// checkWidth refuses a row whose cells may have slipped into other columns.
func (r *Reader) checkWidth() error {
	have, want := len(r.row.cells), len(r.Header)
	if have == want || r.lines == nil || r.IsNote() {
		return nil
	}
	count := fmt.Sprintf("line %d has %d cells, but the header has %d", r.row.number, have, want)
	switch {
	case have > want && (row{cells: r.row.cells[want:]}).filled() == 0:
	case have > want:
		return fmt.Errorf("%s. Put quotes around cells that hold the separator (%q), as decimal commas may",
			count, r.separator)
	case (row{cells: r.Header[have:]}).filled() == 0:
	case r.lines.cutShort():
		return fmt.Errorf("%s, and the file ends there. It seems cut short: copy it again, or complete the line", count)
	case r.separator == ' ':
		return fmt.Errorf("%s. Write NA for a missing value, or save the table with commas", count)
	default:
		r.Short++
	}
	return nil
}

// IsNote reports whether the row is a comment or holds no number at all, as units and footnotes do.
func (r *Reader) IsNote() bool {
	comment := len(r.row.cells) > 0 && strings.HasPrefix(r.row.cells[0], "#") && len(r.row.cells) != len(r.Header)
	return comment || !slices.ContainsFunc(r.row.cells, looksNumeric)
}

var summaryWords = []string{"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}

// IsSummary reports whether the row starts with a word such as "Total", and so is no record of its own.
func (r *Reader) IsSummary() bool {
	i := slices.IndexFunc(r.row.cells, func(cell string) bool { return cell != "" })
	return i >= 0 && slices.Contains(summaryWords, strings.ToLower(strings.TrimSuffix(r.row.cells[i], ":")))
}

// Err returns what stopped Next, if not the end of the table.
func (r *Reader) Err() error { return r.err }

// Line returns the line of the file, or the row of the sheet, on which the current row starts.
func (r *Reader) Line() int { return r.row.number }

// Text returns a cell of the current row, without padding.
func (r *Reader) Text(column int) string {
	if column >= len(r.row.cells) {
		return ""
	}
	return r.row.cells[column]
}

// Number returns a cell of the current row as a number, or NaN if it is missing.
// The error is ErrText or ErrAmbiguous, for the caller to put after the place and the cell.
func (r *Reader) Number(column int) (float64, error) {
	if r.sheet == nil {
		return r.notations[column].parse(r.Text(column))
	}
	v, bySize, err := r.sheet.parse(r.Text(column), column)
	if n := len(r.BySize); bySize && (n == 0 || r.BySize[n-1] != r.Line()) {
		r.BySize = append(r.BySize, r.Line())
	}
	return v, err
}

// GuessedEncoding reports whether some text so far was not Unicode, and was read as Windows-1252.
func (r *Reader) GuessedEncoding() bool { return r.lines != nil && r.lines.guessed }

// Close closes the file.
func (r *Reader) Close() {
	if r.file != nil {
		_ = r.file.Close() // nothing was written
	}
}

package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"sfmap/internal/host"
)

// SafeText puts an apostrophe before text that a spreadsheet would run as a formula.
func SafeText(text string) string {
	if _, isNumber := parsePlain(text); isNumber {
		return text
	}
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r\n") == 0 {
		return "'" + text
	}
	return text
}

// A Writer writes CSV in which no text can become a formula.
type Writer struct {
	csv   *csv.Writer
	cells []string
}

// Write has fill write the rows of a CSV below its header.
func Write(w io.Writer, header []string, fill func(*Writer) error) error {
	return writeWith(w, ',', header, fill)
}

// WriteFile is Write to a file that appears only when complete. One named .tsv gets tabs.
func WriteFile(path string, header []string, fill func(*Writer) error) error {
	separator := ','
	if strings.HasSuffix(strings.ToLower(path), ".tsv") {
		separator = '\t'
	}
	return host.WriteFile(path, func(w io.Writer) error { return writeWith(w, separator, header, fill) })
}

func writeWith(w io.Writer, separator rune, header []string, fill func(*Writer) error) error {
	out := &Writer{csv: csv.NewWriter(w)}
	out.csv.Comma = separator
	if err := out.Row(header); err != nil {
		return err
	}
	if err := fill(out); err != nil {
		return err
	}
	out.csv.Flush()
	return out.csv.Error()
}

// Row writes a row. A value is text, a number or nil, or a slice of strings or floats that stands for its
// elements. Floats keep all their digits; nil and NaN leave the cell empty.
func (w *Writer) Row(values ...any) error {
	w.cells = w.cells[:0]
	for _, value := range values {
		switch v := value.(type) {
		case []string:
			w.cells = appendCells(w.cells, v)
		case []float64:
			w.cells = appendCells(w.cells, v)
		case []float32:
			w.cells = appendCells(w.cells, v)
		default:
			w.cells = append(w.cells, cell(v))
		}
	}
	return w.csv.Write(w.cells)
}

func appendCells[T any](cells []string, values []T) []string {
	for _, v := range values {
		cells = append(cells, cell(v))
	}
	return cells
}

func cell(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case float64:
		return formatFloat(v, 64)
	case float32:
		return formatFloat(float64(v), 32)
	default:
		return SafeText(fmt.Sprint(v))
	}
}

// formatFloat keeps exponents out of numbers of everyday size, such as coordinates.
func formatFloat(v float64, bits int) string {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return ""
	case size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(v, 'f', -1, bits)
	}
	return strings.TrimPrefix(strconv.FormatFloat(v, 'g', -1, bits), "+")
}

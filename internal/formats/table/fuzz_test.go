package table

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"sfmap/internal/host/message"
)

// readAll checks what must hold for any table that is read: lines advance, a number is finite or else missing,
// the columns of its coordinates exist, and any error is one of bad input.
func readAll(t *testing.T, r *Reader, err error, lines int) {
	if err == nil {
		if c, err := FindCoordinates(r.Header, "", ""); err == nil {
			for _, c := range append(OtherCoordinates(r.Header, c), c) {
				if x, y := c.Names(r.Header); x == "" || y == "" || (c.WKT < 0 && c.X == c.Y) {
					t.Fatalf("the coordinates of %q are %+v", r.Header, c)
				}
			}
		}
	}
	for line := 0; err == nil && r.Next(); line = r.Line() {
		if r.Line() <= line || r.Line() > lines {
			t.Fatalf("line %d follows line %d", r.Line(), line)
		}
		_, _ = r.IsNote(), r.IsSummary()
		for i := range r.Header {
			if v, err := r.Number(i); math.IsInf(v, 0) || (err == nil && math.IsNaN(v) != IsMissing(r.Text(i))) {
				t.Fatalf("%q was read as %v", r.Text(i), v)
			}
		}
	}
	if err == nil {
		err = r.Err()
	}
	if err != nil && !message.IsInput(err) {
		t.Fatalf("%v is no fault of the input", err)
	}
}

func FuzzReader(f *testing.F) {
	for _, text := range ordinary {
		f.Add([]byte(text), "")
	}
	f.Add([]byte("\"\",\"AGB\",\"geometry\"\n\"1\",7.5,c(500115, 5e+06)\n\"2\",8,list(c(1, 2"), "")
	f.Add([]byte("AGB;geom\n1.034;SRID=4326;POINT(15 45)\n"), ",")
	f.Add([]byte("x_a,y_a,Longitude,Latitude,.geo\n1,2,3,4,\"{\"\"type\"\":1}\"\n"), ".")
	f.Add([]byte("1 2 3\n4 5 6\n"), "")
	f.Fuzz(func(t *testing.T, data []byte, decimal string) {
		r, err := NewReader("t.csv", bytes.NewReader(data), Options{Decimal: decimal, Columns: []string{"X", "Y", "Z"}})
		readAll(t, r, err, len(data))
	})
}

// FuzzSheet takes a sheet as lines of cells between bars, in which text is marked by an apostrophe.
func FuzzSheet(f *testing.F) {
	f.Add("Summer\n\n'x|'y|'TD\n1.5|2|'1.034\n3|4|392\n5|6|280\n7|8|872\n'Total||2578", "")
	f.Add("'lon|'lat|'AGB\n'15,1|'45,2|'12,345|'note\n|||\n1e400|-|'#N/A", ",")
	f.Fuzz(func(t *testing.T, text, decimal string) {
		sheet := Sheet{Texts: map[string]bool{}}
		for line := range strings.SplitSeq(text, "\n") {
			cells := strings.Split(line, "|")
			for i, cell := range cells {
				if cells[i] = strings.TrimPrefix(cell, "'"); cells[i] != cell {
					sheet.Texts[strings.TrimSpace(cells[i])] = true
				}
			}
			sheet.Rows = append(sheet.Rows, cells)
		}
		r, err := FromSheet("t.xlsx", sheet, Options{Decimal: decimal})
		readAll(t, r, err, len(sheet.Rows))
	})
}

// FuzzWhatIsWrittenIsReadBack checks that no text in a cell can shift the numbers beside it.
func FuzzWhatIsWrittenIsReadBack(f *testing.F) {
	for _, text := range []string{"Forêt", "=1+1", "a \"b\",\nc", "c(1", "1;2;3;4", "POINT (1 2)"} {
		f.Add(text, 1234.5)
	}
	f.Fuzz(func(t *testing.T, text string, v float64) {
		if math.IsNaN(v) || math.IsInf(v, 0) || strings.Contains(text, "\x00") {
			return
		}
		var file bytes.Buffer
		err := Write(&file, []string{"x", "note", "y", "last"}, func(w *Writer) error { return w.Row(1.5, text, v, "2)") })
		if err != nil {
			t.Fatal(err)
		}
		r, err := NewReader("t.csv", bytes.NewReader(file.Bytes()), Options{})
		if err != nil || !r.Next() || len(r.Header) != 4 {
			t.Fatalf("%q cannot be read: %v", file.String(), err)
		}
		if got, err := r.Number(2); got != v || err != nil {
			t.Fatalf("%q gives %v, %v", file.String(), got, err)
		}
	})
}

package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"sfmap/internal/testkit"
)

const clean = "site,x,y,AGB\nForêt,431000.5,7180000.25,1234.5\nb,431100,7180100,\n"

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

// dump returns the sites and numbers of a table like clean.
func dump(r *Reader) (string, error) {
	c, err := FindCoordinates(r.Header, "", "")
	site, errSite := Find(r.Header, "site")
	agb, errAGB := Find(r.Header, "AGB")
	if err := errors.Join(err, errSite, errAGB); err != nil {
		return "", err
	}
	var out []string
	for r.Next() {
		out = append(out, r.Text(site))
		for _, column := range []int{c.X, c.Y, agb} {
			v, err := r.Number(column)
			if err != nil {
				return "", err
			}
			out = append(out, fmt.Sprintf("%.2f", v))
		}
	}
	return strings.Join(out, " "), r.Err()
}

func dumpText(text string, opt Options) (string, error) {
	r, err := NewReader("t.csv", strings.NewReader(text), opt)
	if err != nil {
		return "", err
	}
	return dump(r)
}

const want = "Forêt 431000.50 7180000.25 1234.50 b 431100.00 7180100.00 NaN"

var ordinary = map[string]string{
	"clean":            clean,
	"semicolons":       strings.ReplaceAll(clean, ",", ";"),
	"tabs":             strings.ReplaceAll(clean, ",", "\t"),
	"bars":             strings.ReplaceAll(clean, ",", "|"),
	"spaces":           "site   x        y          AGB\n  Forêt 431000.5 7180000.25 1234.5\n  b     431100   7180100    NA\n",
	"decimal commas":   strings.NewReplacer(",", ";", ".", ",").Replace(clean),
	"quoted commas":    "site,x,y,AGB\nForêt,\"431000,5\",\"7180000,25\",\"1234,5\"\nb,431100,7180100,\n",
	"thousands commas": "site,x,y,AGB\nForêt,\"431,000.5\",\"7,180,000.25\",\"1,234.5\"\nb,\"431,100\",\"7,180,100\",\n",
	"thousands points": "site;x;y;AGB\nForêt;431.000,5;7.180.000,25;1\u00a0234,5\nb;431.100;7.180.100;\n",
	"byte-order mark":  "\ufeff" + clean,
	"UTF-16":           encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
	"unmarked UTF-16":  encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
	"Windows-1252":     encoded(charmap.Windows1252, clean),
	"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR":               strings.ReplaceAll(clean, "\n", "\r"),
	"no last newline":  strings.TrimSuffix(clean, "\n"),
	"titles":           "Plots, Bonanza Creek, summer, 2014, final\n# by the crew\n,,,\n" + clean,
	"Excel's hint":     "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
	"empty rows":       strings.ReplaceAll(clean, "\n", "\n\n,,,\n"),
	"padded":           strings.ReplaceAll(clean, ",", " , "),
	"padded quotes":    strings.Replace(clean, "site,x,y,AGB", `"site", "x", "y", "AGB"`, 1),
	"other names":      strings.Replace(clean, "site,x,y,AGB", "SITE,Easting (m),Northing (m),agb [Mg/ha]", 1),
	"suffixed names":   strings.Replace(clean, "x,y", "X_UTM6,Y_UTM6", 1),
	"trailing commas":  strings.ReplaceAll(clean, "\n", ",,\n"),
	"trimmed row":      strings.Replace(clean, "7180100,", "7180100", 1),
	"#N/A":             strings.Replace(clean, "7180100,", "7180100,#N/A", 1),
	"R's row names": "\"site\" \"x\" \"y\" \"AGB\"\n" +
		"\"1\" \"Forêt\" 431000.5 7180000.25 1234.5\n\"2\" \"b\" 431100 7180100 NA\n",
	"a note of lines": "note,site,x,y,AGB\n\"wet,\n\"\"very\"\"\",Forêt,431000.5,7180000.25,1234.5\n" +
		"5\" nail,b,431100,7180100,\n",
}

func TestOrdinaryFilesGiveTheCleanValues(t *testing.T) {
	for name, text := range ordinary {
		if got, err := dumpText(text, Options{}); got != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestGzipAndStatedCodePage(t *testing.T) {
	d := testkit.NewDir(t)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(encoded(charmap.Windows1250, strings.Replace(clean, "Forêt", "Łódź", 1))))
	d.Must(errors.Join(err, w.Close()))
	r, err := Open(d.Write("t.csv.gz", packed.String()), Options{Encoding: "cp1250"})
	d.Must(err)
	defer r.Close()
	if got, err := dump(r); got != strings.Replace(want, "Forêt", "Łódź", 1) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBrokenFilesNameTheCause(t *testing.T) {
	for cause, text := range map[string]string{
		"line 3 has 5 cells":    strings.Replace(clean, "7180100,", "7180100,12,5", 1),
		"line 2 opens a quote":  strings.Replace(clean, "Forêt", `"Forêt`, 1),
		"line 3 opens a quote":  clean[:len(clean)-18] + "\"b,1,2,3\n\"c\",4,5,6\n",
		"seems cut short":       clean[:len(clean)-12],
		"has no header":         "1,2,3\n4,5,6\n",
		"holds no table":        "\n \n",
		"is not text":           "PK\x03\x04\x14\x00\x00\x00\x08\x00",
		"Write NA":              "site x y AGB\na 1 2 3\nb 4 5\nc 6 7 8\n",
		"longer than the limit": strings.Repeat("x", maxLine+1),
	} {
		_, err := dumpText(text, Options{})
		testkit.Refused(t, err, "t.csv", cause)
	}
}

func TestAmbiguousNumbersAreNotGuessed(t *testing.T) {
	for _, c := range []struct {
		text, decimal string
		want          float64 // 0 for a refusal
	}{
		{"x;y;v\n1;2;1,234\n3;4;2,5\n", "", 1.234},
		{"x;y;v\n1,5;2;1,234\n", "", 1.234},
		{"x,y,v\n1,2,\"1,234\"\n", "", 1234},
		{"x;y;v\n1;2;1.234\n3;4;2,5\n", "", 1234},
		{"x;y;v\n1,5;2;1.234\n", "", 0},
		{"x\ty\tv\n1.5\t2\t1,234\n", "", 0},
		{"x\ty\tv\n1.5\t2\t1,234\n", ".", 1234},
		{"x\ty\tv\n1.5\t2\t1,234\n", ",", 1.234},
	} {
		r, err := NewReader("t.csv", strings.NewReader(c.text), Options{Decimal: c.decimal})
		if err != nil || !r.Next() {
			t.Fatal(c.text, err)
		}
		if got, err := r.Number(2); (c.want == 0) != errors.Is(err, ErrAmbiguous) || (err == nil && got != c.want) {
			t.Errorf("%q with decimal %q: got %v, %v", c.text, c.decimal, got, err)
		}
	}
	for _, cell := range []string{"Inf", "0x10", "1_0", "1e999", "12 m", "1,2,3", "1.2.3", "2014-05-01", "<5", "e"} {
		if v, err := (TextColumn{}).Number(cell, ""); !errors.Is(err, ErrText) {
			t.Errorf("%q was read as %v", cell, v)
		}
	}
}

func TestHeaderlessTableTakesTheGivenNames(t *testing.T) {
	r, err := NewReader("t.xyz", strings.NewReader("1.5 2 3 9\n4 5 6 9\n"), Options{Columns: []string{"X", "Y", "Z"}})
	if err != nil || !r.Next() || r.Text(0) != "1.5" || r.Header[2] != "Z" {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestFindPrefersTheCloserName(t *testing.T) {
	columns := []string{"agb", "AGB", "h1.5", "h15", "Basal area (m2)", "TD", "td"}
	for name, want := range map[string]int{"AGB": 1, "h1_5": 2, "basal_area": 4, "Td": -1, "BA": -1} {
		if got, _ := Find(columns, name); got != want {
			t.Errorf("%s: got %d, want %d", name, got, want)
		}
	}
	if got := Unique([]string{"a", "A", "a_2"}); !slices.Equal(got, []string{"a", "A_3", "a_2"}) {
		t.Errorf("got %q", got)
	}
}

func TestTextCannotBecomeAFormula(t *testing.T) {
	var out bytes.Buffer
	err := Write(&out, []string{"=a", "b"}, func(w *Writer) error {
		return w.Row([]string{"@x", " +1+1", "-2"}, -1.5, float32(0.1), 7180000.25, math.NaN(), nil, 3)
	})
	if want := "'=a,b\n'@x,' +1+1,-2,-1.5,0.1,7180000.25,,,3\n"; out.String() != want || err != nil {
		t.Errorf("got %q, %v", out.String(), err)
	}
}

func TestWrittenNumbersAreReadBackInAnyDialect(t *testing.T) {
	testkit.Seed(t)
	rapid.Check(t, func(t *rapid.T) {
		rows := rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-1e9, 1e9), 3, 3), 1, 20).Draw(t, "rows")
		rows = append(rows, []float64{0.5, 0.5, 0.5}) // which shows each column's decimal mark
		var out bytes.Buffer
		_ = Write(&out, []string{"x", "y", "v"}, func(w *Writer) error {
			for _, row := range rows {
				_ = w.Row(row)
			}
			return nil
		})
		marks := rapid.SampledFrom([]string{",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|,"}).Draw(t, "marks")
		text := strings.NewReplacer(",", marks[:1], ".", marks[1:]).Replace(out.String())
		r, err := NewReader("t", strings.NewReader(text), Options{})
		for _, row := range rows {
			if err != nil || !r.Next() {
				t.Fatal(err, text)
			}
			for j, want := range row {
				if got, err := r.Number(j); got != want {
					t.Fatalf("got %v, %v; want %v in\n%s", got, err, want, text)
				}
			}
		}
	})
}

func TestThousandsMarksElsewhereSettleADoubtfulNumber(t *testing.T) {
	for row, want := range map[string]string{
		"500.115,0;7;76,9;1.252": "1252 <nil>", "500,115.0;7;76.9;1,252": "1252 <nil>", "5.000.115;7;76;1.252": "1252 <nil>",
		"500.115,0;7;76,9;1,252": "1.252 <nil>", "500115,0;7;76,9;1.252": fmt.Sprint("NaN ", ErrAmbiguous),
	} {
		text, errText := Open(testkit.NewDir(t).Write("a.csv", "x;y;AGB;stems\n"+row+"\n"), Options{})
		rows := [][]string{{"x", "y", "AGB", "stems"}, strings.Split(row, ";")}
		sheet, errSheet := FromSheet("a.xlsx", Sheet{Rows: rows}, Options{})
		if errText != nil || errSheet != nil {
			t.Fatal(errText, errSheet)
		}
		for _, r := range []*Reader{text, sheet} {
			r.Next()
			if got := fmt.Sprint(r.Number(3)); got != want {
				t.Errorf("%s in %s: got %s, want %s", row, r.Path, got, want)
			}
			r.Close()
		}
	}
}

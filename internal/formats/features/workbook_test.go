package features

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

// excel is a workbook as Excel saves it, with shared and rich texts, a formula and the list of cells to calculate.
var excel = map[string]string{
	typesPart: `<Types><Override PartName="/xl/workbook.xml"/><Override PartName="/xl/calcChain.xml"/></Types>`,
	workbookPart: `<x:workbook><x:sheets><x:sheet name="Plots" sheetId="1" r:id="rId2"/></x:sheets>` +
		`<x:calcPr calcId="1"/></x:workbook>`,
	relationsPart: `<Relationships><Relationship Id="rId2" Type="a/worksheet" Target="/xl/worksheets/sheet3.xml"/>` +
		`<Relationship Id="rId1" Type="a/calcChain" Target="calcChain.xml"/></Relationships>`,
	"xl/calcChain.xml":     `<calcChain/>`,
	"xl/sharedStrings.xml": `<sst><si><t>unused</t></si><si><r><t>1.</t></r><r><t>034 </t></r></si></sst>`,
	"xl/worksheets/sheet3.xml": `<worksheet><row><c t="s"><v>1</v></c><c><v>2.5</v></c>` +
		`<c t="str"><f>A1&amp;"1"</f><v>7,5</v></c></row></worksheet>`,
}

const odsContent = `<d><table:table table:name="Plots"><table:table-row><table:table-cell office:value-type="string">` +
	`<office:annotation><text:p>why?</text:p></office:annotation><text:p>1.034</text:p></table:table-cell>` +
	`<table:table-cell office:value-type="float"><text:p>2,5</text:p></table:table-cell></table:table-row></table:table></d>`

func archiveOf(t testing.TB, parts map[string]string) archive {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for name, content := range parts {
		part, err := w.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = part.Write([]byte(content))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := zip.NewReader(bytes.NewReader(file.Bytes()), int64(file.Len()))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		t.Fatal(err)
	}
	return archive{r}
}

func textsOf(b book, sheet string) string {
	var texts []string
	err := b.texts(sheet, func(text string) { texts = append(texts, text) })
	return fmt.Sprintf("%q %v", texts, err)
}

func TestTextsAreToldFromNumbers(t *testing.T) {
	x, errX := openXLSX(archiveOf(t, excel))
	o, errO := openODS(archiveOf(t, map[string]string{contentPart: odsContent}))
	if errX != nil || errO != nil {
		t.Fatal(errX, errO)
	}
	if got := textsOf(x, "plots") + textsOf(o, "plots"); got != `["1.034 " "7,5"] <nil>["1.034"] <nil>` {
		t.Errorf("got %s", got)
	}
	var numerals []string
	xls := "\x03\x00\x00AGB\x05\x00\x001.034\x03\x00\x017\x00,\x005\x00\x09\x00\x001"
	numeralsInXLS([]byte(xls), func(text string) { numerals = append(numerals, text) })
	if fmt.Sprint(numerals) != "[1.034 7,5]" {
		t.Errorf("got %q", numerals)
	}
}

func TestASheetIsListedUnderFreeNames(t *testing.T) {
	x, _ := openXLSX(archiveOf(t, excel))
	parts, err := x.withSheet("A & B", [][]any{append(make([]any, 27), 1.5)})
	if err != nil {
		t.Fatal(err)
	}
	testkit.Says(t, string(parts[workbookPart]), `name="A &amp; B" sheetId="4" r:id="rId4"/></x:sheets>`, "<x:sheet xmlns:r")
	testkit.Says(t, string(parts["xl/worksheets/sheet4.xml"]), `<c r="AB1"><v>1.5</v></c>`)
}

func TestAReplacedSheetLeavesNoStaleCalculation(t *testing.T) {
	x, _ := openXLSX(archiveOf(t, excel))
	parts, err := x.withSheet("PLOTS", [][]any{{"a"}})
	chain, changed := parts["xl/calcChain.xml"]
	if lists := string(parts[typesPart]) + string(parts[relationsPart]); err != nil || !changed || chain != nil ||
		strings.Contains(lists, "calcChain") {
		t.Errorf("got %s, %v", lists, err)
	}
	testkit.Says(t, string(parts[workbookPart]), `<x:calcPr fullCalcOnLoad="1" calcId="1"/>`)
}

func TestSheetName(t *testing.T) {
	if got := SheetName("2019/20: "+strings.Repeat("é", 40), "_2"); got != "2019_20_ "+strings.Repeat("é", 20)+"_2" {
		t.Errorf("got %s", got)
	}
}

// FuzzWorkbook puts arbitrary content in one part. Nothing may panic, and no sheet may get lost when one is added.
func FuzzWorkbook(f *testing.F) {
	names := append(slices.Sorted(maps.Keys(excel)), contentPart)
	for i, name := range names {
		f.Add(uint8(i), cmp.Or(excel[name], odsContent))
	}
	f.Add(uint8(slices.Index(names, typesPart)), `<Override PartName="/xl/calcChain.xml"/>`)
	f.Fuzz(func(t *testing.T, which uint8, content string) {
		numeralsInXLS([]byte(content), func(string) {})
		parts, open := maps.Clone(excel), openXLSX
		name := names[int(which)%len(names)]
		if parts[name] = content; name == contentPart {
			open = openODS
		}
		before, err := open(archiveOf(t, parts))
		if err != nil {
			return
		}
		textsOf(before, "Plots")
		changed, err := before.withSheet("Plots", [][]any{{"a"}})
		if err != nil {
			return
		}
		for name, part := range changed {
			parts[name] = string(part)
		}
		after, err := open(archiveOf(t, parts))
		if err != nil {
			t.Fatalf("the workbook can be read no more: %v", err)
		}
		for _, sheet := range append(before.sheetNames(), "Plots") {
			if indexOf(after.sheetNames(), sheet) < 0 {
				t.Fatalf("%q is not among %q", sheet, after.sheetNames())
			}
		}
	})
}

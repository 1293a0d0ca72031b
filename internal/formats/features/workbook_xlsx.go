package features

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
)

// These are the parts of an XLSX workbook that list its sheets, and the names of the format's schemas.
const (
	workbookPart  = "xl/workbook.xml"
	relationsPart = "xl/_rels/workbook.xml.rels"
	typesPart     = "[Content_Types].xml"

	sheetSchema    = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	relationSchema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	sheetType      = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
)

// An xlsx is a workbook in Excel's format. Each sheet is a part of its own, which a relation leads to.
type xlsx struct {
	archive
	parts                    map[string][]byte // the three that list the sheets
	sheets, relations, types []element         // their entries
}

func openXLSX(a archive) (book, error) {
	x := &xlsx{archive: a, parts: map[string][]byte{}}
	for _, list := range []struct {
		part, entry string
		entries     *[]element
	}{{workbookPart, "sheet", &x.sheets}, {relationsPart, "Relationship", &x.relations}, {typesPart, "Override", &x.types}} {
		var err error
		if x.parts[list.part], err = a.read(list.part); err != nil {
			return nil, err
		}
		if *list.entries, err = elements(x.parts[list.part], list.entry); err != nil {
			return nil, err
		}
		if len(*list.entries) == 0 {
			return nil, fmt.Errorf("its part %s lists no sheet", list.part)
		}
	}
	return x, nil
}

func (x *xlsx) sheetNames() []string {
	var names []string
	for _, sheet := range x.sheets {
		names = append(names, sheet.attribute("name"))
	}
	return names
}

// target returns the name of the part that a relation leads to.
func target(relation element) string {
	if name, absolute := strings.CutPrefix(relation.attribute("Target"), "/"); absolute {
		return name
	}
	return path.Join("xl", relation.attribute("Target"))
}

// relationOf returns the index of the relation of a type, such as "sharedStrings", or -1.
func (x *xlsx) relationOf(kind string) int {
	return slices.IndexFunc(x.relations, func(r element) bool { return path.Base(r.attribute("Type")) == kind })
}

// partOf returns the name of the part that holds a sheet, or "" if there is no such sheet.
func (x *xlsx) partOf(sheet string) string {
	i := indexOf(x.sheetNames(), sheet)
	for _, relation := range x.relations {
		if i >= 0 && relation.attribute("Id") == x.sheets[i].attribute("id") {
			return target(relation)
		}
	}
	return ""
}

// sharedStrings returns the workbook's list of texts, to which cells refer by number.
func (x *xlsx) sharedStrings() (texts []string, err error) {
	name := "xl/sharedStrings.xml"
	if i := x.relationOf("sharedStrings"); i >= 0 {
		name = target(x.relations[i])
	}
	part, err := x.read(name)
	if err == nil {
		err = eachElement(part, "si", func(item element) { texts = append(texts, item.textOf("t")) })
	}
	if errors.Is(err, errAbsent) {
		return nil, nil
	}
	return texts, err
}

func (x *xlsx) texts(sheet string, visit func(string)) error {
	shared, err := x.sharedStrings()
	if err != nil {
		return err
	}
	part, err := x.read(x.partOf(sheet))
	if err != nil {
		return err
	}
	return eachElement(part, "c", func(cell element) {
		switch cell.attribute("t") {
		case "s":
			if i, err := strconv.Atoi(strings.TrimSpace(cell.textOf("v"))); err == nil && i >= 0 && i < len(shared) {
				visit(shared[i])
			}
		case "inlineStr":
			visit(cell.textOf("t"))
		case "str": // the result of a formula
			visit(cell.textOf("v"))
		}
	})
}

func (x *xlsx) withSheet(name string, rows [][]any) (map[string][]byte, error) {
	part := x.partOf(name)
	if part == "" {
		part = x.listSheet(name)
	} else if err := x.forgetCalculations(); err != nil {
		return nil, err
	}
	x.parts[part] = sheetXML(rows)
	x.parts[path.Join(path.Dir(part), "_rels", path.Base(part)+".rels")] = nil // what an earlier sheet referred to
	return x.parts, nil
}

// listSheet enters one more sheet in the workbook's lists, and returns the name of its part.
func (x *xlsx) listSheet(name string) (part string) {
	number := 0
	for _, sheet := range x.sheets {
		id, _ := strconv.Atoi(sheet.attribute("sheetId"))
		number = max(number, id)
	}
	var relation string
	for taken := true; taken; {
		number++
		part, relation = fmt.Sprintf("xl/worksheets/sheet%d.xml", number), fmt.Sprint("rId", number)
		taken = slices.ContainsFunc(x.relations, func(r element) bool {
			return r.attribute("Id") == relation || strings.EqualFold(target(r), part)
		})
	}
	enter := func(list string, entries []element, format string, args ...any) {
		last := entries[len(entries)-1]
		x.parts[list] = splice(x.parts[list], last.end, last.end, "<"+last.tag()+" "+fmt.Sprintf(format, args...)+"/>")
	}
	enter(workbookPart, x.sheets, `xmlns:r="%s" name="%s" sheetId="%d" r:id="%s"`,
		relationSchema, escape(name), number, relation)
	enter(relationsPart, x.relations, `Id="%s" Type="%s/worksheet" Target="%s"`,
		relation, relationSchema, strings.TrimPrefix(part, "xl/"))
	enter(typesPart, x.types, `PartName="/%s" ContentType="%s"`, part, sheetType)
	return part
}

// forgetCalculations prepares the workbook for a sheet to be replaced. Excel's list of the cells with formulas may name
// cells of that sheet, and formulas elsewhere may rest on it. So the list goes, and all is calculated on opening.
func (x *xlsx) forgetCalculations() error {
	if i := x.relationOf("calcChain"); i >= 0 {
		if len(x.relations) == 1 || len(x.types) == 1 { // which leaves none for a sheet
			return errors.New("it is damaged: the lists of its parts lack its sheets")
		}
		chain := x.relations[i]
		x.parts[target(chain)] = nil
		x.parts[relationsPart] = splice(x.parts[relationsPart], chain.start, chain.end, "")
		if k := slices.IndexFunc(x.types, func(t element) bool { return t.attribute("PartName") == "/"+target(chain) }); k >= 0 {
			x.parts[typesPart] = splice(x.parts[typesPart], x.types[k].start, x.types[k].end, "")
		}
	}
	settings, err := elements(x.parts[workbookPart], "calcPr")
	if len(settings) == 1 && settings[0].attribute("fullCalcOnLoad") == "" {
		afterName := settings[0].start + len("<"+settings[0].tag())
		x.parts[workbookPart] = splice(x.parts[workbookPart], afterName, afterName, ` fullCalcOnLoad="1"`)
	}
	return err
}

// sheetXML writes the part of a sheet. Its texts stand in their cells, so the workbook's list of texts is untouched.
func sheetXML(rows [][]any) []byte {
	var b bytes.Buffer
	b.WriteString(xml.Header + `<worksheet xmlns="` + sheetSchema + `"><sheetData>`)
	for i, row := range rows {
		fmt.Fprintf(&b, `<row r="%d">`, i+1)
		for j, cell := range row {
			switch v := cell.(type) {
			case nil:
			case string:
				fmt.Fprintf(&b, `<c r="%s%d" t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>`,
					columnLetters(j), i+1, escape(v))
			default:
				fmt.Fprintf(&b, `<c r="%s%d"><v>%v</v></c>`, columnLetters(j), i+1, v)
			}
		}
		b.WriteString("</row>")
	}
	b.WriteString("</sheetData></worksheet>")
	return b.Bytes()
}

// columnLetters names the columns 0, 1, ... as A, B, ..., Z, AA and so on.
func columnLetters(column int) string {
	last := string(rune('A' + column%26))
	if column < 26 {
		return last
	}
	return columnLetters(column/26-1) + last
}

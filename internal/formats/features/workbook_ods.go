package features

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// contentPart holds all the sheets of an ODS workbook.
const contentPart = "content.xml"

// An ods is a workbook in the OpenDocument format.
type ods struct {
	content []byte
	sheets  []element
}

func openODS(a archive) (book, error) {
	content, err := a.read(contentPart)
	if err != nil {
		return nil, err
	}
	tables, err := elements(content, "table")
	if err != nil {
		return nil, err
	}
	// The copies of linked data that follow the sheets are tables too, but have no name.
	sheets := slices.DeleteFunc(tables, func(table element) bool { return table.attribute("name") == "" })
	if len(sheets) == 0 {
		return nil, errors.New("it has no sheet")
	}
	return &ods{content, sheets}, nil
}

func (o *ods) sheetNames() []string {
	var names []string
	for _, sheet := range o.sheets {
		names = append(names, sheet.attribute("name"))
	}
	return names
}

func (o *ods) texts(sheet string, visit func(string)) error {
	i := indexOf(o.sheetNames(), sheet)
	if i < 0 {
		return fmt.Errorf("the sheet %s is %w", sheet, errAbsent)
	}
	return eachElement(o.sheets[i].inner, "table-cell", func(cell element) {
		if kind := cell.attribute("value-type"); kind == "string" || kind == "" {
			// A comment on the cell comes before its own paragraph.
			if paragraphs, _ := elements(cell.inner, "p"); len(paragraphs) > 0 {
				visit(paragraphs[len(paragraphs)-1].text())
			}
		}
	})
}

func (o *ods) withSheet(name string, rows [][]any) (map[string][]byte, error) {
	start := o.sheets[len(o.sheets)-1].end
	end := start
	if i := indexOf(o.sheetNames(), name); i >= 0 {
		start, end = o.sheets[i].start, o.sheets[i].end
	}
	return map[string][]byte{contentPart: splice(o.content, start, end, tableXML(name, rows))}, nil
}

// tableXML writes a sheet. It declares its own prefixes, since a document need not have the usual ones.
func tableXML(name string, rows [][]any) string {
	var b strings.Builder
	b.WriteString("<table:table")
	for _, prefix := range []string{"table", "office", "text"} {
		fmt.Fprintf(&b, ` xmlns:%s="urn:oasis:names:tc:opendocument:xmlns:%[1]s:1.0"`, prefix)
	}
	fmt.Fprintf(&b, ` table:name="%s"><table:table-column table:number-columns-repeated="%d"/>`,
		escape(name), max(1, len(rows[0])))
	for _, row := range rows {
		b.WriteString("<table:table-row>")
		for _, cell := range row {
			switch v := cell.(type) {
			case nil:
				b.WriteString("<table:table-cell/>")
			case string:
				fmt.Fprintf(&b, `<table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell>`, escape(v))
			default:
				fmt.Fprintf(&b, `<table:table-cell office:value-type="float" office:value="%v"/>`, v)
			}
		}
		b.WriteString("</table:table-row>")
	}
	b.WriteString("</table:table>")
	return b.String()
}

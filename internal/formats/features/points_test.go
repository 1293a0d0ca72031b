package features

import (
	"archive/zip"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
)

const (
	plots   = "x,y,biomass_Mg_ha\n500010,7000020,12.5\n500110,7000220,\n"
	convert = "ogr2ogr -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -oo AUTODETECT_TYPE=YES -a_srs EPSG:32606 "
)

func dump(path string, opt Options) (string, error) {
	opt.Needs = []string{"biomass_Mg_ha"}
	p, err := OpenPoints(path, opt)
	if err != nil {
		return "", err
	}
	defer p.Close()
	field, err := p.Find(opt.Needs[0])
	var out string
	for err == nil && p.Next() {
		x, y, errPlace := p.Place()
		v, errValue := p.Number(field)
		out, err = out+fmt.Sprintf("(%.2f %.2f %g)", x, y, v), errors.Join(errPlace, errValue)
	}
	return out, errors.Join(err, p.Err())
}

func writeZip(d testkit.Dir, name string, members map[string]string) {
	f, err := os.Create(d.Path(name))
	d.Must(err)
	w := zip.NewWriter(f)
	for path, content := range members {
		member, err := w.Create(path)
		d.Must(err)
		_, err = member.Write([]byte(content))
		d.Must(err)
	}
	d.Must(errors.Join(w.Close(), f.Close()))
}

func zipShapefile(d testkit.Dir, name, folder string) {
	members := map[string]string{}
	for _, file := range []string{"plots.shp", "plots.shx", "plots.dbf", "plots.prj"} {
		members[folder+file], members["__MACOSX/._"+file] = d.Read(file), "resource fork"
	}
	writeZip(d, name, members)
}

// writeWorkbook makes a sheet as people fill one in: a title, a table that starts at B4, formulas and an error cell.
func writeWorkbook(d testkit.Dir, name string) {
	text := func(cell, s string) string { return `<c r="` + cell + `" t="inlineStr"><is><t>` + s + `</t></is></c>` }
	writeSheet(d, name, `<row r="2">`+text("A2", "Summer 2014")+`</row>`+
		`<row r="4">`+text("B4", "X ")+text("C4", "Y")+text("E4", "biomass_Mg_ha")+`</row>`+
		`<row r="5"><c r="B5"><v>500010</v></c><c r="C5"><v>7.00002E6</v></c><c r="E5"><f>25/2</f><v>12.5</v></c></row>`+
		`<row r="7"><c r="B7"><v>500110</v></c><c r="C7"><v>7000220</v></c><c r="E7" t="e"><f>NA()</f><v>#N/A</v></c>`+
		`</row>`)
}

// writeSheet makes an XLSX workbook with one sheet of the given rows.
func writeSheet(d testkit.Dir, name, rows string) {
	writeZip(d, name, map[string]string{
		"[Content_Types].xml": `<Types><Override PartName="/xl/worksheets/sheet1.xml" ` +
			`ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/></Types>`,
		"xl/workbook.xml": `<workbook><sheets><sheet name="Plots" sheetId="1" r:id="rId1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="rId1" ` +
			`Type="officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`,
		"xl/worksheets/sheet1.xml": `<worksheet><sheetData>` + rows + `</sheetData></worksheet>`,
	})
}

func TestEveryFormOfThePlotsGivesTheSamePoints(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", plots)
	d.Write("notes.csv", "who,what\nme,tape\n")
	d.Write("titled.csv", "a,b,c\nSummer 2014,,\n,,\n"+strings.Replace(plots, "12.5", `"12,5"`, 1))
	d.Write("shapes.csv", "WKT,biomass_Mg_ha\n"+
		"\"POLYGON((500000 7000000,500020 7000000,500020 7000040,500000 7000040,500000 7000000))\",12.5\n"+
		"\"MULTIPOINT Z((500100 7000200 5),(500120 7000240 9))\",NA\n")
	for _, name := range strings.Fields("plots.shp plots.gpkg plots.geojson plots.xlsx plots.ods") {
		d.Run(convert + name + " plots.csv")
	}
	d.Run("ogr2ogr shapes.gpkg shapes.csv")
	d.Run("ogr2ogr -dim XYZM -nlt MULTIPOINTZM high.shp plots.gpkg")
	d.Run("ogr2ogr bare.gpkg plots.csv")
	d.Run("ogr2ogr sheets.xlsx notes.csv")
	d.Run("ogr2ogr -update sheets.xlsx titled.csv")
	d.Run("ogr2ogr -update -nln notes plots.gpkg notes.csv")
	writeWorkbook(d, "typed.xlsx")
	zipShapefile(d, "flat.zip", "")
	zipShapefile(d, "nested.zip", "field data/2014/")
	for _, name := range strings.Fields("plots.csv plots.shp plots.gpkg plots.geojson plots.xlsx plots.ods " +
		"shapes.csv shapes.gpkg high.shp bare.gpkg sheets.xlsx typed.xlsx flat.zip nested.zip plots.gpkg|layername=plots") {
		const want = "(500010.00 7000020.00 12.5)(500110.00 7000220.00 NaN)"
		if got, err := dump(d.Path(name), Options{}); got != want || err != nil {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestSourcesThatLeaveAQuestionAreRefused(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", plots)
	d.Write("twins.csv", "x,y,biomass_Mg_ha,biomass_Mg_ha_dead\n1,2,3,4\n")
	d.Run(convert + "-nln y2014 two.gpkg plots.csv")
	d.Run(convert + "-update -nln y2019 two.gpkg plots.csv")
	d.Run(convert + "twins.shp twins.csv")
	d.Run(convert + "cut.shp plots.csv")
	d.Write("alone.shp", d.Read("cut.shp"))
	d.Write("bare.shp", d.Read("cut.shp"))
	d.Write("bare.shx", d.Read("cut.shx"))
	d.Write("cut.dbf", d.Read("cut.dbf")[:len(d.Read("cut.dbf"))-20])
	d.Write("nameless.csv", "a,b,biomass_Mg_ha\n1,2,3\n")
	d.Write("degrees.csv", "lon,lat,biomass_Mg_ha\n148°18'W,64.7,3\n")
	for name, cause := range map[string]string{
		"two.gpkg":             "several layers that could be meant: y2014, y2019",
		"two.gpkg|layername=z": `has no layer "z"`,
		"twins.shp":            "both biomass_Mg and biomass__1 could be",
		"alone.shp":            ".shx",
		"bare.shp":             ".dbf",
		"cut.shp":              "cut short",
		"nameless.csv":         "usual names of coordinates",
		"degrees.csv":          `line 2, column lon: "148°18'W" is not a number`,
	} {
		_, err := dump(d.Path(name), Options{})
		testkit.Refused(t, err, strings.Split(name, "|")[0], cause)
	}
	if _, err := dump(d.Path("two.gpkg"), Options{Layer: "Y2019"}); err != nil {
		t.Error(err)
	}
}

func TestATableTakesThePrjBesideItUnlessThatIsAShapefiles(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", plots)
	d.Run(convert + "plots.shp plots.csv")
	d.Write("own.prj", d.Read("plots.prj"))
	for path, want := range map[string]crs.CRS{d.Path("plots.csv"): "", d.Write("own.csv", plots): "EPSG:32606"} {
		p, err := OpenPoints(path, Options{})
		d.Must(err)
		if p.Close(); !p.CRS.Equal(want) {
			t.Errorf("%s: got %s", path, p.CRS.Name())
		}
	}
}

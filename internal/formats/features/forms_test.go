package features

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/testkit"
)

// geometryCells each stand for the place (500010, 7000020), with the CRS that they state.
var geometryCells = map[string]crs.CRS{
	`SRID=32606;POINT(500010 7000020)`:                                           "EPSG:32606",
	`SRID=0;POINT Z (500010 7000020 5)`:                                          "",
	`POLYGON ((500000 7000000, 500030 7000000, 500000 7000060, 500000 7000000))`: "",
	`01010000205E7F000000000000A8841E4100000000F5B35A41`:                         "EPSG:32606",
	`c(X = 500010, Y = 7000020)`:                                                 "",
	`c(500010, 7000020)`:                                                         "",
	`c(5.0001e+05, 7000020, 3)`:                                                  "",
	`list(c(5e+05, 500030, 5e+05, 5e+05, 7e+06, 7e+06, 7000060, 7e+06))`:         "",
	`list(list(c(5e+05, 500030, 5e+05, 5e+05, 7e+06, 7e+06, 7000060, 7e+06)))`:   "",
	`"{""type"":""Point"",""coordinates"":[500010,7000020]}"`:                    crs.LonLat,
	`"{""geodesic"":false,""crs"":{""type"":""name"",""properties"":{""name"":""EPSG:32606""}},` +
		`""type"":""MultiPoint"",""coordinates"":[[500010,7000020]]}"`: "EPSG:32606",
}

func TestGeometriesInCells(t *testing.T) {
	d := testkit.NewDir(t)
	empties := []string{"", "POINT EMPTY", "c(NA, NA)", `"{""type"":""MultiPoint"",""coordinates"":[]}"`}
	for cell, system := range geometryCells {
		for i, separator := range []string{",", ";", "\t", " "} {
			if separator == " " && cell[0] != 'c' {
				continue
			}
			empty := empties[i]
			name := []string{".geo", "geometry", "geom", "geometry"}[i]
			rows := "biomass_Mg_ha|" + name + "|n\n1|" + empty + "|0\n2.5|" + cell + "|0\n"
			path := d.Write("t.csv", strings.ReplaceAll(rows, "|", separator))
			if got, err := dump(path, Options{}); got != "(NaN NaN 1)(500010.00 7000020.00 2.5)" || err != nil {
				t.Fatalf("%s with %q: got %s, %v", cell, separator, got, err)
			}
			p, err := OpenPoints(path, Options{})
			d.Must(err)
			if p.Close(); !p.CRS.Equal(system) {
				t.Errorf("%s: is in %s", cell, p.CRS.Name())
			}
		}
	}
	mixed := d.Write("t.csv", "biomass_Mg_ha,geom\n1,SRID=32606;POINT(1 2)\n2,SRID=4326;POINT(-147 0)\n")
	if got, err := dump(mixed, Options{}); got != "(1.00 2.00 1)(500000.00 0.00 2)" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	for cell, cause := range map[string]string{
		"c(1, 2, 3, 4)": "st_write", "SRID=999999;POINT(1 2)": "999999", `{"type":"Point"`: "not a geometry",
	} {
		_, err := dump(d.Write("t.csv", "biomass_Mg_ha,geom\n1,"+cell+"\n"), Options{})
		testkit.Refused(t, err, "line 2, column geom", cause)
	}
}

func TestAColumnOfGeometriesMayHaveAnyName(t *testing.T) {
	d := testkit.NewDir(t)
	for cell := range geometryCells {
		if table.IsWKB(cell) { // whose digits could as well be a plot's identifier
			continue
		}
		path := d.Write("t.csv", "biomass_Mg_ha,st_asewkt\n1,"+cell+"\n2.5,"+cell+"\n")
		if got, err := dump(path, Options{}); got != "(500010.00 7000020.00 1)(500010.00 7000020.00 2.5)" || err != nil {
			t.Errorf("%s: got %s, %v", cell, got, err)
		}
	}
	_, err := dump(d.Write("t.csv", "biomass_Mg_ha,start,end\n1,POINT (1 2),POINT (3 4)\n"), Options{})
	testkit.Refused(t, err, "x and y keys")
}

// writeColumn makes a workbook of each format with one column of biomass. A cell in quotes is typed as text.
func writeColumn(d testkit.Dir, cells string) {
	var xlsx, ods string
	for i, cell := range strings.Fields("'biomass_Mg_ha' " + cells) {
		xlsx, ods = xlsx+fmt.Sprintf(`<row r="%d">`, i+1), ods+"<table:table-row>"
		row := []string{"1.5", "2.5", cell}
		if i == 0 {
			row[0], row[1] = "'x'", "'y'"
		}
		for j, cell := range row {
			xlsx += fmt.Sprintf(`<c r="%c%d"`, 'A'+j, i+1)
			if text := strings.Trim(cell, "'"); text != cell {
				xlsx += ` t="inlineStr"><is><t>` + text + `</t></is></c>`
				ods += `<table:table-cell office:value-type="string"><text:p>` + text + `</text:p></table:table-cell>`
			} else {
				xlsx += `><v>` + cell + `</v></c>`
				ods += `<table:table-cell office:value-type="float" office:value="` + cell + `"/>`
			}
		}
		xlsx, ods = xlsx+"</row>", ods+"</table:table-row>"
	}
	writeSheet(d, "t.xlsx", xlsx)
	writeZip(d, "t.ods", map[string]string{"content.xml": `<office:document-content><office:body><office:spreadsheet>` +
		`<table:table table:name="Plots">` + ods + `</table:table></office:spreadsheet></office:body></office:document-content>`})
}

func TestNumbersTypedAsText(t *testing.T) {
	for _, c := range []struct{ cells, decimal, want string }{
		{"'1.034' 392 280 872", "", "1034"},
		{"'1,034' 392.5 280 872", "", "1034"},
		{"'1.034' 392 2 872", "", ""},
		{"'1.034' 392 2 872", ",", "1034"},
		{"'1.034' 392 2 872", ".", "1.034"},
		{"'1.034' '980' '1.200'", "", ""},
		{"'1.034' '12,5' 7.5", "", "1034"},
		{"'1.034' '12.5' 700", "", "1.034"},
		{"'12,345' 10.5 31 8", "", "12.345"},
		{"1.034 '12,5' 700", ",", "1.034"},
	} {
		d := testkit.NewDir(t)
		writeColumn(d, c.cells)
		for _, name := range []string{"t.xlsx", "t.ods"} {
			opt := Options{}
			opt.Decimal = c.decimal
			got, err := dump(d.Path(name), opt)
			if c.want == "" {
				testkit.Says(t, fmt.Sprint(err), "may be decimal or set off thousands")
			} else if !strings.HasPrefix(got, "(1.50 2.50 "+c.want+")") || err != nil {
				t.Errorf("%s with %s: got %s, %v; want %s", name, c.cells, got, err, c.want)
			}
		}
	}
	d := testkit.NewDir(t)
	d.Write("t.csv", "x,y,biomass_Mg_ha\n1,2,1.034\n1,2,\"12,5\"\n")
	d.Run("ogr2ogr t.gpkg t.csv")
	if got, err := dump(d.Path("t.gpkg"), Options{}); got != "(1.00 2.00 1034)(1.00 2.00 12.5)" || err != nil {
		t.Errorf("a layer's field of text: got %s, %v", got, err)
	}
}

func TestTablesInArchivesAndAtAddresses(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", plots)
	writeWorkbook(d, "typed.xlsx")
	writeZip(d, "csv.zip", map[string]string{"data/plots.csv": plots, "README.txt": "Summer 2014"})
	writeZip(d, "xlsx.zip", map[string]string{"typed.xlsx": d.Read("typed.xlsx")})
	d.Run(convert + "plots.gpkg plots.csv")
	d.Run(convert + "plots.ods plots.csv")
	writeZip(d, "ods.zip", map[string]string{"plots.ods": d.Read("plots.ods")})
	server := d.Serve(true)
	for _, path := range []string{
		d.Path("csv.zip"), d.Path("csv.zip/data/plots.csv"), d.Path("xlsx.zip"), d.Path("ods.zip"),
		server + "/plots.csv", server + "/typed.xlsx", server + "/plots.gpkg", server + "/csv.zip",
	} {
		if got, err := dump(path, Options{}); got != "(500010.00 7000020.00 12.5)(500110.00 7000220.00 NaN)" || err != nil {
			t.Errorf("%s: got %s, %v", path, got, err)
		}
	}
}

// FuzzGeometry checks that no cell makes the parser of geometries panic, and that a refusal leaves nothing to close.
func FuzzGeometry(f *testing.F) {
	for cell := range geometryCells {
		f.Add(strings.ReplaceAll(strings.Trim(cell, `"`), `""`, `"`))
	}
	f.Add(`{"type":"GeometryCollection","geometries":[{"type":"LineString","coordinates":[[1,2],[3,4]]}]}`)
	f.Fuzz(func(t *testing.T, cell string) {
		g, err := parseGeometry(cell)
		if err != nil && !g.Empty() {
			t.Errorf("%q is refused, and has a geometry", cell)
		}
		defer g.Close()
		if !g.Empty() {
			x, y, err := g.Centroid()
			if err == nil && math.IsInf(x+y, 0) {
				t.Errorf("%q has the centroid (%g, %g)", cell, x, y)
			}
		}
	})
}

func TestANoteAmongGeometriesIsNoRecord(t *testing.T) {
	d := testkit.NewDir(t)
	p, err := OpenPoints(d.Write("t.csv", "name,geom\na,POINT (1 2)\nb,POINT (3\nMeasured in July,\n"), Options{})
	d.Must(err)
	defer p.Close()
	var remarks []bool
	for p.Next() {
		remarks = append(remarks, p.IsRemark())
	}
	if fmt.Sprint(remarks) != "[false false true]" {
		t.Errorf("got %v", remarks)
	}
}

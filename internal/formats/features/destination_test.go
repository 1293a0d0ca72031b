package features

import (
	"testing"

	"sfmap/internal/testkit"
)

func TestParseDestination(t *testing.T) {
	for text, want := range map[string]Destination{
		`a.csv`:                   {"a.csv", ""},
		`dbname=a table=b.csv`:    {"dbname=a table=b.csv", ""},
		`a.gpkg|layername=totals`: {"a.gpkg", "totals"},
		`ogr:/data/a.gpkg`:        {"/data/a.gpkg", ""},
		`ogr:dbname='/my data/Ann\'s table=x.gpkg' table="2019 totals" (geom) ` +
			`sql=`: {"/my data/Ann's table=x.gpkg", "2019 totals"},
		`ogr:dbname="a.gpkg" table=t`: {"a.gpkg", "t"},
	} {
		if got := ParseDestination(text); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestAResultTakesTheNameOfNoLayerOfTheUsers(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("own.csv", "x,y,AGB\n1,2,3\n")
	d.Write("totals.csv", "x,y,AGB,v_mean_upper,v_total,v_total_lower,v_total_upper\n1,2,3,4,5,6,7\n")
	for _, name := range []string{"forest.gpkg", "forest.xlsx"} {
		d.Run("ogr2ogr -nln forest " + name + " own.csv")
		d.Run("ogr2ogr -update -nln forest_2 " + name + " totals.csv")
		path := d.Path(name)
		for kind, want := range map[ResultKind]string{Totals: "forest_2", Predictions: "forest_3"} {
			if got, err := (Destination{File: path}).Settle(kind, nil); got.Layer != want || err != nil {
				t.Errorf("%s: got %q, %v; want %q", name, got.Layer, err, want)
			}
		}
		for _, c := range []struct{ layer, input, refusal string }{
			{"", path, "name a layer to add"},
			{"Forest", path, "Forest would be lost"},
			{"forest_2", path + "|layername=forest_2", "forest_2 would be lost"},
			{"forest_2", path, ""},
			{"other", path, ""},
			{"forest", d.Path("own.csv"), ""},
		} {
			if _, err := (Destination{path, c.layer}).Settle(Totals, nil, c.input); c.refusal == "" {
				d.Must(err)
			} else {
				testkit.Refused(t, err, c.refusal)
			}
		}
		points, err := OpenPoints(path, Options{Needs: []string{"AGB"}})
		d.Must(err)
		if points.Close(); len(points.Fields) != 3 {
			t.Errorf("%s: the result was read, with the fields %v", name, points.Fields)
		}
	}
	_, err := Destination{File: d.Write("notes.gpkg", "not a database")}.Settle(Totals, nil)
	testkit.Refused(t, err, "notes.gpkg", "cannot be read")
}

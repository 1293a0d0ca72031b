package pipeline

import (
	"os"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

// stands holds a square of 0.64 ha across four pixels, and a gap within one.
const stands = `area_ha,a_long_name,WKT
0.64,a,"POLYGON((500060 7000060,500140 7000060,500140 7000140,500060 7000140,500060 7000060))"
0.01,b,"POLYGON((500210 7000110,500220 7000110,500220 7000120,500210 7000120,500210 7000110))"
`

func TestSmallStandsGetTheirOwnArea(t *testing.T) {
	s := newStand(t)
	s.write("stands.csv", stands)
	for _, settings := range [][]string{nil, {"map.mask=stands.csv"}} {
		var events told
		zones := Zones{Polygons: s.path("stands.csv"), To: s.path("z.csv")}
		must(t, Zonal(t.Context(), s.config, zones, events.options(settings...)))
		_, got := s.table("z.csv")
		for i, want := range []float64{0.64, 0.01} {
			east := []float64{100, 215}[i] / 6.39e6 // of the central meridian, in the Earth's radii
			scale := 0.9996 * (1 + east*east/2)     // UTM's
			want /= scale * scale
			hectares := s.number(got["area_ha"][i])
			if !near(hectares, want, 1e-9) || !near(s.number(got["AGB_total"][i]), hectares*s.number(got["AGB_mean"][i]), 1e-9) {
				t.Errorf("with %v, stand %d: got %v", settings, i, got)
			}
		}
		testkit.Says(t, strings.Join(events.notices, "\n"), "area_ha as area_ha_2")
	}
	var events told
	must(t, Zonal(t.Context(), s.config, Zones{Polygons: s.path("stands.csv"), To: s.path("z.shp")}, events.options()))
	testkit.Says(t, strings.Join(events.notices, "\n"), "a_long_name as a_long_nam")
}

func TestResultsJoinTheLayersOfAGeoPackage(t *testing.T) {
	s := newStand(t)
	d := testkit.Dir{TB: t, Root: s.dir}
	s.write("stands.csv", stands)
	d.Run("ogr2ogr -nln forest forest.gpkg stands.csv")
	forest := s.path("forest.gpkg")
	fromQGIS := "ogr:dbname='" + forest + `' table="my totals" (geom)`
	for range 2 {
		must(t, Zonal(t.Context(), s.config, Zones{Polygons: s.path("stands.csv"), To: forest}, Options{}))
		must(t, Predict(t.Context(), s.config, Points{At: s.path("plots.csv"), To: forest, Quantiles: []float64{0.1}}, Options{}))
		must(t, Zonal(t.Context(), s.config, Zones{Polygons: forest, To: fromQGIS}, Options{}))
	}
	listing := d.Run("ogrinfo -q forest.gpkg")
	testkit.Says(t, listing, ": forest", ": forest_2 (Multi Polygon)", ": forest_3 (Point)", ": my totals")
	if own := d.Run("ogrinfo -so forest.gpkg forest"); strings.Count(listing, "\n") != 4 || strings.Contains(own, "AGB") {
		t.Errorf("got %s%s", listing, own)
	}
	for to, refusal := range map[string]string{
		forest: "is an input too", forest + "|layername=forest": "would be lost", s.path("out/fit/fit.json"): "stored fit",
	} {
		testkit.Refused(t, Zonal(t.Context(), s.config, Zones{Polygons: forest, To: to}, Options{}), refusal)
	}
}

func TestNoResultOfARunReplacesAnInput(t *testing.T) {
	s := newStand(t)
	s.write("validation_plots.csv", s.read("plots.csv"))
	_, err := Run(t.Context(), s.config, Options{Set: []string{"plots.path=validation_plots.csv", "output.dir=."}})
	testkit.Refused(t, err, "validation_plots.csv: is an input")

	_, err = Map(t.Context(), s.config, Options{Set: []string{"map.mask=out/maps/AGB_median.tif"}})
	testkit.Refused(t, err, "AGB_median.tif: is an input")

	must(t, os.Link(s.path("out/maps/AGB_median.tif"), s.path("out/maps/forest_median.tif")))
	must(t, os.Remove(s.path("out/maps/AGB_median.tif")))
	s.run("map.mask=out/maps/forest_median.tif")
}

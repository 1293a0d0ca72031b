package survey

import (
	"image"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/raster"
)

func TestMapGrid(t *testing.T) {
	f := newForest(t)
	for _, c := range []struct {
		settings []string
		want     raster.Grid
	}{
		{nil, raster.NorthUp(string(utm), west, north, 30, 8, 6)},
		{set("covariates.rasters=[]"), raster.NorthUp(string(utm), 429990, 7180020, 30, 9, 7)},
		{set("map.resolution=100"), raster.NorthUp(string(utm), 430000, 7180100, 100, 3, 3)},
		{set("map.extent=[430040,7179900,430097,7179951]"), raster.NorthUp(string(utm), west+30, north-60, 30, 2, 2)},
	} {
		if got := f.load(c.settings...).Area.FileGrid; !got.Same(c.want) {
			t.Errorf("%q: got %v, %d × %d", c.settings, got.Transform, got.Width, got.Height)
		}
	}
	f.refused(set("map.extent=[-148.5,64.7,-148.4,64.8]"), "extent under [map]", "not in degrees")
	f.refused(set("map.resolution=0.01", "map.extent=[430000,7170000,440000,7180000]"),
		"1000000 × 1000000 pixels", "limit is 4000000000")
}

func TestMasksOfBothKindsLeaveTheSamePixels(t *testing.T) {
	f := newForest(t)
	// Columns 1 to 3 of rows 0 to 2, but for the middle one.
	f.covariate("mask.tif", func(_, c, r int) float32 {
		if c == 2 && r == 1 {
			return nan
		}
		return map[bool]float32{true: 42}[c >= 1 && c <= 3 && r <= 2]
	}, "forest")
	f.Write("mask.csv", "id,WKT\n1,\"POLYGON((430040 7180010,430125 7180010,430125 7179925,430040 7179925,430040 7180010),"+
		"(430070 7179980,430095 7179980,430095 7179955,430070 7179955,430070 7179980))\"\n")
	f.Run("ogr2ogr -s_srs EPSG:32606 -t_srs EPSG:4326 mask.gpkg mask.csv")
	for _, name := range []string{"mask.tif", "mask.csv", "mask.gpkg"} {
		cfg := f.config("map.mask="+name, "map.extent=[430007,7179831,430247,7180011]")
		s, err := Load(cfg)
		f.Must(err)
		area, err := NewArea(cfg, s.Frame, []string{"wet"})
		f.Must(err)
		r, err := area.Open()
		f.Must(err)
		p, err := r.cut(image.Rect(2, 1, 5, 4), nil)
		r.Close()
		f.Must(err)
		f.equal([]any{s.Pixels.Inside, p.Cells, p.Places.X[:3], p.Places.Covariates[:3]},
			[]any{8, []int{1, 3, 4}, []float64{430112, 430082, 430112},
				[]float32{spectrum(1, 3, 1), spectrum(1, 2, 2), spectrum(1, 3, 2)}})
	}
	f.covariate("mask.tif", func(_, _, _ int) float32 { return 0 }, "forest")
	f.refused(set("map.mask=mask.tif"), "mask.tif: the mask leaves no pixel")
}

func TestPointsKeepTheirOrderAndOwnCoordinates(t *testing.T) {
	f := newForest(t)
	cfg, frame, names := f.config("covariates.columns=['depth']"), f.load().Frame, []string{"wet", "depth"}
	at := f.Write("at.csv", "x;y;Depth\n430100;7179900;2,5\n431000;7179900;1\n430100;7179900;-9999\n")
	list, err := ReadPlaces(cfg, frame, at, names, false)
	f.Must(err)
	f.equal([]any{list.X, list.Places.Covariates, list.LeftOut["points without a covariate"]},
		[]any{[]float64{430100, 431000, 430100}, []float32{spectrum(1, 3, 3), 2.5, nan, 1, spectrum(1, 3, 3), nan}, 2})
	for cause, text := range map[string]string{
		`has no column "depth"`:    "x,y\n430100,7179900\n",
		"no coordinates in line 3": "x,y,depth\n430100,7179900,1\n,,2\n",
		"x and y were swapped":     "y,x,depth\n430100,7179900,1\n",
		"looks like longitude":     "x,y,depth\n-148.47,64.73,1\n",
	} {
		_, err := ReadPlaces(cfg, frame, f.Write("at.csv", text), names, false)
		testkit.Refused(t, err, "at.csv", cause)
	}
}

package survey

import (
	"fmt"
	"testing"

	"sfmap/internal/formats/satellite"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

func TestCovariates(t *testing.T) {
	each(t, map[string]func(forest){
		"in another CRS": func(f forest) {
			f.Run("gdalwarp -t_srs EPSG:4326 -te_srs EPSG:32606 -te 429950 7179780 430300 7180060 " +
				"-ts 600 600 cov.tif degrees.tif")
			f.same(f.load("covariates.rasters=degrees.tif", "covariates.footprint=0"), f.load())
		},
		"constant and collinear": func(f forest) {
			f.covariate("more.tif", func(b, c, r int) float32 {
				return []float32{0.1, 0.3*spectrum(0, c, r) - spectrum(1, c, r)/7 + 2}[b]
			}, "flat", "mix")
			s := f.load("covariates.rasters=['cov.tif','more.tif']")
			f.same(s, f.load())
			f.warned(s, "flat is constant at the LiDAR sites", "mix is collinear with green, wet at the plots")
			f.counted(s, "covariates that are constant or collinear at the plots", 2)
		},
		"with one name": func(f forest) {
			f.covariate("winter.tif", func(_, c, r int) float32 { return float32(c * r) }, "wet")
			f.equal(f.load("covariates.rasters=['cov.tif','winter.tif']").LiDAR.CovariateNames, "[green cov_wet winter_wet]")
		},
		"with a gap and an undeclared code": func(f forest) {
			f.covariate("cov.tif", func(b, c, r int) float32 {
				if v, odd := map[int]float32{0: nan, 2: 999, 3: -999, 5: 65535}[r]; odd && c == 7 && b == 1 {
					return v // rows 2 and 3 were not flown, and 999 may be true
				}
				return spectrum(b, c, r)
			}, "green", "wet")
			s := f.load()
			f.counted(s, "LiDAR sites without a covariate", 2*9)
			f.counted(s, "pixels without a covariate", 3)
			f.equal(s.LiDAR.Rows(), sites-2*9)
		},
		"elsewhere": func(f forest) {
			f.raster("cov.tif", raster.NorthUp(string(utm), west+9000, north, 30, 8, 6), spectrum, "green")
			f.refused(nil, "cov.tif: has no value at any of the 288 LiDAR sites", "x 439007 to 439247")
		},
		"as a column of the plots alone": func(f forest) {
			s := f.load("plots.variables=['AGB']", "covariates.columns=['TD']")
			f.equal([]any{s.LiDAR.CovariateNames, s.Plots.CovariateNames, s.Area == nil}, "[[green wet] [green wet TD] true]")
			_, err := NewArea(f.config(), s.Frame, s.Plots.CovariateNames)
			f.equal(err, s.Unmappable)
		},
	})
}

func TestNothingUnderCloudGetsAValue(t *testing.T) {
	f, path := newForest(t), testkit.SharedData(t, "landsat", "collection2-level2")
	scene, err := satellite.Open(path)
	f.Must(err)
	defer scene.Close()
	_, sky, err := scene.Read(scene.Grid.All())
	f.Must(err)
	var census satellite.Census
	var cloudyPlots int
	plots := "x,y,AGB,TD\n"
	for i, kind := range sky {
		if census[kind]++; i%7 == 0 {
			x, y := scene.Grid.Center(i%scene.Grid.Width, i/scene.Grid.Width)
			if plots += fmt.Sprintf("%f,%f,%d,%d\n", x, y, i, i%11); kind == satellite.Cloud {
				cloudyPlots++
			}
		}
	}
	f.Write("plots.csv", plots)
	f.raster("lidar.tif", scene.Grid, spectrum, "h")
	s := f.load("covariates.rasters=[]", "covariates.landsat='"+path+"'", "map.resolution=1000")
	f.counted(s, "LiDAR sites under cloud", census[satellite.Cloud])
	f.counted(s, "LiDAR sites without a covariate", census[satellite.Fill])
	f.counted(s, "plots under cloud", cloudyPlots)
	f.equal([]any{s.LiDAR.Rows(), s.LiDAR.CovariateNames}, []any{census[satellite.Clear], satellite.Names})
	cloudyArea := float64(census[satellite.Cloud]) * scene.Grid.CellArea() / 1e6
	hasEachKind := census[satellite.Clear]*census[satellite.Fill]*census[satellite.Cloud] > 0
	if share := float64(s.LeftOut["pixels under cloud"]) / cloudyArea; !hasEachKind || share < 0.97 || share > 1.03 {
		t.Errorf("%v of the cloud is counted in the map; the scene has %v", share, census)
	}
}

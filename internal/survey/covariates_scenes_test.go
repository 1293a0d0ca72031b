package survey

import (
	"fmt"
	"math"
	"testing"

	"sfmap/raster"
)

// granule writes an HLS granule over the forest, and returns what its files start with.
// Its counts are those of spectrum plus lift.
func (f forest) granule(day int, lift float32, fmask func(column, row int) float32) string {
	name := fmt.Sprintf("HLS.L30.T06WVS.2024%dT210000.v2.0.", day)
	for b := range 6 {
		count := func(_, column, row int) float32 { return lift + 10*spectrum(b, column, row) }
		f.covariate(fmt.Sprintf("%sB%02d.tif", name, b+2), count, "")
	}
	f.covariate(name+"Fmask.tif", func(_, column, row int) float32 { return fmask(column, row) }, "")
	return name
}

func TestScenesFillEachOthersClouds(t *testing.T) {
	const cloud, snow = 2, 16
	f := newForest(t)
	// The first scene by name lies elsewhere, in another zone, and must not decide the grid.
	for _, band := range []string{"B02", "B03", "B04", "B05", "B06", "B07", "Fmask"} {
		grid := raster.NorthUp("EPSG:32605", 7e5, 7.2e6, 30, 2, 2)
		f.raster("HLS.L30.T05WPN.2024200T210000.v2.0."+band+".tif", grid, func(_, _, _ int) float32 { return 64 }, "")
	}
	first := f.granule(200, 100, func(column, _ int) float32 { return map[int]float32{0: cloud, 1: cloud}[column] })
	f.granule(210, 300, func(column, _ int) float32 { return map[int]float32{0: snow}[column] })

	alone := f.load("covariates.rasters=[]", "covariates.scenes="+first+"Fmask.tif")
	both := f.load("covariates.rasters=[]", "covariates.scenes=HLS.*.tif")
	f.counted(alone, "pixels under cloud", 12)
	f.counted(both, "pixels under cloud", 6)
	f.counted(both, "LiDAR sites under cloud", 3*12)
	f.warned(both, "no scene saw 12.5% of the map")
	f.equal(both.Area.Grid.Same(alone.Area.Grid), true)

	// The median of two looks is their mean, and HLS's weights for brightness sum to 2.3953.
	gain := both.LiDAR.CovariateRow(both.LiDAR.Rows() - 1)[0] - alone.LiDAR.CovariateRow(alone.LiDAR.Rows() - 1)[0]
	if math.Abs(float64(gain)-0.01*2.3953) > 1e-6 {
		t.Errorf("the second scene adds %v to the brightness", gain)
	}
}

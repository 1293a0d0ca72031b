package maps

import (
	"math"
	"testing"
)

func TestTheMeanMapAddsUpToTheTotal(t *testing.T) {
	m := standMapper(t, "map.resolution=20", "map.extent=[500000,7000000,500700,7000500]") // the last 100 m have no covariate
	succeed(t, m.Make(t.Context()))
	const onEllipsoid = 1 / 0.9996 / 0.9996 // on the central meridian of UTM
	total := 0.0
	for _, v := range m.made(t, "mean") {
		if !math.IsNaN(float64(v)) {
			total += float64(v) * 0.04 * onEllipsoid
		}
	}
	got := Finished(m.Folder, m.Fit.Summary.Fit).Totals
	agb := got.Quantities[0]
	if math.Abs(got.Hectares-30*onEllipsoid)+math.Abs(got.Unmapped-5*onEllipsoid) > 1e-5 ||
		math.Abs(float64(agb.Total)/total-1) > 1e-6 || agb.TotalUnits != "Mg" ||
		agb.TotalLower >= agb.Total || agb.TotalUpper <= agb.Total {
		t.Errorf("got %+v, and the map adds up to %v", got, total)
	}
}

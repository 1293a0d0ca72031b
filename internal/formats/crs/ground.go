package crs

import "math"

// Serves reports whether a point lies within some degrees of the region that the system is meant for.
// A system that names no region serves everywhere.
func (c CRS) Serves(x, y, degrees float64) bool {
	f := c.facts()
	if !f.hasArea {
		return true
	}
	lon, lat := []float64{x}, []float64{y}
	if Convert(c, LonLat, lon, lat) != nil {
		return true
	}
	west, south, east, north := f.area[0], f.area[1], f.area[2], f.area[3]
	if east < west { // across the antimeridian
		east += 360
	}
	eastward := math.Mod(lon[0]-west+degrees+720, 360)
	return eastward <= east-west+2*degrees && lat[0] >= south-degrees && lat[0] <= north+degrees
}

// Distortion returns the largest relative error of a short distance along either axis of a projection,
// at a point. It is NaN where the point has no place on Earth.
func (c CRS) Distortion(x, y float64) float64 {
	const step, earthRadius, radian = 100.0, 6371e3, math.Pi / 180
	lon, lat := []float64{x, x + step, x}, []float64{y, y, y + step}
	if Convert(c, LonLat, lon, lat) != nil {
		return math.NaN()
	}
	worst := 0.0
	for i := 1; i <= 2; i++ {
		north, east := math.Sin((lat[i]-lat[0])*radian/2), math.Sin((lon[i]-lon[0])*radian/2)
		haversine := north*north + math.Cos(lat[0]*radian)*math.Cos(lat[i]*radian)*east*east
		ground := 2 * earthRadius * math.Asin(math.Sqrt(haversine))
		worst = max(worst, math.Abs(step*c.Unit()/ground-1))
	}
	return worst
}

package crs

import "math"

// AreaScales returns, at each point of a projection in metres, the area on the ellipsoid of one square metre of the
// projection. It is 1 where the point has no place on Earth.
func (c CRS) AreaScales(x, y []float64) []float64 {
	const step = 50.0 // metres
	var lon, lat []float64
	for i := range x {
		lon, lat = append(lon, x[i]-step, x[i]+step, x[i], x[i]), append(lat, y[i], y[i], y[i]-step, y[i]+step)
	}
	onEarth := c != "" && !c.IsLocal() && Convert(c, LonLat, lon, lat) == nil
	chord := func(i int) (d [3]float64) {
		from, to := geocentric(lon[i], lat[i]), geocentric(lon[i+1], lat[i+1])
		return [3]float64{to[0] - from[0], to[1] - from[1], to[2] - from[2]}
	}
	scales := make([]float64, len(x))
	for i := range scales {
		a, b := chord(4*i), chord(4*i+2)
		area := math.Hypot(math.Hypot(a[1]*b[2]-a[2]*b[1], a[2]*b[0]-a[0]*b[2]), a[0]*b[1]-a[1]*b[0])
		scales[i] = 1
		if onEarth && area > 0 {
			scales[i] = area / (4 * step * step)
		}
	}
	return scales
}

// geocentric returns a place on the ellipsoid of WGS 84, in metres from its centre.
func geocentric(lon, lat float64) [3]float64 {
	const radius, squaredEccentricity, radian = 6378137, 6.69437999014e-3, math.Pi / 180
	sinLon, cosLon := math.Sincos(lon * radian)
	sinLat, cosLat := math.Sincos(lat * radian)
	normal := radius / math.Sqrt(1-squaredEccentricity*sinLat*sinLat)
	return [3]float64{normal * cosLat * cosLon, normal * cosLat * sinLon, normal * (1 - squaredEccentricity) * sinLat}
}

package survey

import (
	"math"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// mostDistortion is the error in distances, and so in ranges and areas, beyond which a projection is not used.
const mostDistortion = 0.1

// sourceSystem returns the CRS of a LiDAR file, and refuses coordinates that cannot be in it.
func sourceSystem(c observations.Clues, log *message.Log) (crs.CRS, error) {
	const margin = 8 // degrees: people use a UTM zone well beyond its borders
	c.Section = "lidar"
	system, err := c.Choose(log)
	if err != nil || system.Geographic() || system.IsLocal() {
		return system, err
	}
	b := c.Bounds
	x, y := b.Center()
	switch {
	case (observations.InDegrees(b) || observations.InDegrees(observations.Swapped(b))) && (c.Degrees || b.Diagonal() < 10):
		return "", message.Inputf("%s: is taken to be in %s, but its x runs from %.6g to %.6g, "+
			"which looks like degrees and not metres: %s",
			c.Path, system.Name(), b[0], b[2], c.HowToState(string(crs.LonLat)))
	case system.Serves(x, y, margin):
	case system.Serves(y, x, 1):
		return "", message.Inputf("%s: its coordinates (%v) lie outside the region of %s, "+
			"and would lie inside if x and y were swapped. "+
			"Give the easting as x and the northing as y, or correct the CRS", c.Path, b, system.Name())
	default:
		log.Warnf("%s: its coordinates (%v) lie far outside the region of %s. Check that this is its CRS",
			c.Path, b, system.Name())
	}
	return system, nil
}

// chooseFrame sets the CRS of the maps, and returns that of the model, for LiDAR within a box of d.Source.
func (d *LiDAR) chooseFrame(path string, b crs.Box, log *message.Log) (crs.CRS, error) {
	x, y := b.Center()
	d.MapCRS = d.Source
	stretched := !d.Source.Geographic() && d.Source.Serves(x, y, 0) && d.Source.Distortion(x, y) > mostDistortion
	if !d.Source.Geographic() && !stretched {
		return d.Source.InMetres()
	}
	lonLat, err := b.Convert(d.Source, crs.LonLat)
	if err != nil || lonLat.Empty() {
		return "", message.Inputf("%s: its coordinates (%v) in %s have no place on the Earth. Correct its CRS",
			path, b, d.Source.Name())
	}
	if stretched {
		log.Warnf("%s: %s stretches distances there by %.0f%%, so the model and the maps are in UTM",
			path, d.Source.Name(), 100*d.Source.Distortion(x, y))
	}
	lon, lat := lonLat.Center()
	if width := lonLat[2] - lonLat[0]; width*math.Cos(lat*math.Pi/180) > 30 || lonLat[3]-lonLat[1] > 30 {
		return "", message.Inputf("%s: spans too much of the globe for one UTM zone "+
			"(longitude %.4g to %.4g, latitude %.4g to %.4g). "+
			"Keep a part with region = [west, south, east, north] under [lidar], or reproject it",
			path, lonLat[0], lonLat[2], lonLat[1], lonLat[3])
	}
	d.MapCRS = crs.UTM(lon, lat)
	return d.MapCRS, nil
}

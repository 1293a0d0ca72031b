package observations

import (
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// Clues are all that tells which CRS a file's coordinates are in.
type Clues struct {
	Path       string
	Bounds     crs.Box
	Stated     crs.CRS // by the file
	Degrees    bool    // the columns are named as longitude and latitude
	Section    string  // whose crs key applies, if any
	Configured string  // that key's value
	Fallback   crs.CRS
}

// InDegrees reports whether a box could be longitudes and latitudes.
func InDegrees(b crs.Box) bool {
	return b[0] >= -180.5 && b[2] <= 360.5 && b[1] >= -90.5 && b[3] <= 90.5
}

// Swapped returns a box with x and y exchanged.
func Swapped(b crs.Box) crs.Box { return crs.Box{b[1], b[0], b[3], b[2]} }

// Choose returns the CRS, and refuses angles that are out of range.
func (c Clues) Choose(log *message.Log) (crs.CRS, error) {
	system, err := c.weigh(log)
	switch {
	case err != nil || !system.Geographic() || InDegrees(c.Bounds):
		return system, err
	case InDegrees(Swapped(c.Bounds)):
		return "", message.Inputf("%s: its latitudes run from %.6g to %.6g, so x and y look swapped. "+
			"Give the longitude as x and the latitude as y", c.Path, c.Bounds[1], c.Bounds[3])
	}
	return "", message.Inputf("%s: is taken to be in degrees (%s), but its coordinates are not (%v). "+
		"Correct those out of range, "+
		"or name the right columns with the x and y keys, or if they are metres %s",
		c.Path, system.Name(), c.Bounds, c.HowToState("EPSG:..."))
}

func (c Clues) weigh(log *message.Log) (crs.CRS, error) {
	configured, err := crs.Parse(c.Configured)
	if err != nil {
		return "", message.Inputf("%s: its crs under [%s]: %w", c.Path, c.Section, err)
	}
	degrees := InDegrees(c.Bounds)
	switch {
	// GeoJSON counts as longitude and latitude unless it says otherwise, whatever it holds.
	case configured != "" && (c.Stated == "" || c.Stated.IsLocal() || (c.Stated.Geographic() && !degrees)):
		return configured, nil
	case c.Stated != "":
		if configured != "" && !configured.Equal(c.Stated) {
			log.Warnf("%s: states %s, so crs under [%s], which says %s, is ignored. If the file is wrong, correct it there",
				c.Path, c.Stated.Name(), c.Section, configured.Name())
		}
		return c.Stated, nil
	case c.Degrees && !c.Fallback.Geographic() && (degrees || InDegrees(Swapped(c.Bounds))):
		log.Noticef("%s: states no CRS; its longitudes and latitudes are taken to be WGS 84", c.Path)
		return crs.Stated(string(crs.LonLat)), nil
	case c.Fallback != "":
		log.Noticef("%s: states no CRS, and is taken to be in the study's, %s", c.Path, c.Fallback.Name())
		return c.Fallback, nil
	case degrees && c.Bounds.Diagonal() < 20:
		return "", message.Inputf("%s: states no CRS. Its x runs from %.6g to %.6g, which looks like longitude: %s",
			c.Path, c.Bounds[0], c.Bounds[2], c.HowToState(string(crs.LonLat)))
	}
	return "", message.Inputf(`%s: states no CRS (%v): %s, or crs = "local" for metres from an origin of your own`,
		c.Path, c.Bounds, c.HowToState("EPSG:..."))
}

// HowToState tells the user how to say that the file is in the CRS with the given code.
func (c Clues) HowToState(code string) string {
	if c.Section == "" || (c.Stated != "" && !c.Stated.Geographic()) {
		return "save it in a format that states its CRS, as " + code
	}
	return `set crs = "` + code + `" under [` + c.Section + "]"
}

package pointcloud

import (
	"cmp"
	"context"
	"errors"
	"regexp"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
)

// The errors in distances beyond which the raster is not made in the cloud's own projection. National and
// continental grids err by a few per cent, and are what their users want. Mercator is only ever a web map's.
const (
	mostDistortion         = 0.1
	mostMercatorDistortion = 0.01
)

var mercator = regexp.MustCompile(`METHOD\["(?:Popular Visualisation Pseudo )?Mercator`)

// chooseCRS settles each file's CRS and unit of z, and the raster's CRS. That is the first stated one, in metres,
// or else the UTM zone where that is in degrees or would not give cells their size on the ground. Files that state
// no CRS are taken to share the first stated one.
func (j *job) chooseCRS(ctx context.Context) (err error) {
	var first statement
	for _, s := range j.sources {
		if first.crs == "" {
			first = s.statement
		}
	}
	for _, s := range j.sources {
		if s.crs == "" {
			s.statement = statement{first.crs, cmp.Or(s.zUnit, first.zUnit)}
		}
		if s.zUnit == 0 && !s.crs.Geographic() {
			s.zUnit = s.crs.Unit()
		}
		s.zUnit = cmp.Or(j.ZUnit, s.zUnit, 1)
	}
	j.cloudCRS = first.crs
	j.crs, err = first.crs.InMetres()
	if err != nil || j.crs == "" || j.crs.IsLocal() {
		return err
	}
	s, x, y := j.firstReturn(ctx)
	switch {
	case s == nil:
	case j.crs.Geographic() && !isLonLat(x, y):
		return message.Inputf("%s: x %g, y %g is no longitude and latitude, as %s would have it. Correct the CRS",
			s.path, x, y, s.crs.Name())
	case j.crs.Geographic():
		j.crs = crs.UTM(x, y)
	default:
		j.avoidDistortion(s, x, y)
	}
	return nil
}

func (j *job) avoidDistortion(s *source, x, y float64) {
	limit := mostDistortion
	if mercator.MatchString(s.crs.WKT()) {
		limit = mostMercatorDistortion
	}
	distortion, lon, lat := s.crs.Distortion(x, y), []float64{x}, []float64{y}
	if distortion > limit && s.crs.Serves(x, y, 0) && crs.Convert(s.crs, crs.LonLat, lon, lat) == nil {
		j.crs = crs.UTM(lon[0], lat[0])
		j.rep.Warnf("%s: %s stretches distances there by %.0f%%, so cells and plots would not have their size on the "+
			"ground. The raster is in %s", s.path, s.crs.Name(), 100*distortion, j.crs.Name())
	}
}

// firstReturn returns the first file with a return in the cloud's CRS, or in any degrees if that is in degrees,
// and the return's place as the file has it. It passes over files that cannot be read, which the survey reports.
func (j *job) firstReturn(ctx context.Context) (s *source, x, y float64) {
	errFound := errors.New("a return was found")
	r := &reader{job: j}
	defer r.close()
	for _, s := range j.sources {
		if !s.crs.Equal(j.cloudCRS) && (!s.crs.Geographic() || !j.cloudCRS.Geographic()) {
			continue
		}
		for _, p := range s.parts {
			err := r.asStored(p, false, func(points *las.Points) error {
				if len(points.X) == 0 {
					return ctx.Err()
				}
				x, y = points.X[0], points.Y[0]
				return errFound
			})
			if errors.Is(err, errFound) {
				return s, x, y
			}
		}
	}
	return nil, 0, 0
}

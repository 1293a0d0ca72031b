package pipeline

import (
	"sfmap/internal/crs"
	"sfmap/internal/input"
)

// spelledAs returns the frame with the earlier one's text for each system that is the same in both.
//
// GDAL has no one text for a system. PROJ keeps a cache for each thread of the operating system, and describes WGS 84
// as a datum or as an ensemble of datums by what that thread looked up first. The keys of the maps and tables hold the
// text, so it must stay as it was stored.
func spelledAs(frame, earlier input.Frame) input.Frame {
	keep := func(now, then crs.CRS) crs.CRS {
		if now.Equal(then) && now.Name() == then.Name() {
			return then
		}
		return now
	}
	frame.CRS, frame.LiDARCRS = keep(frame.CRS, earlier.CRS), keep(frame.LiDARCRS, earlier.LiDARCRS)
	frame.MapCRS = keep(frame.MapCRS, earlier.MapCRS)
	return frame
}

package raster

import (
	"encoding/xml"
	"image"
	"math"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/formats/gdal"
)

// This file makes up for what GDAL does not tell of a virtual raster (VRT), by reading its description.

// A vrtSource is one band of another raster, which fills a part of a VRT's band.
type vrtSource struct {
	band      int // of the VRT, from 0
	file      string
	fileBand  int    // from 0
	window    Window // of the VRT, as it is stored
	unchanged bool   // its numbers are neither scaled nor looked up
}

// vrtText is the part of a VRT's XML that describes its sources.
type vrtText struct {
	Bands []struct {
		Elements []struct {
			File struct {
				Name     string `xml:",chardata"`
				Relative bool   `xml:"relativeToVRT,attr"`
			} `xml:"SourceFilename"`
			Band  string `xml:"SourceBand"` // a number, or "mask,1"
			Scale string `xml:"ScaleRatio"`
			Table string `xml:"LUT"`
			To    struct {
				X      float64 `xml:"xOff,attr"`
				Y      float64 `xml:"yOff,attr"`
				Width  float64 `xml:"xSize,attr"`
				Height float64 `xml:"ySize,attr"`
			} `xml:"DstRect"`
			XMLName xml.Name
		} `xml:",any"`
	} `xml:"VRTRasterBand"`
}

// vrtSources returns the sources of a VRT, and none for any other raster.
func (f *File) vrtSources() []vrtSource {
	if f.sources != nil || f.datasets[0].Driver() != "VRT" {
		return f.sources
	}
	f.sources = []vrtSource{}
	var text vrtText
	if xml.Unmarshal([]byte(strings.ToValidUTF8(f.datasets[0].VRTText(), "?")), &text) != nil {
		f.sources = append(f.sources, vrtSource{band: -1, window: f.Grid.All()}) // any part may have data
	}
	for band, b := range text.Bands {
		for _, e := range b.Elements {
			if !strings.HasSuffix(e.XMLName.Local, "Source") {
				continue
			}
			s := vrtSource{band: band, file: e.File.Name, window: f.Grid.All(), unchanged: e.Scale+e.Table == ""}
			number, _ := strconv.Atoi(e.Band)
			if s.fileBand = number - 1; e.File.Relative {
				s.file = f.name[:strings.LastIndex(f.name, "/")+1] + s.file
			}
			if to := e.To; to.Width > 0 {
				s.window = image.Rect(int(to.X), int(to.Y), int(math.Ceil(to.X+to.Width)), int(math.Ceil(to.Y+to.Height)))
			}
			f.sources = append(f.sources, s)
		}
	}
	return f.sources
}

// sourcesMeet reports whether any source claims a part of a window, given as the file stores it.
//
// GDAL calls the blocks of a source that it cannot open empty, with no error, so its word is not enough to
// skip them. Reading them does fail.
func (f *File) sourcesMeet(w Window) bool {
	return slices.ContainsFunc(f.vrtSources(), func(s vrtSource) bool { return s.window.Overlaps(w) })
}

// sourceFault returns why a source that claims a part of a window cannot be opened, or nil. GDAL says so only the
// first time that it tries.
func (f *File) sourceFault(w Window) error {
	for _, s := range f.vrtSources() {
		if s.file != "" && s.window.Overlaps(w) {
			d, err := gdal.Open(s.file, gdal.Raster)
			if err != nil {
				return err
			}
			_ = d.Close() // nothing was written
		}
	}
	return nil
}

// copiesSignedBytes reports whether a VRT's band of bytes passes on signed ones unchanged. Before GDAL 3.7,
// gdalbuildvrt drops the mark that says they are signed.
func (f *File) copiesSignedBytes(b storedBand) bool {
	if b.CellBytes() != 1 {
		return false
	}
	first := slices.IndexFunc(f.vrtSources(), func(s vrtSource) bool { return s.band == b.index })
	if first < 0 || !f.sources[first].unchanged {
		return false
	}
	s := f.sources[first]
	d, err := gdal.Open(s.file, gdal.Raster)
	if err != nil {
		return false // it is reported if that part is needed
	}
	defer d.Close()
	_, _, bands := d.Size()
	return s.fileBand >= 0 && s.fileBand < bands && d.Band(s.fileBand).IsSignedByte()
}

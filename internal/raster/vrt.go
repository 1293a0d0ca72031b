package raster

import (
	"encoding/xml"
	"image"
	"math"
	"slices"
	"strings"

	"sfmap/internal/gdal"
)

// sourcesMeet reports whether any source of a VRT claims a part of a window, given as the file stores it.
//
// GDAL calls the blocks of a source that it cannot open empty, with no error, so its word is not enough to
// skip them. Reading them does fail, and names the source.
func (f *File) sourcesMeet(w Window) bool {
	if f.datasets[0].Driver() != "VRT" {
		return false
	}
	if f.sources == nil {
		f.sources = sourceWindows(f.datasets[0].VRTText(), f.Grid.All())
	}
	return slices.ContainsFunc(f.sources, w.Overlaps)
}

// sourceWindows returns the cells that a VRT's sources fill, each window once. A source that does not say
// may fill them all.
func sourceWindows(text string, all Window) []Window {
	windows, seen := []Window{}, map[Window]bool{}
	decoder := xml.NewDecoder(strings.NewReader(text))
	for {
		token, err := decoder.Token()
		if err != nil {
			return append(windows, all)
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "VRTDataset" {
			return windows
		}
		start, ok := token.(xml.StartElement)
		if !ok || !strings.HasSuffix(start.Name.Local, "Source") {
			continue
		}
		var source struct {
			To *struct {
				X      float64 `xml:"xOff,attr"`
				Y      float64 `xml:"yOff,attr"`
				Width  float64 `xml:"xSize,attr"`
				Height float64 `xml:"ySize,attr"`
			} `xml:"DstRect"`
		}
		w := all
		if decoder.DecodeElement(&source, &start) == nil && source.To != nil && source.To.Width > 0 {
			to := source.To
			w = image.Rect(int(to.X), int(to.Y), int(math.Ceil(to.X+to.Width)), int(math.Ceil(to.Y+to.Height)))
		}
		if !seen[w] {
			windows, seen[w] = append(windows, w), true
		}
	}
}

// copiesSignedBytes reports whether a band of a VRT passes on signed bytes unchanged. Before GDAL 3.7, gdalbuildvrt
// drops the mark that says they are signed.
func (f *File) copiesSignedBytes(b gdal.Band) bool {
	var source struct {
		File struct {
			Name     string `xml:",chardata"`
			Relative bool   `xml:"relativeToVRT,attr"`
		} `xml:"SourceFilename"`
		Band  int    `xml:"SourceBand"`
		Scale string `xml:"ScaleRatio"`
		Table string `xml:"LUT"`
	}
	if xml.Unmarshal([]byte(b.FirstByteSource()), &source) != nil || source.Scale+source.Table != "" {
		return false
	}
	name := source.File.Name
	if source.File.Relative {
		name = f.name[:strings.LastIndex(f.name, "/")+1] + name
	}
	d, err := gdal.Open(name, gdal.Raster)
	if err != nil {
		return false // it is reported if that part is needed
	}
	defer d.Close()
	_, _, bands := d.Size()
	return source.Band >= 1 && source.Band <= bands && d.Band(source.Band-1).IsSignedByte()
}

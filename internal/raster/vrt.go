package raster

import (
	"encoding/xml"
	"image"
	"math"
	"slices"
	"strings"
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

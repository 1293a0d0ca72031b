package satellite

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"sfmap/internal/host/message"
	"sfmap/raster"
)

// browserFile matches a layer of Sentinel-2 from the analytical download of the Copernicus Browser or EO Browser, such
// as 2024-07-03-00_00_2024-07-03-23_59_Sentinel-2_L2A_B04_(Raw).tiff. It captures what the scene's files start with,
// the date, the level and the layer.
var browserFile = regexp.MustCompile(`(?i)^(.*?(\d{4}-\d\d-\d\d).*Sentinel-2[_ ](L1C|L2A)[_ ])` +
	`(B\d[\dA]|SCL|Scene[_ ]classification[_ ]map)[_ ]*(?:\(Raw\)|Raw)?\.tiff?$`)

// findBrowser recognises the browsers' downloads. They hold reflectance without ESA's offset, and have no metadata.
func findBrowser(in *folder) []candidate {
	parse := func(name string) (id, band string) {
		m := browserFile.FindStringSubmatch(name)
		if m == nil {
			return "", ""
		}
		band = strings.ToUpper(m[4])
		if band[0] != 'B' {
			band = "SCL"
		}
		return m[1], band
	}
	return groupBands(in, parse, func(first string, paths map[string]string) (*product, error) {
		m := browserFile.FindStringSubmatch(first)
		p := &product{
			family: sentinel2, kind: "Level-2A", path: in.shown(m[1] + "*"), acquisition: acquisition{date: m[2]},
			sunSine: 1, saturatedCount: math.MaxInt16, calibrate: calibrateBrowser, mixedCells: true,
			quality: paths["SCL"], sky: sentinel2Sky,
		}
		if strings.EqualFold(m[3], "L1C") {
			return nil, message.Inputf("%s: is of Level-1C. Download the Level-2A product of the same day", p.path)
		}
		if lacking := p.setBands(paths, [bandCount]string(sentinel2Bands[:bandCount])); lacking != nil {
			return nil, message.Inputf("%s: the scene lacks %s. Tick them too among the raw bands of the analytical download",
				p.path, strings.Join(lacking, ", "))
		}
		if p.quality == "" {
			p.quality, p.sky = p.bands[0], func(uint16) Sky { return Clear }
		}
		return p, nil
	})
}

// calibrateBrowser sets the gains. In a file of whole numbers, the largest that it can hold is a reflectance of 1.
func calibrateBrowser(s *scene, log *message.Log) error {
	p := s.product
	if p.quality == p.bands[0] {
		log.Warnf("%s: comes without its scene classification, so cloud is not masked. "+
			"Download the layer \"Scene classification map\" with the bands", p.path)
	} else {
		s.quality.isPicture = len(s.quality.file.Bands) >= 3
	}
	for i, b := range s.bands {
		if b.packing.Floating {
			continue
		}
		p.gain[i], p.saturatedCount = 1/fullScale(b.packing), fullScale(b.packing)
		if b.packing.Bytes == 1 {
			log.Warnf("%s: has 8-bit bands, which leave a forest's red light only a few levels. "+
				"Download them as 16-bit or 32-bit TIFF", p.path)
		}
	}
	return nil
}

// fullScale returns the stored number that stands for 1 in one of the browsers' files.
func fullScale(p raster.Packing) float64 {
	switch {
	case p.Floating:
		return 1
	case p.Bytes == 1:
		return math.MaxUint8
	}
	return math.MaxUint16
}

// classColours are those in which the browsers paint the classes of SCL, as red, green and blue.
var classColours = [...][3]float64{
	{0, 0, 0}, {255, 0, 0}, {47, 47, 47}, {100, 50, 0}, {0, 160, 0}, {255, 230, 90},
	{0, 0, 255}, {128, 128, 128}, {192, 192, 192}, {255, 255, 255}, {100, 200, 255}, {255, 150, 255},
}

// readPicture returns the class whose colour is nearest in each cell of a painted scene classification.
func (b *band) readPicture(w raster.Window) ([]float32, error) {
	planes, err := b.file.ReadBands(w, []int{0, 1, 2}, nil)
	if err != nil {
		return nil, err
	}
	classes, scale := make([]float32, raster.Cells(w)), math.MaxUint8/fullScale(b.packing)
	for i := range classes {
		nearest := math.Inf(1)
		for class, colour := range classColours {
			distance := 0.0
			for k, level := range colour {
				distance += math.Abs(scale*numberOrZero(planes[k*len(classes)+i]) - level)
			}
			if distance < nearest {
				nearest, classes[i] = distance, float32(class)
			}
		}
	}
	return classes, nil
}

// numberOrZero gives a colour's level back where a no-data value of 0 has hidden it.
func numberOrZero(v float32) float64 {
	if cmp.Less(v, 0) { // NaN counts as less
		return 0
	}
	return float64(v)
}

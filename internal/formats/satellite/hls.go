package satellite

import (
	"math"
	"regexp"
	"strings"
	"time"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// hlsFile matches a file of a Harmonized Landsat and Sentinel-2 granule, such as
// HLS.L30.T15UXP.2024283T165135.v2.0.B02.tif. It captures the granule, the product, the year and day, and the band.
var hlsFile = regexp.MustCompile(`(?i)^(.*HLS\.([LS]30)\.T\w{5}\.(\d{7})(?:T\d{6})?\.v\d+\.\d+\.)(\w+)\.tiff?$`)

// hlsBands names the six bands in each product. S30's near infrared is the narrow band 8A, which matches OLI's.
var hlsBands = map[string][bandCount]string{
	"L30": {"B02", "B03", "B04", "B05", "B06", "B07"},
	"S30": {"B02", "B03", "B04", "B8A", "B11", "B12"},
}

// findHLS recognises HLS granules by the names of their bands. They need no metadata.
func findHLS(in *folder) (found []candidate) {
	granules := map[string]map[string]string{} // the files' paths, by granule and by band in upper case
	for _, name := range in.files {
		m := hlsFile.FindStringSubmatch(name)
		if m == nil {
			continue
		}
		id, kind, day, band := m[1], strings.ToUpper(m[2]), m[3], strings.ToUpper(m[4])
		if granules[id] == nil {
			paths := map[string]string{}
			granules[id] = paths
			found = append(found, candidate{id, func() (*product, error) {
				return describeHLS(in.shown(strings.TrimSuffix(id, ".")), kind, day, paths)
			}})
		}
		granules[id][band] = in.pathOf(name)
	}
	return found
}

func describeHLS(shown, kind, day string, paths map[string]string) (*product, error) {
	p := &product{
		family: hls, kind: kind, path: shown,
		sunSine: 1, fillCount: -9999, saturatedCount: math.MaxInt16,
		quality: paths["FMASK"], sky: hlsSky,
	}
	if date, err := time.Parse("2006002", day); err == nil {
		p.date = date.Format(time.DateOnly)
	}
	var lacking []string
	names := hlsBands[kind]
	for i, name := range names {
		if p.bands[i], p.gain[i] = paths[name], 1e-4; p.bands[i] == "" {
			lacking = append(lacking, name)
		}
	}
	if p.quality == "" {
		lacking = append(lacking, "Fmask")
	}
	if lacking != nil {
		return nil, message.Inputf("%s: the granule lacks %s. The tasseled cap of %s needs %s and Fmask in one folder: "+
			"download them too", shown, strings.Join(lacking, ", "), kind, table.List(names[:]))
	}
	return p, nil
}

// hlsSky reads Fmask, whose bits 1 to 4 are cloud, its surroundings, shadow and snow. Fill is 255.
func hlsSky(quality uint16) Sky {
	return skyOf(quality == 255, quality&0b1110 != 0, quality&(1<<4) != 0, false)
}

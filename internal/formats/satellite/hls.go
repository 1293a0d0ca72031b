package satellite

import (
	"cmp"
	"math"
	"regexp"
	"strings"
	"time"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// hlsForms match the files of Harmonized Landsat and Sentinel-2 under the names that NASA's services give them.
var hlsForms = []*regexp.Regexp{
	// The archive's HLS.L30.T15UXP.2024283T165135.v2.0.B02.tif, and HLS-SuPER's ...v2.0.BLUE.subset.tif.
	regexp.MustCompile(`(?i)HLS\.(?P<kind>[LS]30)\.T\w{5}\.(?P<day>\d{7})(?:T(?P<time>\d{6}))?\.v\d+\.\d+[._]` +
		`(?P<band>[a-z\d-]+)(?:[._][\w.-]+)?\.tiff?$`),
	// AppEEARS' HLSS30.020_B02_doy2023186_aid0001_33N.tif, which may have a calendar date in place of the day.
	regexp.MustCompile(`(?i)HLS(?P<kind>[LS]30)[._]\d{3}_+(?P<band>[a-z\d]+)_(?:doy)?(?P<day>\d{7,8})` +
		`(?:T?(?P<time>\d{6}))?_aid\d+\w*\.tiff?$`),
}

// hlsBands names the six bands in each product. S30's near infrared is the narrow band 8A, which matches OLI's.
var hlsBands = map[string][bandCount]string{
	"L30": {"B02", "B03", "B04", "B05", "B06", "B07"},
	"S30": {"B02", "B03", "B04", "B8A", "B11", "B12"},
}

// hlsColours are HLS-SuPER's names for the six bands, which are the same in both products.
var hlsColours = [bandCount]string{"BLUE", "GREEN", "RED", "NIR1", "SWIR1", "SWIR2"}

// An hlsName is the name of an HLS file, taken apart.
type hlsName struct {
	before, band, after string
	kind, day, time     string
}

func parseHLSName(name string) (n hlsName, ok bool) {
	for _, form := range hlsForms {
		if m := form.FindStringSubmatch(name); m != nil {
			part := func(group string) string { return strings.ToUpper(m[form.SubexpIndex(group)]) }
			at := form.FindStringSubmatchIndex(name)[2*form.SubexpIndex("band"):]
			return hlsName{name[:at[0]], part("band"), name[at[1]:], part("kind"), part("day"), part("time")}, true
		}
	}
	return n, false
}

// findHLS recognises HLS granules by the names of their bands. They need no metadata.
func findHLS(in *folder) []candidate {
	parse := func(name string) (id, band string) {
		n, ok := parseHLSName(name)
		if !ok {
			return "", ""
		}
		for i, colour := range hlsColours {
			if n.band == colour {
				n.band = hlsBands[n.kind][i]
			}
		}
		return n.before + "*" + n.after[:strings.LastIndexByte(n.after, '.')], n.band
	}
	return groupBands(in, parse, func(first string, paths map[string]string) (*product, error) {
		n, _ := parseHLSName(first)
		return describeHLS(in.shown(n.before+"*"+n.after), n, paths)
	})
}

func describeHLS(shown string, n hlsName, paths map[string]string) (*product, error) {
	p := &product{
		family: hls, kind: n.kind, path: shown, acquisition: n.acquisition(),
		sunSine: 1, fillCount: -9999, saturatedCount: math.MaxInt16,
		quality: paths["FMASK"], sky: hlsSky,
	}
	names := hlsBands[n.kind]
	lacking := p.setBands(paths, names)
	if p.quality == "" {
		lacking = append(lacking, "Fmask")
	}
	if lacking != nil {
		return nil, message.Inputf("%s: the granule lacks %s. The tasseled cap of %s needs %s and Fmask in one folder: "+
			"download them too", shown, strings.Join(lacking, ", "), n.kind, table.List(names[:]))
	}
	return p, nil
}

func (n hlsName) acquisition() acquisition {
	a, layout := acquisition{satellite: n.kind}, "2006002"
	if len(n.day) > len(layout) {
		layout = "20060102"
	}
	const midnight = "000000" // which AppEEARS writes for a whole day
	if when, err := time.Parse(layout+"150405", n.day+cmp.Or(n.time, midnight)); err == nil {
		a.date = when.Format(time.DateOnly)
		if cmp.Or(n.time, midnight) != midnight {
			a.time = when
		}
	}
	return a
}

// hlsSky reads Fmask, whose bits 1 to 4 are cloud, its surroundings, shadow and snow. Fill is 255. Bits 6 and 7 are
// both set under high aerosol, where NASA advises to discard the reflectances.
func hlsSky(quality uint16) Sky {
	return skyOf(quality == 255, quality&0b1110 != 0 || quality>>6&3 == 3, quality&(1<<4) != 0, false)
}

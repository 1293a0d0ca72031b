package satellite

import (
	"cmp"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/host/message"
)

// sentinel2Bands names the six bands and then the scene classification, SCL.
var sentinel2Bands = [bandCount + 1]string{"B02", "B03", "B04", "B08", "B11", "B12", "SCL"}

// earthSearchNames are the names that a STAC client gives the bands of Earth Search.
var earthSearchNames = map[string]string{
	"BLUE": "B02", "GREEN": "B03", "RED": "B04", "NIR": "B08", "SWIR16": "B11", "SWIR22": "B12",
}

var (
	// sentinel2File matches B02.tif and T33XWJ_20220413T150759_B02_10m.jp2 alike. It captures what the scene's files
	// start with, the band, and the size of its cells.
	sentinel2File = regexp.MustCompile(
		`(?i)^(|.*[_.-])(B0[2348]|B1[12]|SCL|blue|green|red|nir|swir16|swir22)(?:[_-](\d\d)m)?\.(?:tiff?|jp2)$`)
	// landsatFile matches a name of Landsat's, whose band 11 is not Sentinel-2's.
	landsatFile = regexp.MustCompile(`(?i)L[COTE]0\d_L[12]`)
	// imageFolder matches the folders that lead to the bands in a SAFE product, but for the granule's own.
	imageFolder = regexp.MustCompile(`^(GRANULE|IMG_DATA|R[126]0m)$`)
)

// A sentinel2Scene is the band files that share a name, and the folder that holds the scene's metadata.
type sentinel2Scene struct {
	top      *folder
	id       string
	alone    bool                     // no other scene shares the folder, so all its metadata are this one's
	numbered bool                     // a file is named by its band's number
	files    map[string]sentinel2Band // the finest of each band
}

type sentinel2Band struct {
	path   string
	metres int // as the file's name says, or 0
}

// betterThan prefers the finer of two files of one band, and then a GeoTIFF, which is quicker to read.
func (b sentinel2Band) betterThan(other sentinel2Band) bool {
	if other.path == "" || b.metres != other.metres {
		return other.path == "" || b.metres < other.metres
	}
	return isJPEG2000(other.path) && !isJPEG2000(b.path)
}

func isJPEG2000(path string) bool { return strings.EqualFold(filepath.Ext(path), ".jp2") }

// findSentinel2 recognises Sentinel-2 scenes by the names of their bands, in the folder itself or in a SAFE tree.
func findSentinel2(in *folder) (found []candidate) {
	scenes, err := collectSentinel2(in, in, nil)
	if err != nil {
		return refusal(err)
	}
	if _, isLevel1 := in.find("MTD_MSIL1C.xml"); isLevel1 {
		return refusal(message.Inputf("%s: is a Level-1C product, which has no scene classification to mask cloud by. "+
			"Download the Level-2A product of the same day", in.shown("")))
	}
	// One or two files with a band's name make no scene. Those named like red.tif need not even be part of one.
	scenes = slices.DeleteFunc(scenes, func(s *sentinel2Scene) bool {
		if len(s.files) < 3 && s.numbered {
			found = append(found, candidate{describe: s.describe, doubtful: true})
		}
		return len(s.files) < 3
	})
	if _, hasMetadata := in.find("MTD_MSIL2A.xml"); hasMetadata && len(scenes) == 0 {
		scenes = append(scenes, &sentinel2Scene{top: in}) // which describe refuses, with the bands that it lacks
	}
	for _, s := range scenes {
		s.alone = len(scenes) == 1
		found = append(found, candidate{id: s.id, describe: s.describe})
	}
	return found
}

func isOfOtherMission(name string) bool {
	_, isHLS := parseHLSName(name)
	return isHLS || landsatFile.MatchString(name) || browserFile.MatchString(name)
}

func refusal(err error) []candidate {
	return []candidate{{describe: func() (*product, error) { return nil, err }}}
}

// collectSentinel2 adds the bands in a folder, and in the image folders below it, to the scenes that they belong to.
func collectSentinel2(top, in *folder, scenes []*sentinel2Scene) ([]*sentinel2Scene, error) {
	for _, name := range in.files {
		m := sentinel2File.FindStringSubmatch(name)
		if m == nil || isOfOtherMission(name) {
			continue
		}
		id, band := m[1], strings.ToUpper(m[2])
		band = cmp.Or(earthSearchNames[band], band)
		at := slices.IndexFunc(scenes, func(s *sentinel2Scene) bool { return s.id == id })
		if at < 0 {
			at, scenes = len(scenes), append(scenes, &sentinel2Scene{top: top, id: id, files: map[string]sentinel2Band{}})
		}
		scenes[at].numbered = scenes[at].numbered || band == m[2]
		metres, _ := strconv.Atoi(m[3])
		if file := (sentinel2Band{in.pathOf(name), metres}); file.betterThan(scenes[at].files[band]) {
			scenes[at].files[band] = file
		}
	}
	for _, name := range in.folders { // sorted, so R10m comes before R20m where the files' names give no size
		if isGranule := in != top && strings.HasSuffix(in.path, "GRANULE"); !isGranule && !imageFolder.MatchString(name) {
			continue
		}
		inner, err := in.enter(name)
		if err != nil {
			return nil, err
		}
		if scenes, err = collectSentinel2(top, inner, scenes); err != nil {
			return nil, err
		}
	}
	return scenes, nil
}

func (s *sentinel2Scene) describe() (*product, error) {
	p := &product{
		family: sentinel2, kind: "Level-2A", path: s.top.shown(""),
		sunSine: 1, saturatedCount: math.MaxInt16, // products mark saturation by 32767 or by 65535
		quality: s.files["SCL"].path, sky: sentinel2Sky, mixedCells: true,
	}
	if !s.alone {
		p.path = s.top.shown(s.id + "*")
	}
	isThere := func(band string) bool { return s.files[band].path != "" }
	if lacking := slices.DeleteFunc(slices.Clone(sentinel2Bands[:]), isThere); len(lacking) > 0 {
		return nil, message.Inputf("%s: the scene lacks %s. The tasseled cap needs %s of a Level-2A product: "+
			"download them too", p.path, strings.Join(lacking, ", "), strings.Join(sentinel2Bands[:], ", "))
	}
	m, err := s.readMetadata(p)
	if err != nil {
		return nil, err
	}
	for i := range p.bands {
		p.bands[i], p.gain[i] = s.files[sentinel2Bands[i]].path, 1/m.quantification
	}
	p.acquisition, p.calibrate = m.acquisition, m.settleOffset
	return p, nil
}

// readMetadata gathers what the scene's metadata files and names say, and lists those files in the product.
func (s *sentinel2Scene) readMetadata(p *product) (*sentinel2Metadata, error) {
	m := newSentinel2Metadata()
	for _, name := range s.top.files {
		if !isSentinel2Metadata(name) || !s.alone && !namedAfter(name, s.id) {
			continue
		}
		content, err := s.top.readMetadata(name)
		useful := false
		if err == nil {
			useful, err = m.parse(name, content)
		}
		if err != nil && !mayBeForeign(name) {
			return nil, message.Inputf("%s: cannot be read as Sentinel-2's metadata (%w). Download it again",
				s.top.shown(name), err)
		}
		if useful {
			p.metadata = append(p.metadata, s.top.pathOf(name))
		}
	}
	m.readPath(s.files["B02"].path)
	return m, nil
}

// sentinel2Sky reads SCL. Class 2 is dark ground or a hill's shadow, and 3 a cloud's. Classes 4 to 7 are vegetation,
// bare ground, water and unclassified ground, and 8 to 10 cloud and cirrus.
func sentinel2Sky(class uint16) Sky {
	if class == 2 {
		return Shaded
	}
	return skyOf(class == 0 || class > 11, class == 3 || class >= 8 && class <= 10, class == 11, class == 1)
}

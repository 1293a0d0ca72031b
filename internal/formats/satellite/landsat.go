package satellite

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// A landsatSensor gives a sensor's family, and its numbers for the six bands.
type landsatSensor struct {
	family *family
	bands  [bandCount]int
}

// landsatSensors is keyed by an MTL file's SENSOR_ID.
var landsatSensors = map[string]landsatSensor{
	"OLI_TIRS": {landsatOLI, [bandCount]int{2, 3, 4, 5, 6, 7}},
	"OLI":      {landsatOLI, [bandCount]int{2, 3, 4, 5, 6, 7}},
	"ETM":      {landsatETM, [bandCount]int{1, 2, 3, 4, 5, 7}},
	"ETM+":     {landsatETM, [bandCount]int{1, 2, 3, 4, 5, 7}},
	"TM":       {landsatTM, [bandCount]int{1, 2, 3, 4, 5, 7}},
}

// The groups of an MTL file. Those that Collection 1 names otherwise end in 1.
const (
	contentsGroup  = "PRODUCT_CONTENTS"
	contentsGroup1 = "PRODUCT_METADATA"
	imageGroup     = "IMAGE_ATTRIBUTES"
)

func isMTL(name string) bool { return strings.HasSuffix(strings.ToUpper(name), "MTL.TXT") }

// landsatBand matches a band's file, and captures the scene's path, row and date.
var landsatBand = regexp.MustCompile(`(?i)^L[COTE]0\d_L[12]\w\w(_\d{6}_\d{8}_)\w+_B\d+\.tiff?$`)

// findLandsat recognises Landsat scenes by their MTL files.
func findLandsat(in *folder) (found []candidate) {
	for _, name := range in.files {
		if isMTL(name) {
			found = append(found, landsatCandidate(in, name))
		}
	}
	if slices.ContainsFunc(found, func(c candidate) bool { return !landsatFile.MatchString(c.id) }) {
		return found // an MTL file that was renamed may be any band's
	}
	for _, name := range in.files {
		m := landsatBand.FindStringSubmatch(name)
		if m == nil || slices.ContainsFunc(found, func(c candidate) bool { return strings.Contains(c.id, m[1]) }) {
			continue
		}
		found = append(found, candidate{id: m[1], doubtful: true, describe: func() (*product, error) {
			return nil, message.Inputf("%s: the scene lacks its _MTL.txt file. Download that too", in.shown("*"+m[1]+"*"))
		}})
	}
	return found
}

func landsatCandidate(in *folder, mtlName string) candidate {
	c := candidate{describe: func() (*product, error) {
		s, err := readLandsat(in, mtlName)
		if err != nil {
			return nil, message.Inputf("%s: %w. %s", in.shown(mtlName), err, whatToGive)
		}
		s.path, s.metadata = in.shown(mtlName), []string{in.pathOf(mtlName)}
		return &s.product, s.locate(in)
	}}
	if isMTL(mtlName) {
		c.id = mtlName[:len(mtlName)-len("MTL.txt")]
	}
	return c
}

// A landsatScene is a product whose files are known by their names, until locate turns those into paths.
type landsatScene struct {
	product
	bandNumbers [bandCount]int
	collection  int
}

func readLandsat(in *folder, mtlName string) (*landsatScene, error) {
	content, err := in.readMetadata(mtlName)
	if err != nil {
		return nil, err
	}
	m, err := parseMTL(host.DecodeText(content))
	if err != nil {
		return nil, err
	}
	s, err := newLandsatScene(m)
	if err != nil {
		return nil, err
	}
	if _, hasLevel1 := in.find(s.bands[0]); s.collection == 1 && !hasLevel1 {
		surface := s.collection1Level2()
		if _, ok := in.find(surface.bands[0]); ok {
			return surface, nil
		}
	}
	return s, nil
}

func newLandsatScene(m mtl) (*landsatScene, error) {
	collection, err := m.number("COLLECTION_NUMBER", contentsGroup, "METADATA_FILE_INFO")
	if err != nil || collection != 1 && collection != 2 {
		return nil, errors.New("it is of neither Collection 1 nor Collection 2")
	}
	id := m.text("SENSOR_ID", imageGroup, contentsGroup1)
	sensor, known := landsatSensors[id]
	if !known {
		return nil, fmt.Errorf("its sensor is %.20q, and the tasseled cap is defined here for TM, ETM+ and OLI", id)
	}
	s := &landsatScene{bandNumbers: sensor.bands, collection: int(collection)}
	s.family, s.date = sensor.family, fmt.Sprintf("%.10s", m.text("DATE_ACQUIRED", imageGroup, contentsGroup1))
	s.satellite = m.text("SPACECRAFT_ID", imageGroup, contentsGroup1)
	s.time, _ = time.Parse(time.DateTime, fmt.Sprintf("%s %.8s", s.date, m.text("SCENE_CENTER_TIME", imageGroup, contentsGroup1)))
	s.sky = collection2Sky
	if s.collection == 1 {
		s.sky = collection1Level1Sky
	}
	level := 2
	s.topOfAtmosphere = !strings.HasPrefix(m.text("PROCESSING_LEVEL", contentsGroup), "L2")
	if s.topOfAtmosphere {
		level = 1
	}
	s.kind = fmt.Sprintf("Collection %d Level-%d", s.collection, level)
	return s, cmp.Or(s.readNames(m), s.readScaling(m))
}

func (s *landsatScene) readNames(m mtl) error {
	for i, band := range s.bandNumbers {
		s.bands[i] = m.text(fmt.Sprint("FILE_NAME_BAND_", band), contentsGroup, contentsGroup1)
		s.saturationBits |= 1 << (band - 1)
	}
	s.quality = cmp.Or(
		m.text("FILE_NAME_QUALITY_L1_PIXEL", contentsGroup),
		m.text("FILE_NAME_BAND_QUALITY", contentsGroup1))
	for _, name := range s.rasters() {
		if name == "" || strings.ContainsAny(name, `/\`) {
			return fmt.Errorf("it does not give plain file names for bands %v and the quality band", s.bandNumbers)
		}
	}
	s.saturation = m.text("FILE_NAME_QUALITY_L1_RADIOMETRIC_SATURATION", contentsGroup)
	if scene, ok := strings.CutSuffix(s.quality, "_QA_PIXEL.TIF"); ok && s.saturation == "" {
		s.saturation = scene + "_QA_RADSAT.TIF"
	}
	return nil
}

// readScaling finds how counts become reflectance. Level-2's is at the surface. Level-1's is at the top of the
// atmosphere, and has yet to be divided by the sine of the sun's elevation.
func (s *landsatScene) readScaling(m mtl) error {
	groups := []string{"LEVEL2_SURFACE_REFLECTANCE_PARAMETERS"}
	s.sunSine, s.saturatedCount = 1, math.MaxUint16
	if s.topOfAtmosphere {
		elevation, err := m.number("SUN_ELEVATION", imageGroup)
		if err != nil {
			return err
		}
		if elevation < 0.01 || elevation > 90 {
			return fmt.Errorf("the sun's elevation is %g°, and reflectance needs daylight", elevation)
		}
		groups = []string{"LEVEL1_RADIOMETRIC_RESCALING", "RADIOMETRIC_RESCALING"}
		s.sunSine = math.Sin(elevation * math.Pi / 180)
		key := fmt.Sprint("QUANTIZE_CAL_MAX_BAND_", s.bandNumbers[0]) // 255 for TM and ETM+, in every band
		if most, err := m.number(key, "LEVEL1_MIN_MAX_PIXEL_VALUE", "MIN_MAX_PIXEL_VALUE"); err == nil && most > 1 {
			s.saturatedCount = most
		}
	}
	for i, band := range s.bandNumbers {
		gain, errGain := m.number(fmt.Sprint("REFLECTANCE_MULT_BAND_", band), groups...)
		bias, errBias := m.number(fmt.Sprint("REFLECTANCE_ADD_BAND_", band), groups...)
		if err := cmp.Or(errGain, errBias); err != nil {
			return err
		}
		if gain < 1e-9 {
			return fmt.Errorf("its REFLECTANCE_MULT_BAND_%d is %g, which is no usable number", band, gain)
		}
		s.gain[i], s.bias[i] = gain, bias
	}
	return nil
}

// collection1Level2 returns the surface reflectance product that was made from a Level-1 scene of Collection 1.
// It came with that scene's MTL file, and holds reflectance × 10,000 in files named after the scene.
func (s landsatScene) collection1Level2() *landsatScene {
	scene := strings.TrimSuffix(s.quality, "_BQA.TIF")
	for i, band := range s.bandNumbers {
		s.bands[i], s.gain[i], s.bias[i] = fmt.Sprintf("%s_sr_band%d.tif", scene, band), 1e-4, 0
	}
	s.kind, s.topOfAtmosphere, s.sunSine = "Collection 1 Level-2", false, 1
	s.fillCount, s.saturatedCount = -9999, 20000
	s.quality, s.sky = scene+"_pixel_qa.tif", collection1Level2Sky
	s.saturation, s.saturationBits = scene+"_radsat_qa.tif", s.saturationBits<<1 // its bit 0 is fill
	return &s
}

// locate turns the names of the scene's files into paths. The saturation band may be absent.
func (s *landsatScene) locate(in *folder) error {
	var lacking []string
	pathOf := func(name string) string {
		path, ok := in.find(name)
		if !ok {
			lacking = append(lacking, name)
		}
		return path
	}
	for i, name := range s.bands {
		s.bands[i] = pathOf(name)
	}
	s.quality = pathOf(s.quality)
	s.saturation, _ = in.find(s.saturation)
	if lacking != nil {
		return message.Inputf("%s: the scene lacks %s. The tasseled cap needs bands %v and the quality band "+
			"beside the MTL file: download them too", s.path, table.List(lacking), s.bandNumbers)
	}
	return nil
}

// collection2Sky reads QA_PIXEL, whose bits 0 to 5 are fill, dilated cloud, cirrus, cloud, shadow and snow.
func collection2Sky(quality uint16) Sky {
	return skyOf(quality&1 != 0, quality&0b11110 != 0, quality&(1<<5) != 0, false)
}

// collection1Level1Sky reads BQA. Bit 0 is fill, bits 2 and 3 count the saturated bands and bit 4 is cloud.
// The confidences of shadow, snow and cirrus start at bits 7, 9 and 11.
func collection1Level1Sky(quality uint16) Sky {
	cloud := quality&(1<<4) != 0 || isConfident(quality, 7) || isConfident(quality, 11)
	return skyOf(quality&1 != 0, cloud, isConfident(quality, 9), quality&0b1100 != 0)
}

// collection1Level2Sky reads pixel_qa. Bit 0 is fill, bits 3 to 5 are shadow, snow and cloud, and the confidence of
// cirrus starts at bit 8.
func collection1Level2Sky(quality uint16) Sky {
	cloud := quality&(1<<3|1<<5) != 0 || isConfident(quality, 8)
	return skyOf(quality&1 != 0, cloud, quality&(1<<4) != 0, false)
}

// isConfident reports whether the two-bit confidence that starts at a bit is high.
func isConfident(quality uint16, bit int) bool { return quality>>bit&3 == 3 }

package satellite

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
)

// Names are the indices of the tasseled cap, in the order of a Scene's planes.
var Names = []string{"brightness", "greenness", "wetness"}

// A sensor gives the numbers of its blue, green, red, NIR, SWIR1 and SWIR2 bands, and each index's weights on them.
type sensor struct {
	name    string
	bands   [6]int
	weights [3][6]float64
}

var (
	// Baig et al. 2014
	oli = sensor{"OLI", [6]int{2, 3, 4, 5, 6, 7}, [3][6]float64{
		{0.3029, 0.2786, 0.4733, 0.5599, 0.5080, 0.1872},
		{-0.2941, -0.2430, -0.5424, 0.7276, 0.0713, -0.1608},
		{0.1511, 0.1973, 0.3283, 0.3407, -0.7117, -0.4559},
	}}
	// Huang et al. 2002
	etm = sensor{"ETM+", [6]int{1, 2, 3, 4, 5, 7}, [3][6]float64{
		{0.3561, 0.3972, 0.3904, 0.6966, 0.2286, 0.1596},
		{-0.3344, -0.3544, -0.4556, 0.6966, -0.0242, -0.2630},
		{0.2626, 0.2141, 0.0926, 0.0656, -0.7629, -0.5388},
	}}
	// Crist 1985
	tm = sensor{"TM", [6]int{1, 2, 3, 4, 5, 7}, [3][6]float64{
		{0.2043, 0.4158, 0.5524, 0.5741, 0.3124, 0.2303},
		{-0.1603, -0.2819, -0.4934, 0.7940, -0.0002, -0.1446},
		{0.0315, 0.2021, 0.3102, 0.1594, -0.6806, -0.6109},
	}}

	sensors = map[string]sensor{"OLI_TIRS": oli, "OLI": oli, "ETM": etm, "ETM+": etm, "TM": tm}
)

// A product is what the tasseled cap needs of an MTL file.
type product struct {
	sensor            sensor
	collection, level int
	date              string
	files             [7]string  // the six bands, then the quality band
	gain, bias        [6]float64 // reflectance = gain × count + bias
}

func newProduct(m metadata) (*product, error) {
	const contents1, contents2, image = "PRODUCT_METADATA", "PRODUCT_CONTENTS", "IMAGE_ATTRIBUTES"
	p := &product{level: 1, date: m.text("DATE_ACQUIRED", image, contents1)}
	collection, err := m.number("COLLECTION_NUMBER", contents2, "METADATA_FILE_INFO")
	if err != nil || collection != 1 && collection != 2 {
		return nil, errors.New("it is of neither Collection 1 nor Collection 2")
	}
	p.collection = int(collection)
	id := m.text("SENSOR_ID", image, contents1)
	if p.sensor = sensors[id]; p.sensor.name == "" {
		return nil, fmt.Errorf("its sensor is %.20q, and the tasseled cap is defined here for TM, ETM+ and OLI", id)
	}
	if strings.HasPrefix(m.text("PROCESSING_LEVEL", contents2), "L2") {
		p.level = 2
	}
	for i, band := range p.sensor.bands {
		p.files[i] = m.text(fmt.Sprint("FILE_NAME_BAND_", band), contents2, contents1)
	}
	p.files[6] = cmp.Or(m.text("FILE_NAME_QUALITY_L1_PIXEL", contents2), m.text("FILE_NAME_BAND_QUALITY", contents1))
	for _, name := range p.files {
		if name == "" || strings.ContainsAny(name, `/\`) {
			return nil, fmt.Errorf("it does not give plain file names for bands %v and the quality band", p.sensor.bands)
		}
	}
	return p, p.scale(m)
}

// scale finds the reflectance: Level-2's is at the surface, and Level-1's at the top of the atmosphere,
// which is divided by the sine of the sun's elevation.
func (p *product) scale(m metadata) error {
	groups, sine := []string{"LEVEL2_SURFACE_REFLECTANCE_PARAMETERS"}, 1.0
	if p.level == 1 {
		elevation, err := m.number("SUN_ELEVATION", "IMAGE_ATTRIBUTES")
		if err != nil {
			return err
		}
		if elevation < 0.01 || elevation > 90 {
			return fmt.Errorf("the sun's elevation is %g°, and reflectance needs daylight", elevation)
		}
		groups, sine = []string{"LEVEL1_RADIOMETRIC_RESCALING", "RADIOMETRIC_RESCALING"}, math.Sin(elevation*math.Pi/180)
	}
	for i, band := range p.sensor.bands {
		gain, errGain := m.number(fmt.Sprint("REFLECTANCE_MULT_BAND_", band), groups...)
		bias, errBias := m.number(fmt.Sprint("REFLECTANCE_ADD_BAND_", band), groups...)
		if err := cmp.Or(errGain, errBias); err != nil {
			return err
		}
		p.gain[i], p.bias[i] = gain/sine, bias/sine
	}
	return nil
}

// useSurfaceReflectance switches to Collection 1's Level-2 files. That product came with the MTL file
// of its Level-1 scene, and holds reflectance × 10,000 in files named after the scene.
func (p *product) useSurfaceReflectance() {
	scene := strings.TrimSuffix(p.files[6], "_BQA.TIF")
	for i, band := range p.sensor.bands {
		p.files[i], p.gain[i], p.bias[i] = fmt.Sprintf("%s_sr_band%d.tif", scene, band), 1e-4, 0
	}
	p.level, p.files[6] = 2, scene+"_pixel_qa.tif"
}

// A Sky says whether a pixel shows the ground.
type Sky uint8

// The kinds of pixel.
const (
	Clear Sky = iota
	Fill      // outside the image, or in one of its gaps
	Cloud     // cloud, cirrus or cloud shadow
)

// sky reads the quality band, whose bit 0 is fill in every product.
func (p *product) sky(quality uint16) Sky {
	high := func(bit int) bool { return quality>>bit&3 == 3 } // a two-bit confidence
	var cloud bool
	switch {
	case quality&1 != 0:
		return Fill
	case p.collection == 2: // QA_PIXEL: dilated cloud, cirrus, cloud, shadow
		cloud = quality&0x1E != 0
	case p.level == 1: // BQA: cloud, shadow, cirrus
		cloud = quality&(1<<4) != 0 || high(7) || high(11)
	default: // pixel_qa: shadow, cloud, cirrus
		cloud = quality&(1<<3|1<<5) != 0 || high(8)
	}
	if cloud {
		return Cloud
	}
	return Clear
}

// isFill reports whether a band's count stands for no measurement. Zero does, except in Collection 1's
// Level-2, where it is a reflectance.
func (p *product) isFill(count float32) bool {
	return math.IsNaN(float64(count)) || count == 0 && (p.collection != 1 || p.level != 2)
}

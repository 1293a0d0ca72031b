package satellite

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// sentinel2Metadata is what a scene's files and names say of it. Providers differ in which of them they deliver.
type sentinel2Metadata struct {
	acquisition
	baseline       float64            // the version of ESA's processing, or 0 if nothing states it
	quantification float64            // reflectance = (count + offset) / quantification
	offsets        [bandCount]float64 // as they are where the counts hold an offset at all
	listsOffsets   bool
	hasProductXML  bool // which would list them

	// asESAMadeIt is set for a source that never alters the counts: ESA, the Planetary Computer, and Earth Search's
	// collection 1. Earth Search's older collection has taken the offset out of most of its scenes.
	asESAMadeIt      bool
	olderEarthSearch bool
	firstVersion     bool // the older collection numbers a scene's versions, and this is the first
	offsetRemoved    bool // the STAC item says so, and then it is true
}

func newSentinel2Metadata() *sentinel2Metadata {
	return &sentinel2Metadata{quantification: 10000, offsets: [bandCount]float64{-1000, -1000, -1000, -1000, -1000, -1000}}
}

var (
	metadataXML = regexp.MustCompile(`(?i)(MTD_MSIL2A|MTD_TL|metadata)\.xml$`)
	// Only a JSON file with a name like these is surely the scene's. Any other may be the user's own.
	metadataJSON = regexp.MustCompile(`(?i)^(S2[A-D]_|item|stac|tileinfo)`)

	baselineInName  = regexp.MustCompile(`_N(\d\d)\.?(\d\d)(?:_|$)`)
	dateInName      = regexp.MustCompile(`_(20\d{6})(T\d{6}|_\d+_L2A)`)
	satelliteInName = regexp.MustCompile(`(?:^|[_-])(S2[A-D])_`)
	// esaName matches ESA's products and bands, which the Planetary Computer names alike, and Earth Search's collection 1.
	esaName = regexp.MustCompile(`S2[A-D]_MSIL2A_|^T\w{5}_\d{8}T\d{6}_|S2[A-D]_T\w{5}_\d{8}T\d{6}_L2A`)
	// olderEarthSearchName matches S2A_29RKH_20200219_0_L2A, and captures the version.
	olderEarthSearchName = regexp.MustCompile(`S2[A-D]_\d{1,2}[A-Z]{3}_\d{8}_(\d+)_L2A`)
)

// offsetBandIDs are the six bands as BOA_ADD_OFFSET numbers them: from 0, with band 8A after band 8.
var offsetBandIDs = []string{"1", "2", "3", "7", "11", "12"}

func isJSON(name string) bool { return strings.EqualFold(filepath.Ext(name), ".json") }

func isSentinel2Metadata(name string) bool { return metadataXML.MatchString(name) || isJSON(name) }

// mayBeForeign reports whether a file that cannot be parsed may have nothing to do with the scene.
func mayBeForeign(name string) bool { return isJSON(name) && !metadataJSON.MatchString(name) }

// parse takes in one metadata file, and reports whether it is of a kind that describes a scene.
func (m *sentinel2Metadata) parse(name string, content []byte) (useful bool, err error) {
	content = bytes.TrimPrefix(content, []byte("\ufeff"))
	if isJSON(name) {
		return m.parseJSON(content)
	}
	return true, m.parseXML(content)
}

// parseXML reads the metadata of a product or of its granule, wherever in the document their elements stand.
func (m *sentinel2Metadata) parseXML(content []byte) error {
	decoder := xml.NewDecoder(bytes.NewReader(content))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // what is read is ASCII
	var element xml.StartElement
	var text []byte
	for elements := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && elements > 0 {
			return nil
		} else if errors.Is(err, io.EOF) {
			return errors.New("it holds no XML")
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			element, text, elements = t, text[:0], elements+1
		case xml.CharData:
			text = append(text, t...)
		case xml.EndElement:
			if err := m.readElement(element, strings.TrimSpace(string(text))); err != nil {
				return err
			}
			element = xml.StartElement{}
		}
	}
}

func (m *sentinel2Metadata) readElement(element xml.StartElement, text string) (err error) {
	number := func(least, most float64) (float64, error) {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || !(x >= least && x <= most) {
			return 0, fmt.Errorf("its %s is %.40q, which is no usable number", element.Name.Local, text)
		}
		return x, nil
	}
	switch element.Name.Local {
	case "PROCESSING_BASELINE":
		m.baseline, err = number(0, 100)
	case "BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE":
		m.quantification, err = number(1, 1e6)
		m.hasProductXML = true
	case "BOA_ADD_OFFSET":
		for _, attribute := range element.Attr {
			if band := slices.Index(offsetBandIDs, attribute.Value); attribute.Name.Local == "band_id" && band >= 0 {
				m.offsets[band], err = number(-math.MaxUint16, math.MaxUint16)
				m.listsOffsets = true
			}
		}
	case "PRODUCT_START_TIME", "SENSING_TIME":
		m.readTime(text)
	case "PRODUCT_URI", "TILE_ID":
		m.readProductName(text)
	}
	return err
}

// parseJSON reads a STAC item, or the tileInfo.json of the open data on AWS.
func (m *sentinel2Metadata) parseJSON(content []byte) (useful bool, err error) {
	var item struct {
		ID          string         `json:"id"`
		ProductName string         `json:"productName"`
		Properties  map[string]any `json:"properties"`
	}
	if err := json.Unmarshal(content, &item); err != nil {
		return false, err
	}
	text := func(key string) string { return fmt.Sprint(item.Properties[key]) } // a version may be text or a number
	for _, key := range []string{"s2:processing_baseline", "sentinel:processing_baseline", "processing:version"} {
		if baseline, err := strconv.ParseFloat(text(key), 64); err == nil && baseline >= 2 && baseline < 100 {
			m.baseline = cmp.Or(m.baseline, baseline)
		}
	}
	for _, key := range []string{"earthsearch:boa_offset_applied", "sentinel:boa_offset_applied"} {
		m.offsetRemoved = m.offsetRemoved || strings.EqualFold(text(key), "true")
		m.olderEarthSearch = m.olderEarthSearch || item.Properties[key] != nil && !esaName.MatchString(item.ID)
	}
	m.readTime(text("datetime"))
	m.readProductName(text("s2:product_uri"))
	m.readProductName(item.ProductName)
	m.readName(item.ID)
	return item.Properties != nil || item.ProductName != "", nil
}

// readPath takes what is still unknown from the names in a band's path, up to that of the scene's own folder.
func (m *sentinel2Metadata) readPath(path string) {
	const safeDepth = 6 // NAME.SAFE/GRANULE/L2A_.../IMG_DATA/R10m/band.jp2
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	names, depth := strings.Split(filepath.ToSlash(path), "/"), 2
	if slices.Contains(names, "IMG_DATA") {
		depth, m.asESAMadeIt = safeDepth, true
	}
	for _, name := range slices.Backward(names[max(0, len(names)-depth):]) {
		m.readName(name)
	}
}

func (m *sentinel2Metadata) readName(name string) {
	m.readProductName(name)
	if date := dateInName.FindStringSubmatch(name); date != nil {
		m.readTime(date[1] + date[2])
	}
	if version := olderEarthSearchName.FindStringSubmatch(name); version != nil {
		m.olderEarthSearch, m.firstVersion = true, version[1] == "0"
	}
	m.asESAMadeIt = m.asESAMadeIt || esaName.MatchString(name)
}

func (m *sentinel2Metadata) readProductName(name string) {
	if digits := baselineInName.FindStringSubmatch(name); digits != nil && m.baseline == 0 {
		m.baseline, _ = strconv.ParseFloat(digits[1]+"."+digits[2], 64)
	}
	if satellite := satelliteInName.FindStringSubmatch(name); satellite != nil {
		m.satellite = cmp.Or(m.satellite, satellite[1])
	}
}

// readTime takes the date, and the time if it follows, from the start of a text, unless they are known already.
func (m *sentinel2Metadata) readTime(text string) {
	for _, layout := range []string{"2006-01-02T15:04:05", "20060102T150405", time.DateOnly, "20060102"} {
		when, err := time.Parse(layout, text[:min(len(text), len(layout))])
		if err != nil {
			continue
		}
		m.date = cmp.Or(m.date, when.Format(time.DateOnly))
		if strings.Contains(layout, "T") && m.time.IsZero() {
			m.time = when
		}
		return
	}
}

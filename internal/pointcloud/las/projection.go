package las

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

// The identifiers of the projection records. The last three are GeoTIFF's tags too.
const (
	recordWKT     = 2112
	recordKeys    = 34735
	recordDoubles = 34736
	recordText    = 34737
)

// maxRecord bounds a projection record, far above any real one.
const maxRecord = 1 << 16

// The feet, in metres.
const (
	Foot       = 0.3048
	SurveyFoot = 1200.0 / 3937
)

// A Projection is what a file says of its CRS: well-known text, GeoTIFF keys, both or neither.
type Projection struct {
	WKT                 string
	keys, doubles, text []byte
}

// read takes the projection from count variable-length records, which lie between two offsets.
func (p *Projection) read(source io.ReaderAt, at, end int64, count uint32, extended bool) error {
	head := make([]byte, 54)
	if extended {
		head = make([]byte, 60)
	}
	// Writers miscount their records; one that does not fit ends the list.
	for ; count > 0 && at+int64(len(head)) <= end; count-- {
		if n, err := source.ReadAt(head, at); n < len(head) {
			return fmt.Errorf("reading the record at byte %d: %w", at, err)
		}
		at += int64(len(head))
		length := uint64(le.Uint16(head[20:]))
		if extended {
			length = le.Uint64(head[20:])
		}
		if length > uint64(end-at) {
			break
		}
		if bytes.HasPrefix(head[2:18], []byte("LASF_Projection")) && length > 0 && length <= maxRecord {
			content := make([]byte, length)
			if n, err := source.ReadAt(content, at); n < len(content) {
				return fmt.Errorf("reading the CRS at byte %d: %w", at, err)
			}
			p.keep(le.Uint16(head[18:]), content)
		}
		at += int64(length)
	}
	return nil
}

func (p *Projection) keep(id uint16, content []byte) {
	switch id {
	case recordWKT:
		p.WKT = string(bytes.Trim(content, "\x00 \r\n"))
	case recordKeys:
		p.keys = content
	case recordDoubles:
		p.doubles = content
	case recordText:
		p.text = content
	}
}

// key returns the value of a GeoTIFF key that holds a code, or zero.
func (p *Projection) key(id uint16) uint16 {
	for at := 8; at+8 <= len(p.keys); at += 8 {
		if le.Uint16(p.keys[at:]) == id && le.Uint16(p.keys[at+2:]) == 0 {
			return le.Uint16(p.keys[at+6:])
		}
	}
	return 0
}

var verticalUnit = regexp.MustCompile(`(?s)VERT(?:_CS|CRS)\[.*?UNIT\["[^"]*",\s*([0-9.]+)`)

// VerticalUnit returns the metres in a unit of z, or zero where the file does not say.
func (p *Projection) VerticalUnit() float64 {
	if m := verticalUnit.FindStringSubmatch(p.WKT); m != nil {
		unit, _ := strconv.ParseFloat(m[1], 64)
		return unit
	}
	const verticalCRSKey, verticalUnitKey = 4096, 4099
	// EPSG's codes for the three units, and for NAVD88 heights in each.
	metres := map[uint16]float64{9001: 1, 9002: Foot, 9003: SurveyFoot, 5703: 1, 8228: Foot, 6360: SurveyFoot}
	if unit := metres[p.key(verticalUnitKey)]; unit != 0 {
		return unit
	}
	return metres[p.key(verticalCRSKey)]
}

// GeoTIFF returns an image of one pixel that carries the file's GeoTIFF keys, or nil if it has none.
// Reading the CRS from that leaves the keys' many forms, user-defined projections among them, to GDAL.
func (p *Projection) GeoTIFF() []byte {
	if len(p.keys) < 16 {
		return nil
	}
	// Some writers pad the directory with empty keys, and count them.
	keys := bytes.Clone(p.keys[:8])
	for at := 8; at+8 <= len(p.keys); at += 8 {
		if le.Uint16(p.keys[at:]) != 0 {
			keys = append(keys, p.keys[at:at+8]...)
		}
	}
	le.PutUint16(keys[6:], uint16(len(keys)/8-1))

	const ascii, short, double, dataAt = 2, 3, 12, 256
	var entries []byte
	data := make([]byte, 8) // the pixel
	add := func(tag, kind uint16, count int, value uint32) {
		entries = le.AppendUint32(le.AppendUint32(le.AppendUint16(le.AppendUint16(entries, tag), kind), uint32(count)), value)
	}
	addArray := func(tag, kind uint16, size int, content []byte) {
		if len(content) >= 8 {
			add(tag, kind, len(content)/size, uint32(dataAt+len(data)))
			data = append(data, content...)
		}
	}
	// Width, height, bits per sample, photometric interpretation, and the strip's place and length.
	for _, field := range [][2]uint16{{256, 1}, {257, 1}, {258, 8}, {262, 1}, {273, dataAt}, {279, 1}} {
		add(field[0], short, 1, uint32(field[1]))
	}
	addArray(recordKeys, short, 2, keys)
	addArray(recordDoubles, double, 8, p.doubles)
	if len(p.text) > 0 { // LAS ends each string with a zero, and GeoTIFF with a bar
		addArray(recordText, ascii, 1, append(bytes.ReplaceAll(p.text, []byte{0}, []byte("|")), "|||||||\x00"...))
	}
	image := make([]byte, dataAt)
	copy(image, append(le.AppendUint16([]byte("II*\x00\x08\x00\x00\x00"), uint16(len(entries)/12)), entries...))
	return append(image, data...)
}

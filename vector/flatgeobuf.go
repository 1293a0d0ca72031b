package vector

import (
	"encoding/binary"
	"os"
	"slices"
)

// FlatGeobuf allows a feature without a geometry, but some releases of GDAL leave such a feature out when they write.
// So it is written with a stand-in, which is then struck from the file.

// standIn returns a small geometry of the layer's type that lies within the layer's extent.
func (w writer) standIn() []byte {
	i := slices.IndexFunc(w.layer.Features, Feature.hasGeometry)
	if i < 0 {
		return pointWKB(0, 0)
	}
	first := w.layer.Features[i]
	if first.Point != nil {
		return first.wkb()
	}
	outer := first.Polygons[0][0]
	dot := Ring{X: slices.Repeat(outer.X[:1], 4), Y: slices.Repeat(outer.Y[:1], 4)}
	return multiPolygonWKB([]Polygon{{dot}})
}

// clearStandIns takes the stand-ins out of a FlatGeobuf file without an index.
//
// After eight magic bytes come the header and the features, each a FlatBuffer led by its size. A buffer starts with the
// offset of its table, and the table with the distance back to its list of fields. That list has two sizes and then
// the offset of each field, of which the geometry is the first. An offset of zero means that the field is absent.
func (w writer) clearStandIns(path string) error {
	if !slices.ContainsFunc(w.layer.Features, func(f Feature) bool { return !f.hasGeometry() }) {
		return nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	const magic, word = 8, 4
	number := func(b []byte) int { return int(int32(binary.LittleEndian.Uint32(b))) }
	rest := content[min(magic, len(content)):]
	for i := -1; i < len(w.layer.Features); i++ {
		if len(rest) < word || len(rest) < word+number(rest) {
			return errIncomplete
		}
		buffer := rest[word:][:number(rest)]
		if i >= 0 && !w.layer.Features[i].hasGeometry() {
			table := number(buffer)
			fields := table - number(buffer[table:])
			binary.LittleEndian.PutUint16(buffer[fields+word:], 0)
		}
		rest = rest[word+len(buffer):]
	}
	return os.WriteFile(path, content, 0o666)
}

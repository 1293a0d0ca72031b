package las

import "bytes"

// GeoTIFF returns an image of one pixel that carries the keys, or nil if there are none.
// Reading the CRS from that leaves the keys' many forms, user-defined projections among them, to GDAL.
func (k GeoKeys) GeoTIFF() []byte {
	if len(k.directory) < 16 {
		return nil
	}
	// Some writers pad the directory with empty keys, and count them.
	keys := bytes.Clone(k.directory[:8])
	for at := 8; at+8 <= len(k.directory); at += 8 {
		if le.Uint16(k.directory[at:]) != 0 {
			keys = append(keys, k.directory[at:at+8]...)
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
	addArray(recordDoubles, double, 8, k.doubles)
	if len(k.text) > 0 { // LAS ends each string with a zero, and GeoTIFF with a bar
		addArray(recordText, ascii, 1, append(bytes.ReplaceAll(k.text, []byte{0}, []byte("|")), "|||||||\x00"...))
	}
	image := make([]byte, dataAt)
	copy(image, append(le.AppendUint16([]byte("II*\x00\x08\x00\x00\x00"), uint16(len(entries)/12)), entries...))
	return append(image, data...)
}

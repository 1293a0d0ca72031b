package laz

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// The variable-length record that describes a file's compression has this user and number.
const (
	RecordUser = "laszip encoded"
	RecordID   = 22204
)

// ErrUnsupported is wrapped by errors about a file that may be whole, but is of a kind that is not decoded.
var ErrUnsupported = errors.New("its kind of compression is not supported")

var le = binary.LittleEndian

// The ways in which a file's points are arranged, which the format calls compressors.
const (
	compressorUnchunked = 1
	compressorPointwise = 2
	compressorLayered   = 3
)

// variableChunks stands for the chunk size where the chunk table gives each chunk's own.
const variableChunks = 0xFFFFFFFF

// maxExtraBytes bounds the extra bytes of a record, far above any real file's. Each takes a model of its own.
const maxExtraBytes = 4096

// A Span is a stretch of a record's bytes.
type Span struct{ Offset, Size int }

func (s Span) of(record []byte) []byte { return record[s.Offset : s.Offset+s.Size] }

func (s Span) meetsAny(others []Span) bool {
	return slices.ContainsFunc(others, func(o Span) bool {
		return s.Offset < o.Offset+o.Size && o.Offset < s.Offset+s.Size
	})
}

// A part is a stretch of the records, and the way to decode it.
type part struct {
	Span
	version uint16
	newItem func() item // nil for the core of a layered point
}

// A Layout says how a file's points are compressed.
type Layout struct {
	compressor uint16
	chunkSize  uint32 // in points
	recordSize int
	parts      []part
}

// layerCount returns the number of layers in a chunk of a layered file.
func (l *Layout) layerCount() int { return pointLayers + len(l.parts) - 1 }

// leastChunk returns the bytes that any chunk with a point has.
func (l *Layout) leastChunk() int64 {
	if l.compressor == compressorLayered {
		return int64(l.recordSize + 4 + 4*l.layerCount())
	}
	return int64(l.recordSize)
}

// The types of item.
const (
	typeBytes                = 0
	typeLegacyPoint          = 6
	typeTime                 = 7
	typeColor                = 8
	typeWavePacket           = 9
	typePoint                = 10
	typeLayeredColor         = 11
	typeLayeredColorInfrared = 12
	typeLayeredWavePacket    = 13
	typeLayeredBytes         = 14
)

// itemSizes holds the bytes of each type of item, besides the extra bytes.
var itemSizes = map[uint16]int{
	typeLegacyPoint: legacyPointBytes, typeTime: 8, typeColor: 6, typeWavePacket: 29,
	typePoint: pointBytes, typeLayeredColor: 6, typeLayeredColorInfrared: 8, typeLayeredWavePacket: 29,
}

// formatItems holds the items of each point format, besides the extra bytes.
var formatItems = [...][]uint16{
	{typeLegacyPoint},
	{typeLegacyPoint, typeTime},
	{typeLegacyPoint, typeColor},
	{typeLegacyPoint, typeTime, typeColor},
	{typeLegacyPoint, typeTime, typeWavePacket},
	{typeLegacyPoint, typeTime, typeColor, typeWavePacket},
	{typePoint},
	{typePoint, typeLayeredColor},
	{typePoint, typeLayeredColorInfrared},
	{typePoint, typeLayeredWavePacket},
	{typePoint, typeLayeredColorInfrared, typeLayeredWavePacket},
}

// ParseLayout reads the content of the record that describes the compression, and checks it against the point
// format, from 0 to 10, and the size of a point's record that the file's header gives.
func ParseLayout(content []byte, format byte, recordSize int) (*Layout, error) {
	const itemsAt = 34
	if len(content) < itemsAt || len(content) < itemsAt+6*int(le.Uint16(content[32:])) {
		return nil, errors.New("the record that describes its compression is cut short")
	}
	l := &Layout{compressor: le.Uint16(content), chunkSize: le.Uint32(content[12:])}
	if l.chunkSize == 0 {
		l.chunkSize = variableChunks
	}
	coder, isLayered := le.Uint16(content[2:]), l.compressor == compressorLayered
	if coder != 0 || l.compressor < compressorUnchunked || l.compressor > compressorLayered || isLayered != (format >= 6) {
		return nil, fmt.Errorf("%w: compressor %d and coder %d, for point format %d",
			ErrUnsupported, l.compressor, coder, format)
	}
	expected, extra := formatItems[format], uint16(typeBytes)
	if isLayered {
		extra = typeLayeredBytes
	}
	errMismatch := fmt.Errorf("its compressed items do not make up point format %d with records of %d bytes",
		format, recordSize)
	items := slices.Collect(slices.Chunk(content[itemsAt:][:6*int(le.Uint16(content[32:]))], 6))
	extraBytes := 0
	for i, entry := range items {
		kind, size, version := le.Uint16(entry), int(le.Uint16(entry[2:])), le.Uint16(entry[4:])
		switch {
		case i < len(expected) && kind == expected[i] && size == itemSizes[kind]:
		case i >= len(expected) && kind == extra && size > 0:
			extraBytes += size
			if extraBytes > maxExtraBytes {
				return nil, fmt.Errorf("%w: over %d extra bytes a point", ErrUnsupported, maxExtraBytes)
			}
		default:
			return nil, errMismatch
		}
		if isLayered && (version < 2 || version > 4) || !isLayered && (version < 1 || version > 2) {
			return nil, fmt.Errorf("%w: version %d of item %d", ErrUnsupported, version, kind)
		}
		l.addItem(kind, size, version)
	}
	if len(items) < len(expected) || l.recordSize != recordSize {
		return nil, errMismatch
	}
	return l, nil
}

// addItem appends the parts of an item. A layered item has a part for each of its layers, but for the core.
func (l *Layout) addItem(kind uint16, size int, version uint16) {
	add := func(size int, newItem func() item) {
		l.parts = append(l.parts, part{Span{l.recordSize, size}, version, newItem})
		l.recordSize += size
	}
	byVersion := func(first, second func() item) {
		if version == 1 {
			second = first
		}
		add(size, second)
	}
	newColor, newBytes := func() item { return new(color) }, func() item { return new(extraBytes) }
	switch kind {
	case typeLegacyPoint:
		byVersion(func() item { return new(firstPoint) }, func() item { return new(legacyPoint) })
	case typeTime:
		byVersion(func() item { return new(firstTime) }, func() item { return &gpsTime{mayRepeat: 1} })
	case typeColor, typeLayeredColor:
		byVersion(func() item { return new(firstColor) }, newColor)
	case typeBytes:
		byVersion(func() item { return new(firstBytes) }, newBytes)
	case typeWavePacket, typeLayeredWavePacket:
		add(size, func() item { return new(wavePacket) })
	case typePoint:
		add(size, nil)
	case typeLayeredColorInfrared:
		add(6, newColor)
		add(2, func() item { return new(infrared) })
	case typeLayeredBytes:
		for range size {
			add(1, newBytes)
		}
	}
}

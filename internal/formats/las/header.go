// Package las reads point clouds in the ASPRS LAS format, versions 1.0 to 1.5 and point formats 0 to 10, be they
// plain, compressed (LAZ), or compressed and sorted into an octree (COPC).
//
// Open reads what a file says of itself, and File.Chunks cuts its points into chunks. A Reader turns a chunk into
// returns. A File holds nothing open, so each goroutine can read chunks with a Reader and a handle of its own.
package las

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"sfmap/internal/formats/laz"
)

// Signature starts every LAS and LAZ file.
const Signature = "LASF"

// The places of the header's fields.
const (
	encodingAt    = 6
	versionAt     = 24
	headerSizeAt  = 94
	startAt       = 96
	recordsAt     = 100
	formatAt      = 104
	recordSizeAt  = 105
	legacyCountAt = 107
	scaleAt       = 131
	offsetAt      = 155
	boundsAt      = 179
	shortHeader   = 227 // where it ends, up to version 1.2

	waveformsAt       = 227
	extendedStartAt   = 235
	extendedRecordsAt = 243
	countAt           = 247
	longHeader        = 375 // where it ends, in version 1.4
)

// recordSizes holds each point format's length without extra bytes.
var recordSizes = [...]int{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67}

var le = binary.LittleEndian

func float64At(b []byte, at int) float64 { return math.Float64frombits(le.Uint64(b[at:])) }

// A File is what a LAS or LAZ file says of itself.
type File struct {
	Bounds     [4]float64 // xmin, ymin, xmax, ymax as the header has them, which may be stale
	ZBounds    [2]float64 // zmin and zmax, likewise
	Scale      [3]float64 // the steps in which x, y and z are stored
	Projection Projection
	Attributes []Attribute // in the extra bytes

	minor, format      byte
	recordSize         int
	offset             [3]float64
	count, legacyCount int64 // of point records, the withheld and noise included
	start, end, size   int64 // the points lie between start and end

	layout       *laz.Layout // nil unless the points are compressed
	compression  []byte      // the record that the layout is read from
	octree       []byte      // COPC's record
	attributeEnd int         // where in a point's record the next attribute begins
	cutOff       error       // says that the records after the points are incomplete
}

// Compressed reports whether the file is LAZ.
func (f *File) Compressed() bool { return f.layout != nil }

// Open reads the header and the variable-length records of a file of the given size.
func Open(source io.ReaderAt, size int64) (*File, error) {
	h := make([]byte, longHeader)
	n, err := source.ReadAt(h, 0)
	switch major, minor := h[versionAt], h[versionAt+1]; {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case string(h[:4]) != Signature:
		return nil, fmt.Errorf("it does not start with %q, so it is not a LAS file", Signature)
	case n < shortHeader:
		return nil, fmt.Errorf("it ends after %d bytes, within its header", n)
	case major != 1 || minor > 5:
		return nil, fmt.Errorf("it is LAS %d.%d, and only 1.0 to 1.5 are read", major, minor)
	}
	f := parseHeader(h, size)
	headerSize := int64(le.Uint16(h[headerSizeAt:]))
	if err := f.check(headerSize); err != nil {
		return nil, err
	}
	if err := f.readRecords(source, headerSize, le.Uint32(h[recordsAt:])); err != nil {
		return nil, err
	}
	if f.minor >= 3 && headerSize >= extendedStartAt {
		f.endPointsAt(source, le.Uint64(h[waveformsAt:]))
	}
	if f.minor >= 4 && headerSize >= longHeader {
		if count := le.Uint64(h[countAt:]); count > 0 {
			f.count = int64(min(count, math.MaxInt64))
		}
		start, count := le.Uint64(h[extendedStartAt:]), le.Uint32(h[extendedRecordsAt:])
		if err := f.readExtendedRecords(source, start, count); err != nil {
			return nil, err
		}
	}
	const compressedBits = 0xC0
	if h[formatAt]&compressedBits == 0 {
		return f, nil
	}
	if f.compression == nil {
		return nil, errors.New("it is marked as compressed, and lacks the record that says how")
	}
	f.layout, err = laz.ParseLayout(f.compression, f.format, f.recordSize)
	return f, err
}

func parseHeader(h []byte, size int64) *File {
	const formatBits, wktBit = 0x3F, 1 << 4
	f := &File{
		minor: h[versionAt+1], format: h[formatAt] & formatBits, recordSize: int(le.Uint16(h[recordSizeAt:])),
		legacyCount: int64(le.Uint32(h[legacyCountAt:])), start: int64(le.Uint32(h[startAt:])), end: size, size: size,
	}
	f.count = f.legacyCount
	f.Projection.TextRules = h[encodingAt]&wktBit != 0
	for axis := range 3 {
		f.Scale[axis], f.offset[axis] = float64At(h, scaleAt+8*axis), float64At(h, offsetAt+8*axis)
	}
	for axis := range 2 { // the header has each maximum before its minimum
		f.Bounds[axis], f.Bounds[2+axis] = float64At(h, boundsAt+16*axis+8), float64At(h, boundsAt+16*axis)
	}
	f.ZBounds = [2]float64{float64At(h, boundsAt+40), float64At(h, boundsAt+32)}
	return f
}

func (f *File) check(headerSize int64) error {
	for axis, scale := range f.Scale {
		if !(math.Abs(scale) > 0 && math.Abs(scale) <= 1e6 && math.Abs(f.offset[axis]) <= 1e12) {
			return fmt.Errorf("its header gives %c a scale of %g and an offset of %g", "xyz"[axis], scale, f.offset[axis])
		}
	}
	switch {
	case int(f.format) >= len(recordSizes):
		return fmt.Errorf("it has point format %d, and only 0 to 10 exist", f.format)
	case f.recordSize < recordSizes[f.format]:
		return fmt.Errorf("its records have %d bytes, where point format %d needs %d",
			f.recordSize, f.format, recordSizes[f.format])
	case headerSize < shortHeader || f.start < headerSize || f.start > f.size:
		return fmt.Errorf("its header of %d bytes puts the points at byte %d of %d", headerSize, f.start, f.size)
	}
	return nil
}

// readAt fills buffer from an offset of source.
func readAt(source io.ReaderAt, buffer []byte, offset int64) error {
	if n, err := source.ReadAt(buffer, offset); n < len(buffer) {
		return fmt.Errorf("reading at byte %d: %w", offset, err)
	}
	return nil
}

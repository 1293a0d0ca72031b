// Package las reads point clouds in the ASPRS LAS format, versions 1.0 to 1.4, point formats 0 to 10.
package las

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// Signature starts every LAS and LAZ file.
const Signature = "LASF"

// ErrCompressed is returned for a LAZ file.
var ErrCompressed = errors.New("the points are compressed (LAZ)")

const (
	shortHeader = 227 // bytes, up to version 1.2
	longHeader  = 375 // bytes, in version 1.4
)

// recordSizes holds each point format's length without extra bytes.
var recordSizes = [...]int{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67}

var le = binary.LittleEndian

// A File is a LAS file whose header has been read and checked against its size.
type File struct {
	Count      int64 // of point records, the withheld and noise included
	Projection Projection

	source        io.ReaderAt
	minor, format byte
	start         int64
	recordSize    int
	scale, offset [3]float64
}

// Open reads the header and the projection records of a file of the given size.
func Open(source io.ReaderAt, size int64) (*File, error) {
	h := make([]byte, longHeader)
	n, err := source.ReadAt(h, 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case string(h[:4]) != Signature:
		return nil, fmt.Errorf("it does not start with %q, so it is not a LAS file", Signature)
	case n < shortHeader:
		return nil, fmt.Errorf("it ends after %d bytes, within its header", n)
	case h[104]&0xC0 != 0:
		return nil, ErrCompressed
	case h[24] != 1 || h[25] > 4:
		return nil, fmt.Errorf("it is LAS %d.%d, and only 1.0 to 1.4 are read", h[24], h[25])
	}
	f := &File{
		source: source, minor: h[25], format: h[104], start: int64(le.Uint32(h[96:])),
		recordSize: int(le.Uint16(h[105:])), Count: int64(le.Uint32(h[107:])),
	}
	for axis := range 3 {
		f.scale[axis] = math.Float64frombits(le.Uint64(h[131+8*axis:]))
		f.offset[axis] = math.Float64frombits(le.Uint64(h[155+8*axis:]))
	}
	headerSize := int64(le.Uint16(h[94:]))
	extended := f.minor == 4 && headerSize >= longHeader
	if count := le.Uint64(h[247:]); extended && count > 0 {
		f.Count = int64(min(count, math.MaxInt64))
	}
	if err := f.check(headerSize, size); err != nil {
		return nil, err
	}
	if err := f.Projection.read(source, headerSize, f.start, le.Uint32(h[100:]), false); err != nil {
		return nil, err
	}
	if extended {
		err = f.Projection.read(source, int64(min(le.Uint64(h[235:]), uint64(size))), size, le.Uint32(h[243:]), true)
	}
	return f, err
}

func (f *File) check(headerSize, size int64) error {
	for axis, scale := range f.scale {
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
	case headerSize < shortHeader || f.start < headerSize || f.start > size:
		return fmt.Errorf("its header of %d bytes puts the points at byte %d of %d", headerSize, f.start, size)
	}
	if room := (size - f.start) / int64(f.recordSize); f.Count > room {
		return fmt.Errorf("it is truncated: its header claims %d points, and there is room for %d", f.Count, room)
	}
	return nil
}

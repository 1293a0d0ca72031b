package las

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"sfmap/internal/formats/laz"
)

// plainChunk is the number of points in a chunk of an uncompressed file.
const plainChunk = 1 << 15

// A Chunk is a run of a file's points that can be read by itself.
type Chunk = laz.Chunk

// Chunks cuts the file's points into chunks. It checks the header's count against what the file holds. A file
// with fewer points is refused. One with more is read whole, and the warnings say so.
func (f *File) Chunks(source io.ReaderAt) (chunks []Chunk, warnings []string, err error) {
	var count int64
	if f.Compressed() {
		if chunks, err = f.layout.Chunks(source, f.start, f.size, f.count); err != nil {
			return nil, nil, err
		}
		if f.cutOff != nil {
			return nil, nil, f.cutOff
		}
		for _, c := range chunks {
			count += c.Points
		}
	} else {
		if count, warnings, err = f.countRecords(source); err != nil {
			return nil, nil, err
		}
		for first := int64(0); first < count; first += plainChunk {
			n, size := min(plainChunk, count-first), int64(f.recordSize)
			chunks = append(chunks, Chunk{Offset: f.start + first*size, Size: n * size, Points: n})
		}
	}
	switch {
	case count == f.count:
	case count < f.count && (count != f.legacyCount || count == 0):
		return nil, nil, fmt.Errorf("it is truncated: its header claims %d points, and there is room for %d", f.count, count)
	default:
		warnings = append(warnings, fmt.Sprintf("its header counts %d points, and it holds %d. All %[2]d are read; "+
			"check that the program that wrote it had finished", f.count, count))
	}
	return chunks, warnings, nil
}

// countRecords returns how many point records an uncompressed file holds. Bytes after those that the header
// counts may be more points, as when a writer failed to update the count, or padding, or something else.
func (f *File) countRecords(source io.ReaderAt) (count int64, warnings []string, err error) {
	if f.cutOff != nil {
		warnings = append(warnings, f.cutOff.Error()+". They may have stated its CRS: copy it again")
	}
	size := int64(f.recordSize)
	room := (f.end - f.start) / size
	if room <= f.count {
		return room, warnings, nil
	}
	if r, fits, _ := readHead(source, f.start+f.count*size, f.size, extendedHead); fits && r.named() {
		return f.count, warnings, nil // a record that the header does not mention
	}
	// Padding at the very end is left out, since zeros would be points at the file's offset.
	room, err = f.withoutPadding(source, room)
	if err != nil || room == f.count {
		return f.count, warnings, err
	}
	counted, errCounted := f.sampleRecords(source, 0, f.count)
	surplus, errSurplus := f.sampleRecords(source, f.count, room)
	if err := errors.Join(errCounted, errSurplus); err != nil {
		return 0, nil, err
	}
	if together(append(counted, surplus...), f.Scale) {
		return room, warnings, nil
	}
	return f.count, append(warnings, fmt.Sprintf("its header counts %d points, and it has room for %d. The rest does "+
		"not look like points, and is not read; if points are missing, export it again", f.count, room)), nil
}

// withoutPadding returns the number of records up to the last one that is not all the same byte, but at least
// the header's count.
func (f *File) withoutPadding(source io.ReaderAt, room int64) (int64, error) {
	size := int64(f.recordSize)
	buffer := make([]byte, runBytes/size*size)
	for room > f.count {
		n := min(room-f.count, int64(len(buffer))/size)
		if err := readAt(source, buffer[:n*size], f.start+(room-n)*size); err != nil {
			return 0, err
		}
		for ; n > 0; n, room = n-1, room-1 {
			if r := buffer[(n-1)*size : n*size]; !bytes.Equal(r[1:], r[:size-1]) {
				return room, nil
			}
		}
	}
	return room, nil
}

// sampleSize is how many points are looked at to judge a file without reading it.
const sampleSize = 32

// sampleRecords returns the coordinates of some records of an uncompressed file, spread evenly from first up to end.
func (f *File) sampleRecords(source io.ReaderAt, first, end int64) (places [][3]float64, err error) {
	n := min(end-first, sampleSize)
	for i := range n {
		place, err := f.placeAt(source, f.start+(first+i*(end-first-1)/max(n-1, 1))*int64(f.recordSize))
		if err != nil {
			return nil, err
		}
		places = append(places, place)
	}
	return places, nil
}

// together reports whether points lie as close as those of one cloud do. Other bytes, read as coordinates,
// scatter over the 2³² steps of each axis, or are small numbers far from the cloud.
func together(places [][3]float64, scale [3]float64) bool {
	for axis, most := range [3]float64{200e3, 200e3, 30e3} { // in the file's units
		low, high := math.Inf(1), math.Inf(-1)
		for _, p := range places {
			low, high = min(low, p[axis]), max(high, p[axis])
		}
		if high-low > min(most, math.Abs(scale[axis])*(1<<30)) {
			return false
		}
	}
	return true
}

// placeAt returns x, y and z of the uncompressed record at an offset.
func (f *File) placeAt(source io.ReaderAt, offset int64) (place [3]float64, err error) {
	var record [12]byte
	err = readAt(source, record[:], offset)
	for axis := range place {
		place[axis] = float64(int32(le.Uint32(record[4*axis:])))*f.Scale[axis] + f.offset[axis]
	}
	return place, err
}

// Sample returns x and y of a few points from all over the file. It decompresses nothing, since each chunk
// opens with a plain record. Points that cannot be read are left out.
func (f *File) Sample(source io.ReaderAt, chunks []Chunk) (x, y []float64) {
	var places [][3]float64
	if f.Compressed() {
		n := min(len(chunks), sampleSize)
		for i := range n {
			if place, err := f.placeAt(source, chunks[i*(len(chunks)-1)/max(n-1, 1)].Offset); err == nil {
				places = append(places, place)
			}
		}
	} else if len(chunks) > 0 {
		places, _ = f.sampleRecords(source, 0, int64(len(chunks)-1)*plainChunk+chunks[len(chunks)-1].Points)
	}
	for _, p := range places {
		x, y = append(x, p[0]), append(y, p[1])
	}
	return x, y
}

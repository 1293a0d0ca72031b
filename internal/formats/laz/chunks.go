package laz

import (
	"errors"
	"fmt"
	"io"
)

// A Chunk is a run of points that can be decoded by itself. It opens with its first point's record, uncompressed.
type Chunk struct {
	Offset, Size int64 // in bytes
	Points       int64

	// fileCount is the header's count of the file's points, where nothing else tells how many this chunk has.
	fileCount int64
}

// Chunks lists the chunks of a file whose point data lie between start and size, and whose header counts
// so many points. The chunks' points add up to another number if the file shows that count to be wrong.
func (l *Layout) Chunks(source io.ReaderAt, start, size, count int64) ([]Chunk, error) {
	if l.compressor == compressorUnchunked {
		if size-start < int64(l.recordSize) && count == 0 {
			return nil, nil
		}
		whole := Chunk{Offset: start, Size: size - start, Points: count, fileCount: count}
		if count == 0 {
			return nil, fmt.Errorf("its header counts 0 points, and its data hold %s", l.estimate(source, whole, 0))
		}
		return []Chunk{whole}, nil
	}
	if count == 0 && size-start <= 8 { // some writers give a file without points no table
		return nil, nil
	}
	table, err := findTable(source, start, size)
	if err != nil {
		return nil, err
	}
	chunks, err := l.readTable(source, start+8, table, size)
	if err != nil {
		return nil, fmt.Errorf("its table of chunks is damaged or cut off: %w", err)
	}
	if len(chunks) == 0 || l.chunkSize == variableChunks {
		return chunks, nil
	}
	// Chunks of a fixed size leave open how full the last is.
	last := &chunks[len(chunks)-1]
	if l.compressor == compressorLayered {
		var points [4]byte
		if err := readAt(source, points[:], last.Offset+int64(l.recordSize)); err != nil {
			return nil, err
		}
		last.Points = int64(le.Uint32(points[:]))
	} else {
		full := int64(len(chunks)-1) * int64(l.chunkSize)
		if count <= full || count > full+int64(l.chunkSize) {
			return nil, fmt.Errorf("its header counts %d points, and its chunks hold %s", count, l.estimate(source, *last, full))
		}
		last.Points, last.fileCount = count-full, count
	}
	if last.Points < 1 || last.Points > int64(l.chunkSize) {
		return nil, fmt.Errorf("it is damaged: its last chunk counts %d points, of at most %d", last.Points, l.chunkSize)
	}
	return chunks, nil
}

// findTable returns where the table of chunks begins, which is where the chunks end.
func findTable(source io.ReaderAt, start, size int64) (int64, error) {
	var pointer [8]byte
	if size-start < int64(len(pointer)) {
		return 0, errors.New("it is cut off before its points")
	}
	if err := readAt(source, pointer[:], start); err != nil {
		return 0, err
	}
	table := int64(le.Uint64(pointer[:]))
	if table == -1 { // a writer that could not go back has put it at the end
		if err := readAt(source, pointer[:], size-8); err != nil {
			return 0, err
		}
		table = int64(le.Uint64(pointer[:]))
		if table < start+8 || table > size-8 {
			return 0, errors.New("it is cut off or unfinished: it does not end with the place of its table of chunks")
		}
	}
	switch {
	case table < start+8:
		return 0, errors.New("it has no table of chunks, so the program that wrote it did not finish")
	case table > size-8:
		return 0, fmt.Errorf("it is cut off: it has %d bytes, and its table of chunks should begin at byte %d", size, table)
	}
	return table, nil
}

// readTable decodes the table, which holds each chunk's bytes and, if they vary, its points. It leaves out chunks
// without points.
func (l *Layout) readTable(source io.ReaderAt, first, table, size int64) ([]Chunk, error) {
	var head [8]byte
	if err := readAt(source, head[:], table); err != nil {
		return nil, err
	}
	version, n := le.Uint32(head[:]), int64(le.Uint32(head[4:]))
	const spare = 16 // entries for chunks without points
	if version != 0 || n > (table-first)/4+spare {
		return nil, fmt.Errorf("it has version %d, and %d chunks for %d bytes", version, n, table-first)
	}
	var (
		chunks        []Chunk
		s             stream
		errs          residuals
		points, bytes int32
	)
	s.open(source, table+8, size-table-8)
	errs.reset(2)
	at := first
	for range n {
		c := Chunk{Offset: at, Points: int64(l.chunkSize)}
		if l.chunkSize == variableChunks {
			points = s.corrected(&errs, 32, 0, points)
			c.Points = int64(uint32(points))
		}
		bytes = s.corrected(&errs, 32, 1, bytes)
		c.Size = int64(uint32(bytes))
		if err := s.check(); err != nil {
			return nil, err
		}
		at += c.Size
		if at > table {
			break
		}
		if c.Size >= l.leastChunk() && c.Points > 0 {
			chunks = append(chunks, c)
		} else if l.chunkSize == variableChunks && c.Points > 0 {
			return nil, fmt.Errorf("it gives a chunk %d points in %d bytes", c.Points, c.Size)
		}
	}
	if at > table || len(chunks) == 0 && table-at >= l.leastChunk() {
		return nil, fmt.Errorf("its chunks end at byte %d, and should at %d", at, table)
	}
	return chunks, nil
}

// estimate says how many points a pointwise file seems to hold, by decoding its last chunk until the bytes run
// out. That is no exact count, since the last few points may take less than a byte.
func (l *Layout) estimate(source io.ReaderAt, last Chunk, before int64) string {
	d, record := newPointwise(l), make([]byte, l.recordSize)
	if readAt(source, record, last.Offset) != nil || d.start(source, last, record) != nil {
		return "another number"
	}
	points := int64(1)
	for ; d.stream.unread() > 0 && d.stream.err == nil; points++ {
		d.decode(record)
	}
	return fmt.Sprint("about ", before+points)
}

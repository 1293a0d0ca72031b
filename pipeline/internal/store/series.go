package store

import (
	"bufio"
	"errors"
	"io"
	"os"
)

// An Extent describes the first rows of a series, a file of float32 rows that only grows. The series itself has no
// header: its extent is kept in the checkpoint or record that relies on it, and what lies beyond is ignored.
type Extent struct {
	Rows  int    `json:"rows"`
	Width int    `json:"width"`
	Sum   uint32 `json:"crc32c"`
}

func (e Extent) size() int64 { return 4 * int64(e.Rows) * int64(e.Width) }

func (e *Extent) add(row []float32) {
	e.Rows, e.Width, e.Sum = e.Rows+1, len(row), Sum(e.Sum, Bytes(row))
}

// ExtentOf returns the extent of a series that begins with rows.
func ExtentOf(rows [][]float32) Extent {
	var e Extent
	for _, row := range rows {
		e.add(row)
	}
	return e
}

const seriesBuffer = 1 << 18

// An Appender adds rows to a series.
type Appender struct {
	extent Extent
	file   *os.File
	buffer *bufio.Writer
}

// Append opens a series to go on from the given extent, and discards what lies beyond it.
func Append(path string, from Extent) (*Appender, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if err := f.Truncate(from.size()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &Appender{from, f, bufio.NewWriterSize(f, seriesBuffer)}, nil
}

// Add appends a row.
func (a *Appender) Add(row []float32) error {
	a.extent.add(row)
	_, err := a.buffer.Write(Bytes(row))
	return err
}

// Sync puts all rows on disk and returns their extent.
func (a *Appender) Sync() (Extent, error) {
	if err := a.buffer.Flush(); err != nil {
		return Extent{}, err
	}
	return a.extent, a.file.Sync()
}

// Close ends the writing. Rows added since the last Sync may be lost.
func (a *Appender) Close() { _ = a.file.Close() }

// A Cursor reads a series row by row, without checking it: see VerifySeries.
type Cursor struct {
	file   *os.File
	buffer *bufio.Reader
	row    []float32
}

// OpenCursor starts reading at row first.
func OpenCursor(path string, e Extent, first int) (*Cursor, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	start := Extent{Rows: first, Width: e.Width}.size()
	rest := io.NewSectionReader(f, start, e.size()-start)
	return &Cursor{f, bufio.NewReaderSize(rest, seriesBuffer), make([]float32, e.Width)}, nil
}

// Next returns the next row, which is valid until the next call.
func (c *Cursor) Next() ([]float32, error) {
	return c.row, readFull(c.buffer, c.file.Name(), Bytes(c.row))
}

// Close ends the reading.
func (c *Cursor) Close() { _ = c.file.Close() }

// VerifySeries checks that the series has the given extent.
func VerifySeries(path string, e Extent) error {
	if e.Rows == 0 {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	sum, err := SumOf(io.LimitReader(f, e.size()))
	if err == nil && sum != e.Sum {
		return Damaged(path, "its checksum is wrong")
	}
	return err
}

// ReadSeries checks a series and returns its rows.
func ReadSeries(path string, e Extent) ([][]float32, error) {
	if e.Rows == 0 {
		return nil, nil
	}
	f, length, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if e.Rows < 0 || e.Width < 0 || e.Width > 0 && length/4/int64(e.Width) < int64(e.Rows) {
		return nil, Damaged(path, "it is cut short")
	}
	values := make([]float32, e.Rows*e.Width)
	if err := readFull(f, path, Bytes(values)); err != nil {
		return nil, err
	}
	if Sum(0, Bytes(values)) != e.Sum {
		return nil, Damaged(path, "its checksum is wrong")
	}
	rows := make([][]float32, e.Rows)
	for i := range rows {
		rows[i] = values[i*e.Width : (i+1)*e.Width : (i+1)*e.Width]
	}
	return rows, nil
}

package las

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"sfmap/internal/formats/laz"
)

// The bytes before the content of a variable-length record, and of an extended one, which follows the points.
const (
	recordHead   = 54
	extendedHead = 60
)

// maxRecord bounds the content of the records that are read, far above any real one.
const maxRecord = 1 << 20

// A record is the head of a variable-length record.
type record struct {
	user   string
	id     uint16
	at     int64 // of its content
	length uint64
}

// readHead reads the head of a record at an offset, and reports whether the record fits before end.
func readHead(source io.ReaderAt, at, end int64, headSize int) (r record, fits bool, err error) {
	if at+int64(headSize) > end {
		return r, false, nil
	}
	head := make([]byte, headSize)
	if err := readAt(source, head, at); err != nil {
		return r, false, err
	}
	r = record{user: text(head[2:18]), id: le.Uint16(head[18:]), at: at + int64(headSize)}
	r.length = le.Uint64(head[20:])
	if headSize == recordHead {
		r.length &= 0xFFFF
	}
	return r, r.length <= uint64(end-r.at), nil
}

// text returns a field of fixed length up to its first zero.
func text(field []byte) string {
	before, _, _ := bytes.Cut(field, []byte{0})
	return strings.TrimSpace(string(before))
}

// named reports whether the record has a user's name, which bytes from elsewhere in a file seldom would.
func (r record) named() bool {
	return len(r.user) >= 3 && !strings.ContainsFunc(r.user, func(c rune) bool { return c < ' ' || c > '~' })
}

// readRecords reads the records between the header and the points. Writers miscount them, so one that does not
// fit ends the list.
func (f *File) readRecords(source io.ReaderAt, at int64, count uint32) error {
	for range count {
		r, fits, err := readHead(source, at, f.start, recordHead)
		if err != nil || !fits {
			return err
		}
		if err := f.keep(source, r); err != nil {
			return err
		}
		at = r.at + int64(r.length)
	}
	return nil
}

// readExtendedRecords reads the records that follow the points.
func (f *File) readExtendedRecords(source io.ReaderAt, start uint64, count uint32) error {
	if count == 0 || start < uint64(f.start) {
		return nil
	}
	f.endPointsAt(source, start)
	at := int64(min(start, uint64(f.size)))
	for i := range count {
		r, fits, err := readHead(source, at, f.size, extendedHead)
		if err != nil {
			return err
		}
		if !fits {
			// A head that is whole and has no name is no record: the header is stale. So may it be if the file ends
			// just where a record should begin, which is believed if the CRS has been found.
			stated := len(f.Projection.Texts) > 0 || f.Projection.Keys.directory != nil
			if r.named() || r.at == 0 && start <= uint64(f.size) && (at < f.size || !stated || f.octree != nil && i == 0) {
				f.cutOff = fmt.Errorf("it is cut off: it ends at byte %d, within the records that follow its points", f.size)
			}
			return nil
		}
		if err := f.keep(source, r); err != nil {
			return err
		}
		at = r.at + int64(r.length)
	}
	return nil
}

// endPointsAt takes an offset from the header as the end of the points, if an extended record does begin there.
func (f *File) endPointsAt(source io.ReaderAt, offset uint64) {
	if offset < uint64(f.start) || offset >= uint64(f.end) {
		return
	}
	if r, _, err := readHead(source, int64(offset), f.size, extendedHead); err == nil && r.named() {
		f.end = int64(offset)
	}
}

// keep reads a record's content, if it is of a kind that is used.
func (f *File) keep(source io.ReaderAt, r record) error {
	var use func(content []byte)
	switch {
	case r.length == 0 || r.length > maxRecord:
		return nil
	case r.isProjection():
		use = func(content []byte) { f.Projection.keep(r, content) }
	case r.user == laz.RecordUser && r.id == laz.RecordID:
		use = func(content []byte) { f.compression = content }
	case r.user == "copc" && r.id == 1:
		use = func(content []byte) { f.octree = content }
	case r.user == "LASF_Spec" && r.id == 4:
		use = f.addAttributes
	default:
		return nil
	}
	content := make([]byte, r.length)
	if err := readAt(source, content, r.at); err != nil {
		return err
	}
	use(content)
	return nil
}

package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"sfmap/internal/host/message"
)

// Format is the version of the files that this release writes, and the newest that it reads.
const Format = 3

// blockFormat is the format in which the layout of a block file last changed. It is part of such a file's checksum,
// so it stays as it is while the layout does, and equal contents keep equal checksums from release to release.
const blockFormat = 1

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Sum extends the CRC-32C sum by data.
func Sum(sum uint32, data []byte) uint32 { return crc32.Update(sum, castagnoli, data) }

// SumOf returns the CRC-32C of all that r holds.
func SumOf(r io.Reader) (uint32, error) {
	h := crc32.New(castagnoli)
	_, err := io.Copy(h, r)
	return h.Sum32(), err
}

// ErrDamaged marks a file that is not as it was written.
var ErrDamaged = errors.New("damaged")

// Lost reports whether err tells of a damaged or missing file, which only making it again can mend.
func Lost(err error) bool { return errors.Is(err, ErrDamaged) || errors.Is(err, fs.ErrNotExist) }

// Damaged returns an ErrDamaged that names the file and what is wrong with it.
func Damaged(path, how string) error { return fmt.Errorf("%s is %w (%s)", path, ErrDamaged, how) }

// open opens a file and returns its length, which bounds what its header may claim.
func open(path string) (*os.File, int64, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, info.Size(), nil
}

func readFull(r io.Reader, path string, into []byte) error {
	_, err := io.ReadFull(r, into)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return Damaged(path, "it is cut short")
	}
	return err
}

func checkFormat(path string, format int) error {
	if format > Format {
		return message.Inputf("%s has format %d, but this sfmap reads up to format %d: upgrade sfmap, or choose another --out",
			path, format, Format)
	}
	if format < 1 {
		return Damaged(path, "it states no format")
	}
	return nil
}

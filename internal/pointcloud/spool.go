package pointcloud

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"sfmap/internal/host"
)

// mostSpool bounds the spool's bytes. It holds some 2.6 billion returns.
const mostSpool = 32 << 30

// A spool is a temporary file of returns that were costly to get, from which later passes read them many times
// faster than they can be decompressed. It only saves time: what finds no room is read from its file again.
// Its methods are safe for concurrent use.
type spool struct {
	file func() *os.File // nil if none can be made
	made atomic.Bool
	room int64
	used atomic.Int64
}

// A stretch is a run of the spool's bytes.
type stretch struct {
	offset int64
	size   int
}

// newSpool prepares a spool of at most so many bytes, and at most half of the free disk. It lies beside the output,
// because the system's temporary folder is often small or in memory. The file is made when first needed.
func newSpool(output string, most int64) *spool {
	dir := filepath.Dir(output)
	for _, err := os.Stat(dir); err != nil && dir != filepath.Dir(dir); _, err = os.Stat(dir) {
		dir = filepath.Dir(dir)
	}
	s := &spool{room: int64(min(host.FreeDisk(dir)/2, float64(most)))}
	s.file = sync.OnceValue(func() *os.File {
		file, err := os.CreateTemp(dir, ".sfmap-returns-")
		if err != nil {
			return nil
		}
		_ = os.Remove(file.Name()) // without a name it goes when the process does, however that ends
		s.made.Store(true)
		return file
	})
	return s
}

// put stores bytes, and reports whether it could.
func (s *spool) put(content []byte) (at stretch, ok bool) {
	end := s.used.Add(int64(len(content)))
	if end > s.room || s.file() == nil {
		return at, false
	}
	at = stretch{end - int64(len(content)), len(content)}
	if _, err := s.file().WriteAt(content, at.offset); err != nil {
		s.used.Add(s.room) // the disk is full after all
		return at, false
	}
	return at, true
}

func (s *spool) get(at stretch, content []byte) error {
	if _, err := s.file().ReadAt(content, at.offset); err != nil {
		return fmt.Errorf("reading returns back from a temporary file: %w", err)
	}
	return nil
}

func (s *spool) close() {
	if s.made.Load() {
		_ = s.file().Close() // its content is not needed
	}
}

package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// fullDisk lists the ways in which the system says that there is no room for a file.
var fullDisk = append([]syscall.Errno{syscall.EFBIG}, noSpace...)

// IsFullDisk reports whether an error tells of a full disk, a spent quota, or a limit on the size of files.
func IsFullDisk(err error) bool {
	for _, cause := range fullDisk {
		if errors.Is(err, cause) {
			return true
		}
	}
	return false
}

// withDiskCause adds the system's own error to a failure to write in dir, if a lack of room was its cause. GDAL and the
// libraries behind it pass on only some words, such as "Write error at scanline 12", so the disk itself is asked.
func withDiskCause(err error, dir string) error {
	if IsFullDisk(err) {
		return err
	}
	text := strings.ToLower(err.Error())
	for _, cause := range fullDisk {
		if strings.Contains(text, strings.ToLower(cause.Error())) {
			return fmt.Errorf("%w (%w)", cause, err)
		}
	}
	if strings.Contains(text, "disk is full") || strings.Contains(text, "free disk space") { // SQLite's words, and GDAL's
		return fmt.Errorf("%w (%w)", syscall.ENOSPC, err)
	}
	probe := filepath.Join(dir, scratchPrefix+"probe")
	failure := os.WriteFile(probe, make([]byte, 1<<20), 0o600)
	if failure == nil {
		failure = Sync(probe) // a network file system tells only now
	}
	_ = os.Remove(probe)
	for _, cause := range noSpace {
		if errors.Is(failure, cause) {
			return fmt.Errorf("%w (%w)", cause, err)
		}
	}
	return err
}

// ExplainFullDisk adds the way out to an error that IsFullDisk accepts, unless it has that already.
func ExplainFullDisk(err error) error {
	if !IsFullDisk(err) || errors.Is(err, errMakeRoom) {
		return err
	}
	return fmt.Errorf("%w. %w", err, errMakeRoom)
}

//nolint:staticcheck // It is a sentence of its own, after the cause.
var errMakeRoom = errors.New("Make room on that disk, or write to another, and give the same command again. " +
	"Earlier results are unharmed, and a run carries on from its last checkpoint")

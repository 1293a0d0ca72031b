//go:build unix

package host

import (
	"errors"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// noSpace lists the ways in which the system says that a disk or a quota is full.
var noSpace = []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT}

// Sync flushes a file, or a folder's list of names, to the disk.
func Sync(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// replaceFile and removeFile work whoever has the file open, who goes on reading the old content.
func replaceFile(from, to string) error { return os.Rename(from, to) }
func removeFile(path string) error      { return os.Remove(path) }

// checkName refuses the name of a file that the system cannot make.
func checkName(string) error { return nil }

// TakeTurn waits until no other process or goroutine has the turn to write in a folder, and returns the function that
// ends this one's. Where the folder is absent, or its file system has no locks, it does not wait.
func TakeTurn(dir string) (end func()) {
	f, err := os.Open(dir)
	if err != nil {
		return func() {}
	}
	for errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX), unix.EINTR) {
	}
	return func() { _ = f.Close() }
}

// LacksLocks reports whether a failure to lock a file means that its file system has no locks.
func LacksLocks(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK)
}

// MapFile shows the first size bytes of a file as memory, until UnmapFile. Changes to them never reach the file, which
// may be closed meanwhile.
func MapFile(f *os.File, size int64) ([]byte, error) {
	return unix.Mmap(int(f.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE)
}

// UnmapFile lets go of what MapFile returned.
func UnmapFile(memory []byte) { _ = unix.Munmap(memory) }

// ProcessorSeconds returns the processor time that this process has used, on all its threads.
func ProcessorSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for other arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

// CanDrawOn reports whether a file is a terminal that follows escape sequences, as progress bars need.
func CanDrawOn(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

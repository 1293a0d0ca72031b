package host

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"

	"sfmap/internal/host/message"
)

// noSpace lists the ways in which the system says that a disk or a quota is full. The first is the C runtime's.
var noSpace = []syscall.Errno{
	syscall.ENOSPC, windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED,
}

// Sync flushes a file to the disk. A folder's list of names needs no flush, since NTFS journals it.
func Sync(path string) error {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0) // only a writer may flush
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// replaceFile moves a file over another. Windows lets a file that is mapped, or open in a program that allows it, be
// renamed but not replaced, so such a one is first moved to where the new one was made.
func replaceFile(from, to string) error {
	return whenClosed(to, func() error {
		err := os.Rename(from, to)
		aside := from + ".old"
		if !isInUse(err) || !isFile(to) || os.Rename(to, aside) != nil {
			return err
		}
		err = os.Rename(from, to)
		if err != nil {
			return errors.Join(err, os.Rename(aside, to))
		}
		return nil
	})
}

func removeFile(path string) error { return whenClosed(path, func() error { return os.Remove(path) }) }

func isInUse(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED) ||
		errors.Is(err, windows.ERROR_USER_MAPPED_FILE)
}

// whenClosed repeats a change to a file for as long as it may be waiting for another program. Virus scanners and
// indexers let go of a file within a moment. QGIS and Excel have to be told to.
func whenClosed(path string, change func() error) error {
	err := retryWhileInUse(change, time.Second)
	if isInUse(err) && AskToClose != nil {
		err = retryWhileInUse(change, AskToClose(path))
	}
	if isInUse(err) {
		return fmt.Errorf("%s is open in another program, or is read-only (%w). Close it there, and give the same command again",
			filepath.Base(path), errors.Unwrap(err))
	}
	return err
}

func retryWhileInUse(change func() error, patience time.Duration) error {
	for began := time.Now(); ; time.Sleep(25 * time.Millisecond) {
		if err := change(); !isInUse(err) || time.Since(began) >= patience {
			return err
		}
	}
}

// checkName refuses the name of a file that the system cannot make, or would take for a device or a hidden stream.
func checkName(path string) error {
	for name := range strings.FieldsFuncSeq(path[len(filepath.VolumeName(path)):],
		func(r rune) bool { return r == '\\' || r == '/' }) {
		if i := strings.IndexAny(name, `<>:"|?*`); i >= 0 {
			return message.Inputf("%s: Windows allows no %c in a file's name. Choose another", path, name[i])
		}
		if IsReserved(name) {
			return message.Inputf("%s: Windows keeps the name %s for a device. Choose another", path, name)
		}
	}
	return nil
}

// TakeTurn waits until no other process or goroutine has the turn to write in a folder, and returns the function that
// ends this one's. Where the folder is absent, it does not wait. A folder cannot be locked, so the turn is a file in it
// that only one can have open, and that goes when it is closed or its holder dies.
func TakeTurn(dir string) (end func()) {
	name, _ := windows.UTF16PtrFromString(filepath.Join(dir, ".sfmap-turn"))
	const passing = 40 // a file that is being deleted denies access too, for a moment
	for denied := 0; denied < passing; time.Sleep(25 * time.Millisecond) {
		turn, err := windows.CreateFile(name, windows.GENERIC_WRITE, 0, nil, windows.OPEN_ALWAYS,
			windows.FILE_FLAG_DELETE_ON_CLOSE, 0)
		switch {
		case err == nil:
			return func() { _ = windows.CloseHandle(turn) }
		case errors.Is(err, windows.ERROR_ACCESS_DENIED):
			denied++
		case !errors.Is(err, windows.ERROR_SHARING_VIOLATION):
			return func() {}
		}
	}
	return func() {}
}

// LacksLocks reports whether a failure to lock a file means that its file system has no locks.
func LacksLocks(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, windows.ERROR_INVALID_FUNCTION)
}

// MapFile shows the first size bytes of a file as memory, until UnmapFile. Changes to them never reach the file, which
// may be closed meanwhile.
func MapFile(f *os.File, size int64) ([]byte, error) {
	mapping, err := windows.CreateFileMapping(windows.Handle(f.Fd()), nil, windows.PAGE_WRITECOPY, 0, 0, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = windows.CloseHandle(mapping) }() // the view keeps it alive
	address, err := windows.MapViewOfFile(mapping, windows.FILE_MAP_COPY, 0, 0, uintptr(size))
	if err != nil {
		return nil, err
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size), nil // it lies outside Go's memory
}

// UnmapFile lets go of what MapFile returned.
func UnmapFile(memory []byte) {
	_ = windows.UnmapViewOfFile(uintptr(unsafe.Pointer(unsafe.SliceData(memory))))
}

// ProcessorSeconds returns the processor time that this process has used, on all its threads.
func ProcessorSeconds() float64 {
	var created, ended, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &created, &ended, &kernel, &user) // one's own cannot fail
	seconds := func(t windows.Filetime) float64 { return float64(int64(t.HighDateTime)<<32|int64(t.LowDateTime)) / 1e7 }
	return seconds(kernel) + seconds(user)
}

// CanDrawOn reports whether a file is a console that follows escape sequences, as progress bars need. It has to be
// asked to, and those before Windows 10 refuse.
func CanDrawOn(f *os.File) bool {
	var mode uint32
	console := windows.Handle(f.Fd())
	return windows.GetConsoleMode(console, &mode) == nil &&
		windows.SetConsoleMode(console, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}

// memoryLimit returns the limit of the job that the process runs in, as in a container.
func memoryLimit() float64 {
	var job windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limit := math.Inf(1)
	_ = windows.QueryInformationJobObject(0, windows.JobObjectExtendedLimitInformation, // outside a job it sets no flag
		uintptr(unsafe.Pointer(&job)), uint32(unsafe.Sizeof(job)), nil)
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_JOB_MEMORY != 0 {
		limit = float64(job.JobMemoryLimit)
	}
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY != 0 {
		limit = min(limit, float64(job.ProcessMemoryLimit))
	}
	return limit
}

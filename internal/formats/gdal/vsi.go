package gdal

/*
#define _GNU_SOURCE // for the 64-bit struct stat
#include <cpl_error.h>
#include <cpl_vsi.h>
#include <cpl_vsi_error.h>
#include <stdio.h>

static int statFile(const char *name, long long *size, int *folder) {
	VSIStatBufL info;
	int failed = VSIStatExL(name, &info, VSI_STAT_EXISTS_FLAG | VSI_STAT_NATURE_FLAG | VSI_STAT_SIZE_FLAG);
	if (!failed) *size = info.st_size, *folder = VSI_ISDIR(info.st_mode);
	return !failed;
}

// openFile reports a failure, such as a server's status, as GDAL's other calls do.
static VSILFILE *openFile(const char *name) {
	VSIErrorReset();
	VSILFILE *file = VSIFOpenExL(name, "rb", 1);
	if (file == NULL) {
		const char *cause = VSIGetLastErrorMsg();
		CPLError(CE_Failure, CPLE_OpenFailed, "%s", *cause ? cause : "there is no such file");
	}
	return file;
}
*/
import "C"

import (
	"errors"
	"io"
	"sync"
	"unsafe"
)

// A File is a file of any of GDAL's file systems, open for reading. It is safe for concurrent use.
type File struct {
	mu     sync.Mutex
	h      *C.VSILFILE
	size   int64
	offset int64 // where the next byte would be read without a seek, which a compressed stream finds costly
}

// OpenFile opens a file such as /vsizip/a.zip/b.csv or /vsicurl/https://host/b.csv.
func OpenFile(name string) (*File, error) {
	var c arena
	defer c.free()
	f := &File{}
	err := call(func() bool { f.h = C.openFile(c.text(name)); return f.h != nil })
	if f.h == nil {
		return nil, err
	}
	size, folder, ok := Stat(name)
	if f.size = size; !ok || folder {
		_ = f.Close() // nothing was written
		return nil, errors.New("it is not a file")
	}
	return f, nil
}

// Stat reports whether a path of any of GDAL's file systems exists, and what it is.
func Stat(name string) (size int64, folder, ok bool) {
	var c arena
	defer c.free()
	var bytes C.longlong
	var isFolder C.int
	ok = ask(func() bool { return C.statFile(c.text(name), &bytes, &isFolder) != 0 })
	return int64(bytes), isFolder != 0, ok
}

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// ReadAt implements io.ReaderAt. A file that yields less than its size promises is an error, not an end.
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	want := int(max(0, min(int64(len(p)), f.size-offset)))
	f.mu.Lock()
	defer f.mu.Unlock()
	if want > 0 {
		err = call(func() bool {
			if offset == f.offset || C.VSIFSeekL(f.h, C.vsi_l_offset(offset), C.SEEK_SET) == 0 {
				n = int(C.VSIFReadL(unsafe.Pointer(&p[0]), 1, C.size_t(want), f.h))
			}
			return true
		})
		f.offset = offset + int64(n)
	}
	switch {
	case err == nil && n < want:
		err = errors.New("it breaks off before its end")
	case err == nil && n < len(p):
		err = io.EOF
	}
	return n, err
}

// Close closes the file. Closing twice does no harm.
func (f *File) Close() error {
	if f.h == nil {
		return nil
	}
	return call(func() bool {
		C.VSIFCloseL(f.h)
		f.h = nil
		return true
	})
}

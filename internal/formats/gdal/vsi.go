package gdal

// #include "api.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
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
	cause := errors.New("there is no such file")
	err := call(func() bool {
		C.VSIErrorReset()
		f.h = C.VSIFOpenExL(c.text(name), c.text("rb"), 1)
		if text := C.VSIGetLastErrorMsg(); *text != 0 { // such as a server's status
			cause = failure(text)
		}
		return true
	})
	if f.h == nil {
		return nil, cmp.Or(err, cause)
	}
	size, folder, ok := Stat(name)
	f.size = size
	if !ok || folder {
		_ = f.Close() // nothing was written
		return nil, errors.New("it is not a file")
	}
	return f, nil
}

// Stat reports whether a path of any of GDAL's file systems exists, and what it is.
func Stat(name string) (size int64, folder, ok bool) {
	var c arena
	defer c.free()
	var bytes, modified C.int64_t
	var isFolder C.int
	ok = ask(func() bool { return C.sf_gdal_stat(c.text(name), &bytes, &modified, &isFolder) != 0 })
	return int64(bytes), isFolder != 0, ok
}

// Stamp returns what tells a file from its other versions without reading it: a server's ETag, or else its date.
func Stamp(name string) string {
	var c arena
	defer c.free()
	return ask(func() string {
		headers := C.VSIGetFileMetadata(c.text(name), c.text("HEADERS"), nil)
		defer C.CSLDestroy(headers)
		for key, value := range goMap(headers) {
			if strings.EqualFold(key, "ETag") {
				return "etag:" + strings.Trim(value, `" `)
			}
		}
		var bytes, modified C.int64_t
		var isFolder C.int
		C.sf_gdal_stat(c.text(name), &bytes, &modified, &isFolder)
		return fmt.Sprint("modified:", modified)
	})
}

// ForgetRemote drops all that GDAL has kept of files on servers.
func ForgetRemote() { _ = call(func() bool { C.VSICurlClearCache(); return true }) }

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// ReadAt implements io.ReaderAt. A file that yields less than its size promises is an error, not an end.
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	want := int(max(0, min(int64(len(p)), f.size-offset)))
	f.mu.Lock()
	defer f.mu.Unlock()
	if want > 0 {
		err = call(func() bool {
			if offset == f.offset || C.VSIFSeekL(f.h, C.vsi_l_offset(offset), io.SeekStart) == 0 {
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

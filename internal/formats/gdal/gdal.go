// Package gdal is a thin binding to the few calls of GDAL's C API (3.4 and later) that sfmap uses.
// The library is found and loaded at run time, on first use.
// A dataset, and all that is taken from it, belongs to one goroutine at a time.
package gdal

// #include "api.h"
import "C"

import (
	"errors"
	"runtime"
	"strings"
	"unsafe"

	"sfmap/internal/host/message"
)

// call runs f, which reports whether its C calls succeeded, and returns the first failure that GDAL raised.
// GDAL keeps its handlers per thread, so the goroutine is held on one meanwhile.
func call(f func() bool) error {
	if err := Load(); err != nil {
		return err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	slot := C.sf_gdal_begin_call()
	ok := f()
	text := C.sf_gdal_end_call(slot)
	defer C.free(unsafe.Pointer(text))
	switch {
	case text != nil:
		return failure(text)
	case !ok:
		return errors.New("GDAL gave no reason")
	}
	return nil
}

// failure makes an error of one of GDAL's messages, which may quote a signed address.
func failure(text *C.char) error {
	return errors.New(message.Redact(strings.TrimRight(C.GoString(text), ". \n")))
}

// ask returns the answer to a question that may read the file, and to which a failure is an empty answer.
func ask[T any](question func() T) (answer T) {
	_ = call(func() bool { answer = question(); return true })
	return answer
}

// List returns the paths below a folder of any of GDAL's file systems, such as an archive.
func List(dir string) []string {
	var c arena
	defer c.free()
	list := ask(func() **C.char { return C.VSIReadDirRecursive(c.text(dir)) })
	defer C.CSLDestroy(list)
	return goStrings(list)
}

// An arena owns the C copies of one call's arguments.
type arena struct {
	texts []*C.char
	lists []**C.char
}

func (a *arena) text(s string) *C.char {
	p := C.CString(s)
	a.texts = append(a.texts, p)
	return p
}

func (a *arena) list(items []string) **C.char {
	var list **C.char
	for _, s := range items {
		list = C.CSLAddString(list, a.text(s))
	}
	a.lists = append(a.lists, list)
	return list
}

func (a *arena) free() {
	for _, p := range a.texts {
		C.free(unsafe.Pointer(p))
	}
	for _, list := range a.lists {
		C.CSLDestroy(list)
	}
}

func goStrings(list **C.char) []string {
	var out []string
	for _, p := range unsafe.Slice(list, C.CSLCount(list)) {
		out = append(out, C.GoString(p))
	}
	return out
}

func goMap(list **C.char) map[string]string {
	out := map[string]string{}
	for _, item := range goStrings(list) {
		key, value, _ := strings.Cut(item, "=")
		out[key] = value
	}
	return out
}

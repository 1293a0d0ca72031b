// Package gdal is a thin binding to the few calls of GDAL's C API (3.4 and later) that sfmap uses.
// A dataset, and all that is taken from it, belongs to one goroutine at a time.
package gdal

/*
#cgo pkg-config: gdal
#cgo linux LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal.h>

static void CPL_STDCALL keepFirstFailure(CPLErr class, CPLErrorNum number, const char *message) {
	char **first = CPLGetErrorHandlerUserData();
	if (class >= CE_Failure && *first == NULL) *first = strdup(message);
}

// HDF5 prints its own errors, even those that netCDF expects, on every thread that has not told it not to.
static void silenceHDF5(void) {
	static __thread int done;
	if (done) return;
	done = 1;
	int (*setPrinter)(int64_t stack, void *printer, void *data) = dlsym(RTLD_DEFAULT, "H5Eset_auto2");
	if (setPrinter != NULL) setPrinter(0, NULL, NULL);
}

static char **beginCall(void) {
	silenceHDF5();
	char **first = calloc(1, sizeof *first);
	CPLPushErrorHandlerEx(keepFirstFailure, first);
	return first;
}

static char *endCall(char **first) {
	CPLPopErrorHandler();
	char *message = *first;
	free(first);
	return message;
}

static void setDefault(const char *key, const char *value) {
	if (CPLGetConfigOption(key, NULL) == NULL) CPLSetConfigOption(key, value);
}

static void start(void) {
	CPLSetErrorHandler(CPLQuietErrorHandler);
	// Each block is read about once, so GDAL's own 5% of the machine's memory would be wasted.
	setDefault("GDAL_CACHEMAX", "96");
	// Reading an archive must not leave an index file beside it.
	setDefault("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO");
	// A server that falls silent must not hold a run for ever, and one that is busy for a moment must not end it.
	setDefault("GDAL_HTTP_CONNECTTIMEOUT", "30");
	setDefault("GDAL_HTTP_LOW_SPEED_TIME", "60");
	setDefault("GDAL_HTTP_LOW_SPEED_LIMIT", "1");
	setDefault("GDAL_HTTP_MAX_RETRY", "3");
	setDefault("GDAL_HTTP_RETRY_DELAY", "1");
	// Sheets arrive as bare text, for package table to find their header and numbers.
	CPLSetConfigOption("OGR_XLSX_HEADERS", "DISABLE");
	CPLSetConfigOption("OGR_XLSX_FIELD_TYPES", "STRING");
	CPLSetConfigOption("OGR_XLS_HEADERS", "DISABLE");
	CPLSetConfigOption("OGR_XLS_FIELD_TYPES", "STRING");
	CPLSetConfigOption("OGR_ODS_HEADERS", "DISABLE");
	CPLSetConfigOption("OGR_ODS_FIELD_TYPES", "STRING");
	GDALAllRegister();
}
*/
import "C"

import (
	"errors"
	"runtime"
	"strings"
	"sync"
	"unsafe"
)

var start = sync.OnceFunc(func() { C.start() })

// call runs f, which reports whether its C calls succeeded, and returns the first failure that GDAL raised.
// GDAL keeps its handlers per thread, so the goroutine is held on one meanwhile.
func call(f func() bool) error {
	start()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	slot := C.beginCall()
	ok := f()
	message := C.endCall(slot)
	defer C.free(unsafe.Pointer(message))
	switch {
	case message != nil:
		return errors.New(strings.TrimRight(C.GoString(message), ". \n"))
	case !ok:
		return errors.New("GDAL gave no reason")
	}
	return nil
}

// ask returns the answer to a question that may read the file, and to which a failure is an empty answer.
func ask[T any](question func() T) (answer T) {
	_ = call(func() bool { answer = question(); return true })
	return answer
}

// Version returns the release of the GDAL library in use, such as "3.6.2".
func Version() string {
	var c arena
	defer c.free()
	return C.GoString(C.GDALVersionInfo(c.text("RELEASE_NAME")))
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

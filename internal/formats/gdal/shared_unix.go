//go:build unix

package gdal

/*
#cgo linux LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>

// The cause of a failure is kept for each thread, so it is fetched in the same call.
static void *openShared(const char *name, char **cause) {
	void *handle = dlopen(name, RTLD_LAZY | RTLD_LOCAL);
	*cause = dlerror();
	return handle;
}

static const char *fileOf(void *address) {
	Dl_info info;
	return dladdr(address, &info) ? info.dli_fname : "";
}
*/
import "C"

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unsafe"
)

// A sharedObject is an open library.
type sharedObject struct{ handle unsafe.Pointer }

// openShared opens a file, or has the system search for a bare name.
func openShared(name string) (sharedObject, error) {
	runtime.LockOSThread() // the cause's text belongs to the thread
	defer runtime.UnlockOSThread()
	var c arena
	defer c.free()
	var text *C.char
	if handle := C.openShared(c.text(name), &text); handle != nil {
		return sharedObject{handle}, nil
	}
	cause, aboutItself := strings.CutPrefix(C.GoString(text), name+": ")
	if aboutItself && !filepath.IsAbs(name) && strings.HasPrefix(cause, "cannot open") {
		return sharedObject{}, errAbsent
	}
	return sharedObject{}, errors.New(cause)
}

// lookup returns the address of a function of the library or of one that it links, or nil.
func (o sharedObject) lookup(function string) unsafe.Pointer {
	var c arena
	defer c.free()
	return C.dlsym(o.handle, c.text(function))
}

func (o sharedObject) path() string {
	name := C.GoString(C.fileOf(o.lookup("GDALVersionInfo")))
	if target, err := filepath.EvalSymlinks(name); err == nil {
		return target
	}
	return name
}

func (o sharedObject) close() { C.dlclose(o.handle) }

// setVariable sets an environment variable for C code too, or unsets it for an empty value.
func setVariable(name, value string) {
	_ = os.Unsetenv(name)
	if value != "" {
		_ = os.Setenv(name, value)
	}
}

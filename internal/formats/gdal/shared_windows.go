package gdal

import (
	"errors"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/windows"
)

// A sharedObject is an open DLL.
type sharedObject struct {
	handle windows.Handle
	file   string
}

// openShared opens a DLL. Those that it needs lie in its folder, and so do those of the drivers that it loads later.
func openShared(file string) (sharedObject, error) {
	if err := windows.SetDllDirectory(filepath.Dir(file)); err != nil {
		return sharedObject{}, err
	}
	// Without this mode, a damaged DLL opens a dialog and waits.
	defer windows.SetErrorMode(windows.SetErrorMode(windows.SEM_FAILCRITICALERRORS))
	handle, err := windows.LoadLibraryEx(file, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	switch {
	case errors.Is(err, windows.ERROR_MOD_NOT_FOUND):
		err = errors.New("a DLL that it needs is missing")
	case errors.Is(err, windows.ERROR_BAD_EXE_FORMAT):
		err = errors.New("it is not a 64-bit DLL")
	}
	return sharedObject{handle, file}, err
}

// lookup returns the address of a function of the library, or nil.
func (o sharedObject) lookup(function string) unsafe.Pointer {
	address, _ := windows.GetProcAddress(o.handle, function)
	return *(*unsafe.Pointer)(unsafe.Pointer(&address)) // it lies outside Go's memory
}

func (o sharedObject) path() string { return o.file }

func (o sharedObject) close() { _ = windows.FreeLibrary(o.handle) }

// setVariable sets an environment variable, or unsets it for an empty value. GDAL's C runtime keeps a copy of the
// environment, which has to be told too.
func setVariable(name, value string) {
	put := windows.NewLazySystemDLL("ucrtbase.dll").NewProc("_wputenv")
	if entry, err := windows.UTF16PtrFromString(name + "=" + value); err == nil && put.Find() == nil {
		_, _, _ = put.Call(uintptr(unsafe.Pointer(entry)))
	}
	_ = os.Unsetenv(name)
	if value != "" {
		_ = os.Setenv(name, value)
	}
}

package gdal

// #include "api.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"sfmap/internal/host/message"
)

// oldest is the first release with all of functions.h, as GDAL numbers it.
const oldest = "3040000"

// A library is a GDAL that has been loaded.
type library struct{ path, release string }

var loaded = sync.OnceValues(func() (library, error) {
	lib, err := loadFirst()
	if err == nil {
		configure(lib.path)
	}
	return lib, err
})

// Load finds GDAL and loads it, unless that has been done. Its error says how to get one.
// Every function of this package calls it as needed, so callers need it only to fail early.
func Load() error {
	_, err := loaded()
	return err
}

// Version returns the release of the GDAL in use, such as "3.6.2", or "" if there is none.
func Version() string {
	lib, _ := loaded()
	return lib.release
}

// Path returns the file of the GDAL in use, or "" if there is none.
func Path() string {
	lib, _ := loaded()
	return lib.path
}

// errAbsent is the answer of the system's own search to a name that it does not know.
var errAbsent = errors.New("there is no such library")

// loadFirst loads the first library that serves. One that the user has named is never passed over for another.
func loadFirst() (library, error) {
	named := os.Getenv("SFMAP_GDAL")
	var faults []string
	for _, name := range candidates(named) {
		lib, err := load(name)
		if err == nil {
			return lib, nil
		}
		if !errors.Is(err, errAbsent) {
			faults = append(faults, fmt.Sprintf("%s: %v", name, err))
		}
	}
	tried := ""
	if len(faults) > 0 {
		tried = " (" + strings.Join(faults, "; ") + ")"
	}
	if strings.Contains(tried, "failed to map segment") {
		return library{}, message.Inputf("GDAL does not fit in the address space%s. Raise `ulimit -v`, or see that GDAL's disk "+
			"is not mounted noexec", tried)
	}
	if named != "" {
		return library{}, message.Inputf("SFMAP_GDAL is %s, where there is no GDAL to load%s. "+
			"Set it to the library of GDAL 3.4 or later, such as %s, or to its folder, or unset it", named, tried, exampleName)
	}
	return library{}, message.Inputf("sfmap needs GDAL 3.4 or later, and found none that it can load%s. %s. "+
		"If you have it already, set SFMAP_GDAL to its library, such as %s", tried, howToInstall, exampleName)
}

// load opens a library, and fills the slots of api.h from it. If it does not serve, they are left empty.
func load(name string) (library, error) {
	object, err := openShared(name)
	if err != nil {
		return library{}, err
	}
	var lacks string
	for slot := range C.sf_gdal_addresses {
		function := C.GoString(C.sf_gdal_name(C.int(slot)))
		C.sf_gdal_addresses[slot] = object.lookup(function)
		if C.sf_gdal_addresses[slot] == nil {
			lacks = function
		}
	}
	number, release := versionInfo("VERSION_NUM"), versionInfo("RELEASE_NAME")
	switch {
	case number == "":
		err = errors.New("it is not GDAL")
	case compareNumbered(number, oldest) < 0:
		err = fmt.Errorf("it is GDAL %s, which is too old", release)
	case lacks != "":
		err = fmt.Errorf("it is GDAL %s, but lacks %s", release, lacks)
	default:
		C.sf_gdal_hdf5_printer_setter = object.lookup("H5Eset_auto2")
		return library{object.path(), release}, nil
	}
	clear(C.sf_gdal_addresses[:])
	object.close()
	return library{}, err
}

func versionInfo(what string) string {
	var c arena
	defer c.free()
	return C.GoString(C.GDALVersionInfo(c.text(what)))
}

// defaults are sfmap's values for the options that the user has not set.
var defaults = map[string]string{
	// Each block is read about once, so GDAL's own 5% of the machine's memory would be wasted.
	"GDAL_CACHEMAX": "96",
	// Reading an archive must not leave an index file beside it.
	"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
	// A server that falls silent must not hold a run for ever, and one that is busy for a moment must not end it.
	"GDAL_HTTP_CONNECTTIMEOUT":  "30",
	"GDAL_HTTP_LOW_SPEED_TIME":  "60",
	"GDAL_HTTP_LOW_SPEED_LIMIT": "1",
	"GDAL_HTTP_MAX_RETRY":       "3",
	"GDAL_HTTP_RETRY_DELAY":     "1",
}

// configure readies the library at path, which has just been loaded.
func configure(path string) {
	var c arena
	defer c.free()
	C.sf_gdal_silence()
	for _, options := range []map[string]string{defaults, useOwnData(path)} {
		for key, value := range options {
			if C.CPLGetConfigOption(c.text(key), nil) == nil {
				C.CPLSetConfigOption(c.text(key), c.text(value))
			}
		}
	}
	// Sheets arrive as bare text, for package table to find their header and numbers.
	for _, format := range []string{"XLSX", "XLS", "ODS"} {
		C.CPLSetConfigOption(c.text("OGR_"+format+"_HEADERS"), c.text("DISABLE"))
		C.CPLSetConfigOption(c.text("OGR_"+format+"_FIELD_TYPES"), c.text("STRING"))
	}
	C.GDALAllRegister()
}

package gdal

// #include "api.h"
import "C"

import "fmt"

// A Dataset is an open file.
type Dataset struct{ h C.GDALDatasetH }

// A Kind says which of GDAL's data models a file is opened with.
type Kind uint

// The data models.
const (
	Raster   Kind = C.GDAL_OF_RASTER
	Vector   Kind = C.GDAL_OF_VECTOR
	Multidim Kind = C.GDAL_OF_MULTIDIM_RASTER
)

// Open opens a file for reading, with one of the named drivers if any are given.
func Open(path string, kind Kind, drivers ...string) (*Dataset, error) {
	var c arena
	defer c.free()
	d := &Dataset{}
	err := call(func() bool {
		d.h = C.GDALOpenEx(c.text(path), C.uint(kind)|C.GDAL_OF_VERBOSE_ERROR, c.list(drivers), nil, nil)
		return d.h != nil
	})
	if d.h == nil {
		return nil, err
	}
	return d, nil // a driver that tried first and gave up may have complained
}

// Create makes a file with Float32 bands. A vector file has a size of zero and no bands.
func Create(driver, path string, width, height, bands int, options ...string) (*Dataset, error) {
	pixel := C.GDALDataType(C.GDT_Float32)
	if bands == 0 {
		pixel = C.GDT_Unknown
	}
	return create(driver, func(h C.GDALDriverH, c *arena) C.GDALDatasetH {
		return C.GDALCreate(h, c.text(path), C.int(width), C.int(height), C.int(bands), pixel, c.list(options))
	})
}

// CopyTo writes the dataset to a new file.
func (d *Dataset) CopyTo(driver, path string, options ...string) error {
	out, err := create(driver, func(h C.GDALDriverH, c *arena) C.GDALDatasetH {
		return C.GDALCreateCopy(h, c.text(path), d.h, 0, c.list(options), nil, nil)
	})
	if err != nil {
		return err
	}
	return out.Close()
}

func create(driver string, with func(C.GDALDriverH, *arena) C.GDALDatasetH) (*Dataset, error) {
	if err := Load(); err != nil {
		return nil, err
	}
	var c arena
	defer c.free()
	h := C.GDALGetDriverByName(c.text(driver))
	if h == nil {
		return nil, fmt.Errorf("this GDAL has no %s driver", driver)
	}
	d := &Dataset{}
	if err := call(func() bool { d.h = with(h, &c); return d.h != nil }); err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

// Close flushes and closes the file. A full disk may show only here. Closing twice does no harm.
func (d *Dataset) Close() error {
	if d.h == nil {
		return nil
	}
	return call(func() bool {
		C.GDALClose(d.h)
		d.h = nil
		return true
	})
}

// Driver returns the short name of the dataset's format, such as "GTiff".
func (d *Dataset) Driver() string {
	return C.GoString(C.GDALGetDriverShortName(C.GDALGetDatasetDriver(d.h)))
}

// Files returns the files that make up the dataset, sidecars and a VRT's sources included.
func (d *Dataset) Files() []string {
	list := C.GDALGetFileList(d.h)
	defer C.CSLDestroy(list)
	return goStrings(list)
}

// Metadata returns the items of a domain; "" is the default one.
func (d *Dataset) Metadata(domain string) map[string]string {
	var c arena
	defer c.free()
	return goMap(C.GDALGetMetadata(C.GDALMajorObjectH(d.h), c.text(domain)))
}

// SetMetadata sets an item of the default domain.
func (d *Dataset) SetMetadata(key, value string) error {
	return setMetadata(C.GDALMajorObjectH(d.h), key, value)
}

func setMetadata(h C.GDALMajorObjectH, key, value string) error {
	var c arena
	defer c.free()
	return call(func() bool { return C.GDALSetMetadataItem(h, c.text(key), c.text(value), nil) == C.CE_None })
}

package gdal

// #include "api.h"
import "C"

import (
	"fmt"
	"image"
	"math"
	"unsafe"
)

// Size returns a raster's columns, rows and bands.
func (d *Dataset) Size() (width, height, bands int) {
	return int(C.GDALGetRasterXSize(d.h)), int(C.GDALGetRasterYSize(d.h)), int(C.GDALGetRasterCount(d.h))
}

// GeoTransform returns the affine map from column and row to coordinates, if the raster has one.
func (d *Dataset) GeoTransform() (t [6]float64, ok bool) {
	ok = C.GDALGetGeoTransform(d.h, (*C.double)(&t[0])) == C.CE_None
	return t, ok
}

// WKT returns the raster's CRS, or "" if it states none.
func (d *Dataset) WKT() string { return SpatialRef{C.GDALGetSpatialRef(d.h)}.WKT() }

// Georeference sets the raster's affine map and, unless wkt is empty, its CRS.
func (d *Dataset) Georeference(t [6]float64, wkt string) error {
	var c arena
	defer c.free()
	return call(func() bool {
		return C.GDALSetGeoTransform(d.h, (*C.double)(&t[0])) == C.CE_None &&
			(wkt == "" || C.GDALSetProjection(d.h, c.text(wkt)) == C.CE_None)
	})
}

// Read fills values with a window of the given bands (from 0), one band after another.
func (d *Dataset) Read(w image.Rectangle, bands []int, values []float32) error {
	return d.transfer(C.GF_Read, w, bands, values)
}

// Write is the reverse of Read.
func (d *Dataset) Write(w image.Rectangle, bands []int, values []float32) error {
	return d.transfer(C.GF_Write, w, bands, values)
}

func (d *Dataset) transfer(direction C.GDALRWFlag, w image.Rectangle, bands []int, values []float32) error {
	if len(values) == 0 || len(values) != w.Dx()*w.Dy()*len(bands) {
		return fmt.Errorf("%d values do not fill %d bands of window %v", len(values), len(bands), w)
	}
	numbers := make([]C.int, len(bands))
	for i, b := range bands {
		numbers[i] = C.int(b + 1)
	}
	width, height := C.int(w.Dx()), C.int(w.Dy())
	return call(func() bool {
		return C.GDALDatasetRasterIO(d.h, direction, C.int(w.Min.X), C.int(w.Min.Y), width, height,
			unsafe.Pointer(&values[0]), width, height, C.GDT_Float32, C.int(len(bands)), &numbers[0], 0, 0, 0) == C.CE_None
	})
}

// A Band is one layer of a raster.
type Band struct{ h C.GDALRasterBandH }

// Band returns band i, counted from 0.
func (d *Dataset) Band(i int) Band { return Band{C.GDALGetRasterBand(d.h, C.int(i+1))} }

// Description returns the band's name, if any.
func (b Band) Description() string { return C.GoString(C.GDALGetDescription(C.GDALMajorObjectH(b.h))) }

// Unit returns the unit of the band's values, if any.
func (b Band) Unit() string { return C.GoString(C.GDALGetRasterUnitType(b.h)) }

// Metadata returns the band's items of the default domain.
func (b Band) Metadata() map[string]string {
	return goMap(C.GDALGetMetadata(C.GDALMajorObjectH(b.h), nil))
}

// SetMetadata sets an item of the default domain.
func (b Band) SetMetadata(key, value string) error {
	return setMetadata(C.GDALMajorObjectH(b.h), key, value)
}

// NoData returns the stored value that stands for none, if the band has one.
func (b Band) NoData() (float64, bool) {
	var ok C.int
	v := C.GDALGetRasterNoDataValue(b.h, &ok)
	return b.AsStored(float64(v)), ok != 0
}

// AsStored returns the number that a band of half precision holds in place of v, such as -10000 for -9999.
// For any other band it is v.
func (b Band) AsStored(v float64) float64 {
	if C.GDALGetRasterDataType(b.h) != C.GDT_Float16 {
		return v
	}
	const bits = 11
	fraction, exponent := math.Frexp(v)
	return math.Ldexp(math.RoundToEven(math.Ldexp(fraction, bits)), exponent-bits)
}

// Scaling returns the terms of value = scale × stored + offset.
func (b Band) Scaling() (scale, offset float64) {
	return float64(C.GDALGetRasterScale(b.h, nil)), float64(C.GDALGetRasterOffset(b.h, nil))
}

// BlockSize returns the columns and rows of the pieces in which the band is stored.
func (b Band) BlockSize() image.Point {
	var x, y C.int
	C.GDALGetBlockSize(b.h, &x, &y)
	return image.Pt(int(x), int(y))
}

// CellBytes returns the size of one stored value.
func (b Band) CellBytes() int { return int(C.GDALGetDataTypeSizeBytes(C.GDALGetRasterDataType(b.h))) }

// IsAlpha reports whether the band holds transparency.
func (b Band) IsAlpha() bool { return C.GDALGetRasterColorInterpretation(b.h) == C.GCI_AlphaBand }

// HasMask reports whether something other than its own no-data value marks the band's valid cells.
func (b Band) HasMask() bool {
	flags := C.GDALGetMaskFlags(b.h)
	return flags != C.GMF_ALL_VALID && flags != C.GMF_NODATA
}

// ReadMask returns a window of the band's mask, in which zero marks a cell without a value.
func (b Band) ReadMask(w image.Rectangle) ([]byte, error) {
	mask := make([]byte, w.Dx()*w.Dy())
	width, height := C.int(w.Dx()), C.int(w.Dy())
	return mask, call(func() bool {
		return C.GDALRasterIO(C.GDALGetMaskBand(b.h), C.GF_Read, C.int(w.Min.X), C.int(w.Min.Y), width, height,
			unsafe.Pointer(&mask[0]), width, height, C.GDT_Byte, 0, 0) == C.CE_None
	})
}

// Unwritten reports whether the format can tell, without reading, that nothing is stored for a window.
func (b Band) Unwritten(w image.Rectangle) bool {
	const stopAt = C.GDAL_DATA_COVERAGE_STATUS_DATA
	status := C.GDALGetDataCoverageStatus(b.h, C.int(w.Min.X), C.int(w.Min.Y), C.int(w.Dx()), C.int(w.Dy()), stopAt, nil)
	return status == C.GDAL_DATA_COVERAGE_STATUS_EMPTY
}

// Label sets the band's name, unit and no-data value.
func (b Band) Label(name, unit string, noData float64) error {
	var c arena
	defer c.free()
	return call(func() bool {
		C.GDALSetDescription(C.GDALMajorObjectH(b.h), c.text(name))
		return C.GDALSetRasterUnitType(b.h, c.text(unit)) == C.CE_None &&
			C.GDALSetRasterNoDataValue(b.h, C.double(noData)) == C.CE_None
	})
}

// IsFloating reports whether the band stores floating-point numbers.
func (b Band) IsFloating() bool { return C.GDALDataTypeIsFloating(C.GDALGetRasterDataType(b.h)) != 0 }

// ReadReduced returns the whole band at a smaller size, from its overviews where it has them.
func (b Band) ReadReduced(width, height int) ([]float32, error) {
	values := make([]float32, width*height)
	return values, call(func() bool {
		return C.GDALRasterIO(b.h, C.GF_Read, 0, 0, C.GDALGetRasterBandXSize(b.h), C.GDALGetRasterBandYSize(b.h),
			unsafe.Pointer(&values[0]), C.int(width), C.int(height), C.GDT_Float32, 0, 0) == C.CE_None
	})
}

package gdal

// #include "api.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Groups returns the names of the top-level groups of a file opened as Multidim.
func (d *Dataset) Groups() []string {
	return d.listRoot(func(root C.GDALGroupH) **C.char { return C.GDALGroupGetGroupNames(root, nil) })
}

func (d *Dataset) listRoot(names func(C.GDALGroupH) **C.char) []string {
	return ask(func() []string {
		root := C.GDALDatasetGetRootGroup(d.h)
		if root == nil {
			return nil
		}
		defer C.GDALGroupRelease(root)
		list := names(root)
		defer C.CSLDestroy(list)
		return goStrings(list)
	})
}

// Arrays returns the names of the top-level variables of a file opened as Multidim.
func (d *Dataset) Arrays() []string {
	return d.listRoot(func(root C.GDALGroupH) **C.char { return C.GDALGroupGetMDArrayNames(root, nil) })
}

// ArraysIn returns the names of the variables in a group with a full name such as "/outer/inner", if there is one.
func (d *Dataset) ArraysIn(name string) []string {
	return d.listRoot(func(root C.GDALGroupH) **C.char {
		var c arena
		defer c.free()
		group := C.GDALGroupOpenGroupFromFullname(root, c.text(name), nil)
		if group == nil {
			return nil
		}
		defer C.GDALGroupRelease(group)
		return C.GDALGroupGetMDArrayNames(group, nil)
	})
}

// An Array is a variable of a multidimensional file.
type Array struct {
	h          C.GDALMDArrayH
	Shape      []int
	Dimensions []string // their names
}

// Array opens the variable with a full name such as "/group/name", or returns nil if there is none.
func (d *Dataset) Array(name string) *Array { return ask(func() *Array { return d.array(name) }) }

func (d *Dataset) array(name string) *Array {
	root := C.GDALDatasetGetRootGroup(d.h)
	if root == nil {
		return nil
	}
	defer C.GDALGroupRelease(root)
	var c arena
	defer c.free()
	a := &Array{h: C.GDALGroupOpenMDArrayFromFullname(root, c.text(name), nil)}
	if a.h == nil {
		return nil
	}
	var n C.size_t
	dimensions := C.GDALMDArrayGetDimensions(a.h, &n)
	defer C.GDALReleaseDimensions(dimensions, n)
	for _, dimension := range unsafe.Slice(dimensions, n) {
		a.Shape = append(a.Shape, int(C.GDALDimensionGetSize(dimension)))
		a.Dimensions = append(a.Dimensions, C.GoString(C.GDALDimensionGetName(dimension)))
	}
	return a
}

// AsRaster shows the array as a raster whose columns and rows run along two of its dimensions.
// The others become bands.
func (a *Array) AsRaster(x, y int) (*Dataset, error) {
	d := &Dataset{}
	err := call(func() bool { d.h = C.GDALMDArrayAsClassicDataset(a.h, C.size_t(x), C.size_t(y)); return d.h != nil })
	if d.h == nil {
		return nil, err
	}
	return d, nil
}

// NoData returns the number that the array declares to stand for no value, if it declares one.
func (a *Array) NoData() (value float64, declared bool) {
	var has C.int
	value = ask(func() float64 { return float64(C.GDALMDArrayGetNoDataValueAsDouble(a.h, &has)) })
	return value, has != 0
}

// Close frees the array.
func (a *Array) Close() { C.GDALMDArrayRelease(a.h) }

// Rows returns n entries of the first dimension from first on, each with all of the other dimensions.
func (a *Array) Rows(first, n int) ([]float64, error) {
	if len(a.Shape) == 0 || n <= 0 || first+n > a.Shape[0] {
		return nil, fmt.Errorf("an array of shape %v has no rows %d to %d", a.Shape, first, first+n)
	}
	starts, counts := make([]C.GUInt64, len(a.Shape)), make([]C.size_t, len(a.Shape))
	starts[0], counts[0] = C.GUInt64(first), C.size_t(n)
	for i, size := range a.Shape[1:] {
		counts[i+1] = C.size_t(size)
		n *= size
	}
	values := make([]float64, n)
	float := C.GDALExtendedDataTypeCreate(C.GDT_Float64)
	defer C.GDALExtendedDataTypeRelease(float)
	return values, call(func() bool {
		buffer := unsafe.Pointer(unsafe.SliceData(values))
		return C.GDALMDArrayRead(a.h, &starts[0], &counts[0], nil, nil, float, buffer, nil, 0) != 0
	})
}

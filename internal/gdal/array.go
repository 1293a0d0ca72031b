package gdal

/*
#include <cpl_string.h>
#include <gdal.h>
*/
import "C"

import (
	"fmt"
	"unsafe"
)

// Groups returns the names of the top-level groups of a file opened as Multidim.
func (d *Dataset) Groups() []string {
	root := C.GDALDatasetGetRootGroup(d.h)
	if root == nil {
		return nil
	}
	defer C.GDALGroupRelease(root)
	list := C.GDALGroupGetGroupNames(root, nil)
	defer C.CSLDestroy(list)
	return goStrings(list)
}

// An Array is a variable of a multidimensional file.
type Array struct {
	h     C.GDALMDArrayH
	Shape []int
}

// Array opens the variable with a full name such as "/group/name", or returns nil if there is none.
func (d *Dataset) Array(name string) *Array {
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
	}
	return a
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

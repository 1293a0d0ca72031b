package gdal

/*
#include <gdal.h>
*/
import "C"

import "unsafe"

// ReadReduced returns the whole band at a smaller size, from its overviews where it has them.
func (b Band) ReadReduced(width, height int) ([]float32, error) {
	values := make([]float32, width*height)
	return values, call(func() bool {
		return C.GDALRasterIO(b.h, C.GF_Read, 0, 0, C.GDALGetRasterBandXSize(b.h), C.GDALGetRasterBandYSize(b.h),
			unsafe.Pointer(&values[0]), C.int(width), C.int(height), C.GDT_Float32, 0, 0) == C.CE_None
	})
}

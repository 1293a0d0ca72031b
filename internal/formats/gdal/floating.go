package gdal

/*
#include <gdal.h>
*/
import "C"

// IsFloating reports whether the band stores floating-point numbers.
func (b Band) IsFloating() bool { return C.GDALDataTypeIsFloating(C.GDALGetRasterDataType(b.h)) != 0 }

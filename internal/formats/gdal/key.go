package gdal

/*
#include <ogr_api.h>
*/
import "C"

// KeyColumn returns the name of the layer's primary key, or "" in a format that only counts its features.
func (l Layer) KeyColumn() string { return C.GoString(C.OGR_L_GetFIDColumn(l.h)) }

// Key returns the feature's value in that column.
func (f *Feature) Key() int64 { return int64(C.OGR_F_GetFID(f.h)) }

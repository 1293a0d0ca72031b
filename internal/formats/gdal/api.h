// GDAL's C API, declared here so that building needs none of GDAL's headers, and one build fits every release.
// The names are GDAL's own. Its handles are opaque pointers, and its enumerations are ints with fixed values.
#ifndef SFMAP_GDAL_API_H
#define SFMAP_GDAL_API_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

typedef void *GDALColorTableH, *GDALDatasetH, *GDALDimensionH, *GDALDriverH, *GDALExtendedDataTypeH, *GDALGroupH,
	*GDALMajorObjectH, *GDALMDArrayH, *GDALRasterAttributeTableH, *GDALRasterBandH, *OGRCoordinateTransformationH,
	*OGRFeatureDefnH, *OGRFeatureH, *OGRFieldDefnH, *OGRGeometryH, *OGRLayerH, *OGRSpatialReferenceH;
typedef void VSIStatBufL;
typedef struct VSILFILE VSILFILE;
typedef int64_t GIntBig;
typedef uint64_t GUInt64, vsi_l_offset;
typedef struct { short c1, c2, c3, c4; } GDALColorEntry;

typedef int CPLErr, OGRErr, GDALColorInterp, GDALDataType, GDALRATFieldType, GDALRATFieldUsage, GDALRWFlag, OGRFieldType,
	OSRAxisMappingStrategy;
typedef unsigned OGRwkbGeometryType;
typedef void (*CPLErrorHandler)(CPLErr, int, const char *);

enum { CE_None = 0, CE_Failure = 3 };
enum { OGRERR_NONE = 0 };
enum { GCI_AlphaBand = 6 };
enum { GDT_Unknown = 0, GDT_Byte = 1, GDT_Float32 = 6, GDT_Float64 = 7, GDT_Float16 = 15 };
enum { GFT_String = 2 };
enum { GFU_Name = 2, GFU_Min = 3, GFU_MinMax = 5 };
enum { GF_Read = 0, GF_Write = 1 };
enum { GMF_ALL_VALID = 1, GMF_ALPHA = 4, GMF_NODATA = 8 };
enum { GDAL_DATA_COVERAGE_STATUS_DATA = 2, GDAL_DATA_COVERAGE_STATUS_EMPTY = 4 };
enum { GDAL_OF_UPDATE = 1, GDAL_OF_RASTER = 2, GDAL_OF_VECTOR = 4, GDAL_OF_MULTIDIM_RASTER = 16, GDAL_OF_VERBOSE_ERROR = 64 };
enum { OAMS_TRADITIONAL_GIS_ORDER = 0 };
enum { OFTInteger = 0, OFTReal = 2, OFTString = 4, OFTDate = 9, OFTDateTime = 11, OFTInteger64 = 12 };
enum { wkbUnknown = 0, wkbPoint = 1, wkbPolygon = 3, wkbMultiPolygon = 6, wkbGeometryCollection = 7, wkbNone = 100 };
enum { VSI_STAT_EXISTS_FLAG = 1, VSI_STAT_NATURE_FLAG = 2, VSI_STAT_SIZE_FLAG = 4 };

// Each function has a slot for its address, which the loader fills.
#define API(result, name, ...) slot_##name,
enum {
#include "functions.h"
	sf_gdal_slots
};
#undef API

extern void *sf_gdal_addresses[sf_gdal_slots];
const char *sf_gdal_name(int slot);

// EACH(F, a, b, c) is F(a, 3), F(b, 2), F(c, 1), and nothing for an empty list.
#define EACH(F, ...) EACH_PICK(_, ##__VA_ARGS__, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0)(F, __VA_ARGS__)
#define EACH_PICK(_, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, count, ...) EACH_##count
#define EACH_0(F, ...)
#define EACH_1(F, a) F(a, 1)
#define EACH_2(F, a, ...) F(a, 2), EACH_1(F, __VA_ARGS__)
#define EACH_3(F, a, ...) F(a, 3), EACH_2(F, __VA_ARGS__)
#define EACH_4(F, a, ...) F(a, 4), EACH_3(F, __VA_ARGS__)
#define EACH_5(F, a, ...) F(a, 5), EACH_4(F, __VA_ARGS__)
#define EACH_6(F, a, ...) F(a, 6), EACH_5(F, __VA_ARGS__)
#define EACH_7(F, a, ...) F(a, 7), EACH_6(F, __VA_ARGS__)
#define EACH_8(F, a, ...) F(a, 8), EACH_7(F, __VA_ARGS__)
#define EACH_9(F, a, ...) F(a, 9), EACH_8(F, __VA_ARGS__)
#define EACH_10(F, a, ...) F(a, 10), EACH_9(F, __VA_ARGS__)
#define EACH_11(F, a, ...) F(a, 11), EACH_10(F, __VA_ARGS__)
#define EACH_12(F, a, ...) F(a, 12), EACH_11(F, __VA_ARGS__)
#define EACH_13(F, a, ...) F(a, 13), EACH_12(F, __VA_ARGS__)
#define EACH_14(F, a, ...) F(a, 14), EACH_13(F, __VA_ARGS__)
#define EACH_15(F, a, ...) F(a, 15), EACH_14(F, __VA_ARGS__)
#define PARAMETER(type, n) type p##n
#define ARGUMENT(type, n) p##n

// Each function calls through its slot. While no GDAL is loaded it does nothing, and returns zero.
#define API(result, name, ...) \
	static inline result name(EACH(PARAMETER, ##__VA_ARGS__)) { \
		result (*function)(__VA_ARGS__) = (result (*)(__VA_ARGS__))sf_gdal_addresses[slot_##name]; \
		return function != NULL ? function(EACH(ARGUMENT, ##__VA_ARGS__)) : (result)0; \
	}
#include "functions.h"
#undef API

// GDAL's errors, and HDF5's. See api.c.
extern void *sf_gdal_hdf5_printer_setter;
void sf_gdal_silence(void);
char **sf_gdal_begin_call(void);
char *sf_gdal_end_call(char **first);

// sf_gdal_stat reports whether a path of any of GDAL's file systems exists.
int sf_gdal_stat(const char *name, int64_t *size, int64_t *modified, int *folder);

#endif

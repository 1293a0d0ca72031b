package gdal

// #include "api.h"
import "C"

import "unsafe"

// HasDriver reports whether this build of GDAL has a format.
func HasDriver(name string) bool {
	var c arena
	defer c.free()
	return Load() == nil && C.GDALGetDriverByName(c.text(name)) != nil
}

// IsSignedByte reports whether the band holds signed bytes that GDAL hands over as unsigned, as it does before 3.7.
func (b Band) IsSignedByte() bool {
	var c arena
	defer c.free()
	kind := C.GDALGetMetadataItem(C.GDALMajorObjectH(b.h), c.text("PIXELTYPE"), c.text("IMAGE_STRUCTURE"))
	return C.GDALGetRasterDataType(b.h) == C.GDT_Byte && C.GoString(kind) == "SIGNEDBYTE"
}

// MaskIsAlpha reports whether the band's mask is the dataset's alpha band.
func (b Band) MaskIsAlpha() bool { return C.GDALGetMaskFlags(b.h)&C.GMF_ALPHA != 0 }

// VRTText returns the XML of a virtual raster.
func (d *Dataset) VRTText() string {
	var c arena
	defer c.free()
	return ask(func() string {
		list := C.GDALGetMetadata(C.GDALMajorObjectH(d.h), c.text("xml:VRT"))
		if list == nil {
			return ""
		}
		return C.GoString(*(**C.char)(unsafe.Pointer(list)))
	})
}

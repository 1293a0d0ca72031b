package gdal

/*
#include <cpl_conv.h>
#include <ogr_srs_api.h>
*/
import "C"

import "unsafe"

// PROJJSON returns a whole coordinate reference system, with any vertical part, in PROJ's JSON form.
// It returns "" for a definition that GDAL cannot read.
func PROJJSON(definition string) (text string) {
	var c arena
	defer c.free()
	s := SpatialRef{C.OSRNewSpatialReference(nil)}
	defer s.Close()
	_ = call(func() bool { // the empty text tells of a failure
		var out *C.char
		if C.OSRSetFromUserInput(s.h, c.text(definition)) == C.OGRERR_NONE {
			C.OSRExportToPROJJSON(s.h, &out, nil)
		}
		text = C.GoString(out)
		C.VSIFree(unsafe.Pointer(out))
		return true
	})
	return text
}

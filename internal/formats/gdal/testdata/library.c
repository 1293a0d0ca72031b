// A library for the loader's tests. It has GDAL's names, does nothing, and gives the version in TEST_VERSION.
// As GDAL needs PROJ, it needs a second library from its own folder, which this file is too, with HELPER defined.
#include <stdlib.h>

#ifdef HELPER
const char *version(void) { return getenv("TEST_VERSION"); }
#else
const char *version(void);
const char *GDALVersionInfo(const char *what) { return version(); }

#define GDALVersionInfo unused
#define API(result, name, ...) void *name(void) { return NULL; }
#include "../functions.h"
#endif

#define _FILE_OFFSET_BITS 64
#include <string.h>
#include <sys/stat.h>

#include "api.h"

void *sf_gdal_addresses[sf_gdal_slots];

const char *sf_gdal_name(int slot) {
#define API(result, name, ...) #name,
	static const char *const names[] = {
#include "functions.h"
	};
	return names[slot];
}

static void ignore(CPLErr class, int number, const char *message) {}

// sf_gdal_silence keeps GDAL from printing what it raises outside a call.
void sf_gdal_silence(void) { CPLSetErrorHandler(ignore); }

static void keepFirstFailure(CPLErr class, int number, const char *message) {
	char **first = CPLGetErrorHandlerUserData();
	if (class >= CE_Failure && *first == NULL) *first = strdup(message);
}

// The address of H5Eset_auto2, where GDAL is linked with HDF5.
void *sf_gdal_hdf5_printer_setter;

// HDF5 prints its own errors, even those that netCDF expects, on every thread that has not told it not to.
static void silenceHDF5(void) {
	static __thread int done;
	int (*setPrinter)(int64_t stack, void *printer, void *data) = sf_gdal_hdf5_printer_setter;
	if (done || setPrinter == NULL) return;
	done = 1;
	setPrinter(0, NULL, NULL);
}

// sf_gdal_begin_call collects the first failure that GDAL raises on this thread, until sf_gdal_end_call returns it.
char **sf_gdal_begin_call(void) {
	silenceHDF5();
	char **first = calloc(1, sizeof *first);
	CPLPushErrorHandlerEx(keepFirstFailure, first);
	return first;
}

char *sf_gdal_end_call(char **first) {
	CPLPopErrorHandler();
	char *message = *first;
	free(first);
	return message;
}

// GDAL's VSIStatBufL is the system's own structure, in its form for large files.
int sf_gdal_stat(const char *name, int64_t *size, int64_t *modified, int *folder) {
#ifdef _WIN32
	struct _stat64 info = {0};
#else
	struct stat info = {0};
#endif
	if (VSIStatExL(name, &info, VSI_STAT_EXISTS_FLAG | VSI_STAT_NATURE_FLAG | VSI_STAT_SIZE_FLAG) != 0) return 0;
	*size = info.st_size, *modified = info.st_mtime, *folder = S_ISDIR(info.st_mode);
	return 1;
}

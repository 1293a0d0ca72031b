#!/bin/sh
# Usage: build.sh FOLDER
# Builds the libraries of the loader's tests with CC: helper.dll, whole.dll, and lacking.dll, which has no GDALClose.
# They have these names on every system.
set -eu
source=$(cd "$(dirname "$0")" && pwd)/library.c
cd "$1"
build() { "${CC:-cc}" -shared -fPIC -Wl,-rpath,\$ORIGIN "$source" "$@"; }
build -o helper.dll -DHELPER
build -o whole.dll helper.dll
build -o lacking.dll helper.dll -DGDALClose=another

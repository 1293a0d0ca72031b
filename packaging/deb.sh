#!/bin/sh
# Usage: deb.sh VERSION FOLDER
# Builds a Debian package. The command loads any GDAL from 3.4 on, so the package depends on whichever a release has.
set -eu
version=${1:?no version given} folder=$2
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
doc=$root/usr/share/doc/sfmap

packaging/release.sh "$work"
packaging/install.sh "$work/sfmap" "$root/usr"
gzip -9n "$root/usr/share/man/man1/sfmap.1"
mv "$root/usr/share/zsh/site-functions" "$root/usr/share/zsh/vendor-completions"
mkdir -p "$doc" "$root/DEBIAN" "$work/debian"
cp -R README.md docs "$doc"

cp "$work/LICENSES" "$doc/copyright"

# dpkg-shlibdeps wants to start in a source package.
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/sfmap)
# The library's package is named after a number that rises with each release: GDAL 3.4 has 30, and 3.13 has 39.
# apt takes the first that it knows of.
gdal=$(seq -f 'libgdal%g' -s ' | ' 39 -1 30)
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<END
Package: sfmap
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-The sfmap authors <sfmap@example.invalid>}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}, $gdal | libgdal34t64 | gdal-bin
Suggests: qgis
Section: science
Priority: optional
Description: forest maps with uncertainty from LiDAR strips and field plots
 sfmap fits a spatial factor model to LiDAR, field plots and satellite
 covariates. It writes GeoTIFF maps with 95% intervals, totals per polygon
 and a report.
END
(cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)

mkdir -p "$folder"
dpkg-deb --root-owner-group --build "$root" "$folder/sfmap_${version}_$architecture.deb"

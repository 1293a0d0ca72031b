#!/bin/sh
# Usage: deb.sh VERSION FOLDER
# Builds a Debian package that depends on the GDAL it was linked with, so it suits the release it was built on.
set -eu
version=${1:?no version given} folder=$2 go=${GO:-go}
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
doc=$root/usr/share/doc/sfmap

"$go" build -trimpath -ldflags='-s -w' -o "$work/sfmap" ./cmd/sfmap
packaging/install.sh "$work/sfmap" "$root/usr"
gzip -9n "$root/usr/share/man/man1/sfmap.1"
mv "$root/usr/share/zsh/site-functions" "$root/usr/share/zsh/vendor-completions"
mkdir -p "$doc" "$root/DEBIAN" "$work/debian"
cp -R README.md docs "$doc"

# The binary holds the code of its Go modules, whose licences ask to travel with it.
{
	cat LICENSE
	"$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/sfmap | sort -u |
		while read -r module dir; do
			printf '\n==== %s ====\n\n' "$module"
			find "$dir" -maxdepth 1 -type f \( -iname '*licen[cs]e*' -o -iname 'copying*' \) -exec cat {} +
		done
} >"$doc/copyright"

# dpkg-shlibdeps wants to start in a source package.
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/sfmap)
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<END
Package: sfmap
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-The sfmap authors <sfmap@example.invalid>}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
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

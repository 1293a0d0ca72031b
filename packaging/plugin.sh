#!/bin/sh
# Usage: plugin.sh ZIP [PROGRAM]
# Packs the QGIS plugin. With a program, the plugin runs that one; without, the sfmap on the PATH.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
source=$(cd "$(dirname "$0")/.." && pwd)
cp -R "$source/qgis/sfmap" "$work"
if [ $# -gt 1 ]; then
	mkdir "$work/sfmap/bin"
	cp "$2" "$work/sfmap/bin"
	[ ! -e "$(dirname "$2")/LICENSES" ] || cp "$(dirname "$2")/LICENSES" "$work/sfmap/bin"
fi
(cd "$work" && zip -qrX plugin.zip sfmap -x '*/__pycache__/*')
mkdir -p "$(dirname "$1")"
mv "$work/plugin.zip" "$1"

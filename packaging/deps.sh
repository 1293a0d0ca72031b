#!/bin/sh
# Usage: deps.sh [COMMAND:PACKAGE]...
# Installs a C compiler and GDAL if they are lacking, and each Debian PACKAGE whose COMMAND is missing.
# Without apt it says what to install.
set -eu

missing=
for pair in cc:build-essential "$@"; do
	command -v "${pair%%:*}" >/dev/null || missing="$missing ${pair#*:}"
done

# The build needs no GDAL, but the command does. Where there is no apt, the command itself says how to get one.
has_gdal() {
	[ -n "${SFMAP_GDAL-}" ] || command -v gdalinfo >/dev/null || PATH=$PATH:/sbin ldconfig -p | grep -q 'libgdal\.so'
}
if command -v apt-get >/dev/null && ! has_gdal; then
	missing="$missing gdal-bin"
fi

if [ -n "$missing" ]; then
	if ! command -v apt-get >/dev/null; then
		cat >&2 <<-END
			sfmap needs a C compiler to build, and GDAL 3.4 or later to run.
			Missing here, by their Debian names:$missing
			  Fedora, RHEL:  sudo dnf install gcc gdal
			  Arch:          sudo pacman -S gcc gdal
			  macOS:         brew install gdal
			  conda:         conda install -c conda-forge c-compiler gdal
		END
		exit 1
	fi
	sudo=
	if [ "$(id -u)" != 0 ]; then
		sudo=sudo
		if ! command -v sudo >/dev/null; then
			echo "As root, run: apt-get install$missing" >&2
			exit 1
		fi
	fi
	echo "Installing$missing" >&2
	# One unreachable third-party source fails the update, though the packages wanted here are still to be had.
	$sudo apt-get update || true
	# shellcheck disable=SC2086 # a list of names
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
fi

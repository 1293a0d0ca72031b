#!/bin/sh
# Usage: deps.sh [COMMAND:PACKAGE]...
# Installs what the build lacks, and each Debian PACKAGE whose COMMAND is missing. Without apt it says what to install.
set -eu

missing=
for pair in cc:build-essential pkg-config:pkg-config "$@"; do
	command -v "${pair%%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
pkg-config --exists gdal 2>/dev/null || missing="$missing libgdal-dev"

if [ -n "$missing" ]; then
	if ! command -v apt-get >/dev/null; then
		cat >&2 <<-END
			sfmap needs a C compiler, pkg-config, and GDAL 3.4 or later with its headers and tools.
			Missing here, by their Debian names:$missing
			  Fedora, RHEL:  sudo dnf install gcc pkgconf-pkg-config gdal gdal-devel
			  Arch:          sudo pacman -S gcc pkgconf gdal
			  macOS:         brew install pkgconf gdal
			  conda:         conda install -c conda-forge c-compiler pkg-config gdal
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

if ! pkg-config --atleast-version=3.4 gdal; then
	echo "sfmap needs GDAL 3.4 or later, and this is $(pkg-config --modversion gdal). Debian 12 and Ubuntu 22.04 have it." >&2
	exit 1
fi

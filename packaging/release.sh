#!/bin/sh
# Usage: release.sh FOLDER
# Builds the command for GOOS and GOARCH into a folder, beside the licences that ask to travel with it.
set -eu
folder=$1 go=${GO:-go}
export CGO_ENABLED=1
mkdir -p "$folder"
"$go" build -trimpath -ldflags='-s -w' -o "$folder/" ./cmd/sfmap
{
	cat LICENSE
	{
		echo "Go $("$go" env GOROOT)"
		"$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/sfmap | sort -u
	} | while read -r module dir; do
		printf '\n==== %s ====\n\n' "$module"
		find "$dir/" -maxdepth 1 -type f \( -iname '*licen[cs]e*' -o -iname 'copying*' \) -exec cat {} +
	done
} >"$folder/LICENSES"

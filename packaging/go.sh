#!/bin/sh
# Usage: go.sh [GO]
# Stops, with the cause and the way out, unless the go command can build this module. Run it beside go.mod.
set -eu
go=${1:-go}
wanted=$(sed -n 's/^go \([0-9]*\.[0-9]*\).*/\1/p' go.mod)

refuse() {
	cat >&2 <<-END
		Building sfmap needs Go $wanted or later, but $1.
		The Go that Debian and Ubuntu package is usually too old. Get one from https://go.dev/dl/ and unpack it:
		  mkdir -p ~/sdk && tar -C ~/sdk -xzf go$wanted.*.linux-*.tar.gz
		  export PATH=~/sdk/go/bin:\$PATH
		If you have it elsewhere, name it: make GO=/path/to/go
	END
	exit 1
}

command -v "$go" >/dev/null || refuse "the command $go was not found"
# From 1.21, Go fetches the version that go.mod asks for, unless GOTOOLCHAIN forbids it, and then reports that one.
said=$("$go" version 2>&1) || refuse "$(command -v "$go") could not provide it ($(echo "$said" | tail -n 1))"
have=$(echo "$said" | sed -n 's/^go version [a-z ]*go\([0-9]*\.[0-9]*\).*/\1/p')
[ -n "$have" ] || exit 0 # a build of unknown version may well work
oldest=$(printf '%s\n' "$wanted" "$have" | sort -t . -k 1,1n -k 2,2n | head -n 1)
[ "$oldest" = "$wanted" ] || refuse "$(command -v "$go") is Go $have"

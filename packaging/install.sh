#!/bin/sh
# Usage: install.sh BINARY PREFIX
# Installs the command, with the man page and the completions that it writes itself.
set -eu
binary=$1 prefix=$2
umask 022

generate() {
	file=$prefix/share/$1
	shift
	mkdir -p "$(dirname "$file")"
	"$binary" "$@" >"$file"
}

mkdir -p "$prefix/bin"
install -m 755 "$binary" "$prefix/bin/sfmap"
generate man/man1/sfmap.1 man
generate bash-completion/completions/sfmap completion bash
generate zsh/site-functions/_sfmap completion zsh
generate fish/vendor_completions.d/sfmap.fish completion fish

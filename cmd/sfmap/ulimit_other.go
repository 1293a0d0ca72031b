//go:build !linux

package main

// guardAddressSpace has nothing to do, since only Linux enforces `ulimit -v`.
func guardAddressSpace() (limited bool) { return false }

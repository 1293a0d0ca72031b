//go:build !(mips || mips64 || ppc64 || s390x)

package store

import "unsafe"

// An Element is a type that block files and series hold.
type Element interface {
	byte | uint16 | int32 | int64 | float32 | float64
}

// Bytes returns the memory of values, which is their form on disk too: the files are little-endian, and so is
// every processor that this file builds for.
func Bytes[T Element](values []T) []byte {
	var one T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
}

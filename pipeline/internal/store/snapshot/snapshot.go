// Package snapshot saves a large Go value so that another process can map it into memory, in place of computing it again.
//
// A snapshot is a cache, and no part of the stored format. It follows the value's types field by field, exported or
// not, so only a program with the very same types may load it: Shape gives the text that its key must hold.
//
// The value may hold numbers, strings, arrays, structs, slices, maps and pointers. Slices without pointers, which are
// nearly all of its bytes, lie in the file as they do in memory. A field tagged `snapshot:"-"` is left zero.
package snapshot

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"reflect"
	"runtime"
	"strings"
	"unsafe"
)

// A file holds the slices, each aligned, then the outline of the value, and then a trailer: the outline's offset in
// eight bytes, and the CRC-32C of all before it in four.
const (
	alignment   = 64 // of a cache line, and of the widest vectors
	trailerSize = 12
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// Shape describes a type and all that it holds, with their sizes on this kind of processor.
func Shape[T any]() string {
	var text strings.Builder
	seen := map[reflect.Type]bool{}
	var describe func(reflect.Type)
	describe = func(t reflect.Type) {
		if fmt.Fprintf(&text, " %v:%d", t, t.Size()); seen[t] {
			return
		}
		seen[t] = true
		switch t.Kind() {
		case reflect.Map:
			describe(t.Key())
			describe(t.Elem())
		case reflect.Pointer, reflect.Slice, reflect.Array:
			describe(t.Elem())
		case reflect.Struct:
			for field := range t.Fields() {
				if text.WriteString(" " + field.Name); !skipped(field) {
					describe(field.Type)
				}
			}
		}
	}
	describe(reflect.TypeFor[T]())
	return runtime.GOARCH + text.String()
}

func skipped(field reflect.StructField) bool { return field.Tag.Get("snapshot") == "-" }

// plain reports whether a type is nothing but its bytes.
func plain(t reflect.Type) bool {
	switch kind := t.Kind(); kind {
	case reflect.Array:
		return plain(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if skipped(field) || !plain(field.Type) {
				return false
			}
		}
		return true
	default:
		return kind >= reflect.Bool && kind <= reflect.Complex128 && kind != reflect.Uintptr
	}
}

// memoryOf returns the bytes of a plain value, which must be addressable.
func memoryOf(v reflect.Value) []byte {
	return unsafe.Slice((*byte)(v.Addr().UnsafePointer()), v.Type().Size())
}

// eachField visits the fields of an addressable struct that are saved, as values that may be read and set.
func eachField(v reflect.Value, visit func(reflect.Value)) {
	for field, value := range v.Fields() {
		if !skipped(field) {
			visit(reflect.NewAt(field.Type, unsafe.Pointer(value.UnsafeAddr())).Elem())
		}
	}
}

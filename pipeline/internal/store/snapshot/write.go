package snapshot

import (
	"fmt"
	"hash/crc32"
	"io"
	"reflect"
	"unsafe"
)

// Write saves a value. Pointers and slices that the value shares within itself are saved once, and stay shared.
func Write[T any](w io.Writer, value *T) error {
	e := &encoder{w: w, pointers: map[identity]int{}, offsets: map[identity]int{}}
	e.encode(reflect.ValueOf(value).Elem())
	start := e.written
	e.write(e.outline)
	e.write(le.AppendUint64(nil, uint64(start)))
	e.write(le.AppendUint32(nil, e.sum))
	return e.err
}

// An identity tells one piece of memory from another.
type identity struct {
	at     unsafe.Pointer
	of     reflect.Type
	length int
}

type encoder struct {
	w       io.Writer
	err     error
	written int
	sum     uint32

	outline  []byte
	pointers map[identity]int // numbered from 1
	offsets  map[identity]int // of the plain slices
}

func (e *encoder) write(data []byte) {
	if e.err == nil {
		_, e.err = e.w.Write(data)
		e.written, e.sum = e.written+len(data), crc32.Update(e.sum, castagnoli, data)
	}
}

func (e *encoder) number(n int) { e.outline = le.AppendUint64(e.outline, uint64(n)) }

// length writes 0 for a slice or map that is nil, and otherwise one more than its length.
func (e *encoder) length(v reflect.Value) {
	if v.IsNil() {
		e.number(0)
	} else {
		e.number(1 + v.Len())
	}
}

func (e *encoder) encode(v reflect.Value) {
	switch kind := v.Kind(); {
	case plain(v.Type()):
		e.outline = append(e.outline, memoryOf(v)...)
	case kind == reflect.String:
		e.number(v.Len())
		e.outline = append(e.outline, v.String()...)
	case kind == reflect.Struct:
		eachField(v, e.encode)
	case kind == reflect.Pointer:
		e.pointer(v)
	case kind == reflect.Slice && plain(v.Type().Elem()):
		e.length(v)
		e.plainSlice(v)
	case kind == reflect.Slice || kind == reflect.Array:
		if kind == reflect.Slice {
			e.length(v)
		}
		for i := range v.Len() {
			e.encode(v.Index(i))
		}
	case kind == reflect.Map:
		e.length(v)
		for key, value := range v.Seq2() {
			e.encode(addressable(key))
			e.encode(addressable(value))
		}
	case !v.IsZero() && e.err == nil:
		e.err = fmt.Errorf("snapshot: a %v cannot be saved", v.Type())
	}
}

func addressable(v reflect.Value) reflect.Value {
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

// pointer writes the pointer's number, or 0 for nil, and the first time also what it points to.
func (e *encoder) pointer(v reflect.Value) {
	id := identity{at: v.UnsafePointer(), of: v.Type()}
	if n, known := e.pointers[id]; known || v.IsNil() {
		e.number(n)
		return
	}
	e.pointers[id] = len(e.pointers) + 1
	e.number(len(e.pointers))
	e.encode(v.Elem())
}

func (e *encoder) plainSlice(v reflect.Value) {
	if v.Len() == 0 {
		return
	}
	id := identity{v.UnsafePointer(), v.Type(), v.Len()}
	if _, known := e.offsets[id]; !known {
		e.offsets[id] = e.written
		e.write(unsafe.Slice((*byte)(id.at), v.Len()*int(v.Type().Elem().Size())))
		e.write(make([]byte, alignment-e.written%alignment))
	}
	e.number(e.offsets[id])
}

package snapshot

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"reflect"
	"sync"
	"unsafe"

	"sfmap/internal/host"
)

// ErrDamaged marks a snapshot that is not as it was written.
var ErrDamaged = errors.New("its checksum is wrong")

// Mappings are the files that loaded values lie in. The zero value is ready, and is safe for concurrent use.
type Mappings struct {
	mutex sync.Mutex
	files [][]byte
}

// Close lets go of the files. No value that was loaded into the mappings may be used afterwards.
func (m *Mappings) Close() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, file := range m.files {
		host.UnmapFile(file)
	}
	m.files = nil
}

// Load checks a file that Write made from a T of the same Shape, and maps it. The system reads each page when it is
// first used, and shares it between the processes of a machine. Changes to the value never reach the file.
func Load[T any](m *Mappings, path string) (*T, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	size, outline, err := verify(f)
	if err != nil {
		return nil, err
	}
	file, err := host.MapFile(f, size)
	if err != nil {
		return nil, fmt.Errorf("mapping %s: %w", path, err)
	}
	m.mutex.Lock()
	m.files = append(m.files, file)
	m.mutex.Unlock()

	value := new(T)
	d := decoder{file: file, outline: file[outline : size-trailerSize]}
	d.decode(reflect.ValueOf(value).Elem())
	return value, nil
}

// verify checks a file through a small buffer, so that what is never used takes none of the process's memory. It
// returns the file's size, and where its outline begins.
func verify(f *os.File) (size, outline int64, err error) {
	info, err := f.Stat()
	if err != nil {
		return 0, 0, err
	}
	if size = info.Size(); size < trailerSize {
		return 0, 0, ErrDamaged
	}
	var trailer [trailerSize]byte
	if _, err := f.ReadAt(trailer[:], size-trailerSize); err != nil {
		return 0, 0, err
	}
	sum := crc32.New(castagnoli)
	if _, err := io.CopyBuffer(sum, io.LimitReader(f, size-4), make([]byte, 256<<10)); err != nil {
		return 0, 0, err
	}
	if sum.Sum32() != le.Uint32(trailer[8:]) {
		return 0, 0, ErrDamaged
	}
	return size, int64(le.Uint64(trailer[:])), nil
}

// A decoder undoes an encoder, step for step.
type decoder struct {
	file, outline []byte
	pointers      []reflect.Value
}

func (d *decoder) take(n int) (data []byte) {
	data, d.outline = d.outline[:n], d.outline[n:]
	return data
}

func (d *decoder) number() int { return int(le.Uint64(d.take(8))) }

func (d *decoder) decode(v reflect.Value) {
	switch t := v.Type(); {
	case plain(t):
		copy(memoryOf(v), d.take(int(t.Size())))
	case t.Kind() == reflect.String:
		v.SetString(string(d.take(d.number())))
	case t.Kind() == reflect.Struct:
		eachField(v, d.decode)
	case t.Kind() == reflect.Pointer:
		d.pointer(v)
	case t.Kind() == reflect.Slice:
		d.slice(v)
	case t.Kind() == reflect.Array:
		d.elements(v)
	case t.Kind() == reflect.Map:
		n := d.number() - 1
		if n >= 0 {
			v.Set(reflect.MakeMapWithSize(t, n))
		}
		for range n {
			key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			d.decode(key)
			d.decode(value)
			v.SetMapIndex(key, value)
		}
	}
}

func (d *decoder) elements(v reflect.Value) {
	for i := range v.Len() {
		d.decode(v.Index(i))
	}
}

func (d *decoder) pointer(v reflect.Value) {
	switch n := d.number(); {
	case n > len(d.pointers):
		v.Set(reflect.New(v.Type().Elem()))
		d.pointers = append(d.pointers, v.Elem().Addr())
		d.decode(v.Elem())
	case n > 0:
		v.Set(d.pointers[n-1])
	}
}

func (d *decoder) slice(v reflect.Value) {
	n, element := d.number()-1, v.Type().Elem()
	switch {
	case n < 0:
	case n > 0 && plain(element):
		data := d.file[d.number():][:n*int(element.Size())]
		v.Set(reflect.SliceAt(element, unsafe.Pointer(unsafe.SliceData(data)), n))
	default:
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		d.elements(v)
	}
}

package store

import (
	"encoding/json"
	"reflect"
	"unsafe"
)

// A learned model is stored as a block file: its JSON, and then each of its large arrays as little-endian numbers.
type learned interface {
	// Arrays returns pointers to those slices, once the JSON has been read.
	Arrays() ([]any, error)
}

// writeModel stores a model under a name.
func (f Folder) writeModel(name string, m learned) (*File, error) {
	head, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	arrays, err := m.Arrays()
	if err != nil {
		return nil, err
	}
	sum, err := StreamBlocks(f.Path(name), 1+len(arrays), func(i int) ([]byte, error) {
		if i == 0 {
			return head, nil
		}
		return memoryOf(reflect.ValueOf(arrays[i-1]).Elem()), nil
	})
	return &File{name, sum}, err
}

// readModel reads what writeModel stored.
func (f Folder) readModel(stored File, m learned) error {
	file, err := f.openBlocks(stored.Name, stored.Sum)
	if err != nil {
		return err
	}
	head, err := ReadBlock[byte](file, 0)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(head, m); err != nil {
		return Damaged(f.Path(stored.Name), err.Error())
	}
	notWhole := Damaged(f.Path(stored.Name), "the model in it is not whole")
	arrays, err := m.Arrays()
	if err != nil || file.Len() != 1+len(arrays) {
		return notWhole
	}
	for i, pointer := range arrays {
		data, err := ReadBlock[byte](file, 1+i)
		if err != nil {
			return err
		}
		array := reflect.ValueOf(pointer).Elem()
		n := len(data) / int(array.Type().Elem().Size())
		array.Set(reflect.MakeSlice(array.Type(), n, n))
		if copy(memoryOf(array), data) != len(data) {
			return notWhole
		}
	}
	return nil
}

// memoryOf is Bytes for a slice of any type of number.
func memoryOf(slice reflect.Value) []byte {
	return unsafe.Slice((*byte)(slice.UnsafePointer()), slice.Len()*int(slice.Type().Elem().Size()))
}

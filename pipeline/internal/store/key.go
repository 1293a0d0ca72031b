package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash"
	"reflect"
	"slices"
)

// A Key is a digest of all that decides some result. Users' stored work is found by its key, so what goes into one is
// part of the stored format: it is spelled out value by value, and never follows from the fields of a Go struct.
type Key struct{ hash hash.Hash }

// NewKey starts a key from values, as Add takes them.
func NewKey(values ...any) Key { return Key{sha256.New()}.Add(values...) }

// Add mixes in values. Slices of floats go in as their bytes. Numbers, text, lists of those, Objects and
// json.RawMessage go in as JSON. Any other struct is a mistake of the caller's, and Add panics.
func (k Key) Add(values ...any) Key {
	for _, value := range values {
		var data []byte
		switch v := value.(type) {
		case []float32:
			data = Bytes(v)
		case []float64:
			data = Bytes(v)
		default:
			data = keyJSON(v)
		}
		_, _ = fmt.Fprintf(k.hash, "%d:", len(data))
		k.hash.Write(data)
	}
	return k
}

// clone returns a key that can be added to without changing k.
func (k Key) clone() Key {
	copied, err := k.hash.(hash.Cloner).Clone()
	if err != nil {
		panic(fmt.Sprintf("store: a key cannot be copied: %v", err))
	}
	return Key{copied}
}

// String returns the first 80 bits of the digest, in hexadecimal.
func (k Key) String() string { return hex.EncodeToString(k.hash.Sum(nil)[:10]) }

// An Object is a JSON object whose members keep their order. It alternates names and values.
type Object []any

// With returns the object with one more member, unless the value is zero or empty. A setting that joins a key in
// this way leaves the keys of all fits that do not use it as they were.
func (o Object) With(name string, value any) Object {
	v := reflect.ValueOf(value)
	if v.IsZero() || (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0 {
		return o
	}
	return append(o[:len(o):len(o)], name, value)
}

// MarshalJSON implements json.Marshaler.
func (o Object) MarshalJSON() ([]byte, error) {
	text := []byte{'{'}
	for i := 0; i < len(o); i += 2 {
		if i > 0 {
			text = append(text, ',')
		}
		text = fmt.Appendf(text, "%s:%s", keyJSON(o[i]), keyJSON(o[i+1]))
	}
	return append(text, '}'), nil
}

func keyJSON(value any) []byte {
	t := reflect.TypeOf(value)
	for t != nil && slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map}, t.Kind()) {
		t = t.Elem()
	}
	if t != nil && t.Kind() == reflect.Struct {
		panic(fmt.Sprintf("store: a %T in a key must be spelled out as an Object", value))
	}
	return asStored(value)
}

// asStored returns a value in the form that it has in a record, for a key that stands for stored content.
func asStored(value any) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(fmt.Sprintf("store: no key for a %T: %v", value, err))
	}
	return data
}

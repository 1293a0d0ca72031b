package store

import (
	"encoding/json"
	"reflect"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

// firstRelease is the fit/ folder of a run by release 0.1.0.
const firstRelease = Folder("../../testdata/release-0.1.0/out/fit")

func TestTheDigestOfAFitIsThatOfTheFirstRelease(t *testing.T) {
	m, err := firstRelease.Manifest()
	if err != nil {
		t.Fatal(err)
	}
	if m.Digest() != m.Summary.Fit {
		t.Errorf("the digest is %s, and was %s", m.Digest(), m.Summary.Fit)
	}
}

// disturb gives a value that is zero some other value.
func disturb(v reflect.Value) {
	switch v.Kind() {
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		disturb(v.Index(0))
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.Zero(v.Type().Key()), reflect.Zero(v.Type().Elem()))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case reflect.Array:
		disturb(v.Index(0))
	case reflect.Struct:
		disturb(v.Field(0))
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

// A field that is left out of the keys would let chains of other data or another model pass as current.
func TestEveryFieldThatDecidesTheDrawsIsInTheKeys(t *testing.T) {
	var (
		table     dataset.Table
		footprint dataset.Footprint
		options   sfnngp.Options
	)
	base := DataKey(fitting.Data{LiDAR: &table, Footprint: footprint}, options)
	for _, pointer := range []any{&table, &table.Pixels, &footprint, &options} {
		for field, value := range reflect.ValueOf(pointer).Elem().Fields() {
			if field.Tag.Get("key") == "-" {
				continue
			}
			disturb(value)
			if DataKey(fitting.Data{LiDAR: &table, Footprint: footprint}, options) == base {
				t.Errorf("%T: %s changes no key. Add it in keys.go with Object.With, "+
					"or tag it `key:\"-\"` if no draw depends on it",
					pointer, field.Name)
			}
			value.SetZero()
		}
	}
}

func TestAMemberThatIsNotUsedLeavesAKeyAlone(t *testing.T) {
	base := Object{"a", 1}
	unused := base.With("flag", false).With("list", []int{}).With("name", "")
	if NewKey(unused).String() != NewKey(json.RawMessage(`{"a":1}`)).String() {
		t.Errorf("%v has another key than %v", unused, base)
	}
	if NewKey(base.With("flag", true)).String() == NewKey(base).String() {
		t.Error("a member in use changed nothing")
	}
}

func TestAStructCannotSlipIntoAKey(t *testing.T) {
	for _, value := range []any{Draw{}, &Draw{}, []Draw{{}}, map[string][]Draw{}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("a %T was taken", value)
				}
			}()
			NewKey(value)
		}()
	}
}

// Without a tag, a field's name in Go would be its name on disk, and renaming it would orphan stored fits.
func TestEveryStoredFieldIsNamedByATag(t *testing.T) {
	seen := map[reflect.Type]bool{}
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		if seen[typ] {
			return
		}
		seen[typ] = true
		switch typ.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			visit(typ.Elem())
		case reflect.Struct:
			for field := range typ.Fields() {
				if tag := field.Tag.Get("json"); tag == "" && field.IsExported() && !field.Anonymous {
					t.Errorf("%v.%s has no json tag", typ, field.Name)
				} else if tag != "-" && field.IsExported() {
					visit(field.Type)
				}
			}
		}
	}
	for _, stored := range []any{Manifest{}, Checkpoint{}, TileHead{}, entry{}} {
		visit(reflect.TypeOf(stored))
	}
}

package snapshot

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"unsafe"
)

type (
	edge    struct{ site, weight int32 }
	weights []float32
	graph   struct {
		x, same []float64
		edges   []edge
		rows    []weights
		self    *graph
	}
	model struct {
		Name        string
		first, also *graph
		absent      *graph
		none, empty []int
		bounds      [2]float64
		names       [2]string
		units       map[string][]bool
		unused      func()
		scratch     func() `snapshot:"-"`
	}
)

func testModel() *model {
	g := &graph{x: []float64{1, 2, 3}, edges: []edge{{1, 2}, {3, 4}}, rows: []weights{{1}, nil, {2, 3}}}
	g.same, g.self = g.x, g
	return &model{
		Name: "forêt", first: g, also: g, absent: nil, none: nil, empty: []int{},
		bounds: [2]float64{4, 5}, names: [2]string{"a", ""},
		units: map[string][]bool{"a": {true, false}, "b": nil},
	}
}

func save(t *testing.T, m *model) (path string, content []byte) {
	t.Helper()
	var file bytes.Buffer
	path = filepath.Join(t.TempDir(), "snapshot")
	if err := Write(&file, m); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, file.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return path, file.Bytes()
}

func TestAValueComesBackWithWhatItShares(t *testing.T) {
	saved := testModel()
	saved.scratch = func() {}
	path, content := save(t, saved)
	var mappings Mappings
	defer mappings.Close()
	got, err := Load[model](&mappings, path)
	if err != nil || !reflect.DeepEqual(got, testModel()) {
		t.Fatalf("got %+v, %v", got, err)
	}
	g := got.first
	if g != got.also || g.self != g || &g.x[0] != &g.same[0] || uintptr(unsafe.Pointer(&g.edges[0]))%alignment != 0 {
		t.Error("what was shared is no longer, or a slice is not aligned")
	}
	g.x[0] = 7
	if now, _ := os.ReadFile(path); !bytes.Equal(now, content) {
		t.Error("a change to the value reached the file")
	}
}

func TestNoDamageGoesUnnoticed(t *testing.T) {
	path, content := save(t, testModel())
	var mappings Mappings
	for i := 0; i < len(content); i += 3 {
		flipped := bytes.Clone(content)
		flipped[i] ^= 0x10
		for _, damaged := range [][]byte{flipped, content[:i]} {
			if err := os.WriteFile(path, damaged, 0o666); err != nil {
				t.Fatal(err)
			}
			if _, err := Load[model](&mappings, path); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at byte %d gave %v", i, err)
			}
		}
	}
}

func TestWhatCannotBeSavedIsRefused(t *testing.T) {
	m := testModel()
	m.unused = func() {}
	if Write(io.Discard, m) == nil {
		t.Error("a function was dropped without a word")
	}
}

func TestTheShapeTellsOfAChangeAtAnyDepth(t *testing.T) {
	before := Shape[[]*edge]()
	type edge struct{ weight, site int32 }
	if Shape[[]*edge]() == before {
		t.Errorf("the fields of %+v swapped places unnoticed", edge{weight: 1, site: 2})
	}
}

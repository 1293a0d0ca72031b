package las

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"

	"sfmap/internal/formats/laz"
	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

// decompress returns all of a file's records.
func decompress(content []byte) (f *File, chunks []Chunk, records []byte, err error) {
	source := bytes.NewReader(content)
	if f, err = Open(source, source.Size()); err == nil {
		chunks, _, err = f.Chunks(source)
	}
	if err == nil && f.Compressed() {
		err = f.Records(source, chunks, func(run []byte) error {
			records = append(records, run...)
			return nil
		})
	}
	return f, chunks, records, err
}

// The expected values were computed with laz-perf, an independent decoder.
func TestRealFiles(t *testing.T) {
	var expected map[string]struct {
		Count, Chunks int
		COPC          bool
		Sums          map[string]int64
		Hash          string `json:"records_sha256"`
	}
	text, err := os.ReadFile(testkit.SharedData(t, "laz", "expected.json"))
	if err := errors.Join(err, json.Unmarshal(text, &expected)); err != nil || len(expected) < 14 {
		t.Fatalf("%d files are expected: %v", len(expected), err)
	}
	for name, want := range expected {
		content, err := os.ReadFile(testkit.SharedData(t, "laz", name))
		f, chunks, records, errDecoding := decompress(content)
		if err := errors.Join(err, errDecoding); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		hash, sums := fmt.Sprintf("%x", sha256.Sum256(records)), sumFields(records, f)
		if hash != want.Hash || !maps.Equal(sums, want.Sums) || len(records) != want.Count*f.recordSize {
			t.Errorf("%s: %d bytes of records, with the hash %s and the sums %v", name, len(records), hash, sums)
		}
		if nodes := f.Nodes(bytes.NewReader(content), chunks); len(chunks) != want.Chunks || (nodes != nil) != want.COPC {
			t.Errorf("%s: %d chunks and %d nodes", name, len(chunks), len(nodes))
		}
		var whole Points
		reader := f.NewReader(nil)
		reader.Unpack(reader.pack(records), &whole)
		if r, err := read(content); err != nil || !reflect.DeepEqual(r.Kind, whole.Kind) ||
			!slices.Equal(slices.Concat(r.X, r.Y, r.Z), slices.Concat(whole.X, whole.Y, whole.Z)) {
			t.Errorf("%s: has other returns when layers are skipped: %v", name, err)
		}
	}
}

func sumFields(records []byte, f *File) map[string]int64 {
	var x, y, z, intensity, class, number int64
	for r := range slices.Chunk(records, f.recordSize) {
		x, y, z = x+int64(int32(le.Uint32(r))), y+int64(int32(le.Uint32(r[4:]))), z+int64(int32(le.Uint32(r[8:])))
		if intensity += int64(le.Uint16(r[12:])); f.format < 6 {
			class, number = class+int64(r[15]&31), number+int64(r[14]&7)
		} else {
			class, number = class+int64(r[16]), number+int64(r[14]&15)
		}
	}
	return map[string]int64{
		"x": x, "y": y, "z": z, "intensity": intensity, "classification": class, "return_number": number,
	}
}

// variants returns a file without points for each point format in each version of its items. The ways to cut
// chunks and the extra bytes take turns among them.
func variants() (files []lastest.File) {
	for format := range byte(11) {
		for version := range uint16(2) {
			turn := len(files) + int(format)
			c := &lastest.Compression{Version: 1 + version + 2*uint16(format/6), ChunkSize: 600}
			c.Variable, c.Streamed = turn%4 == 1, turn%5 == 2
			if turn%4 == 0 && format < 6 {
				c.ChunkSize, c.Streamed = 0, false
			}
			files = append(files, lastest.File{Minor: 3 + format/6, Format: format, ExtraBytes: turn % 7, Compression: c})
		}
	}
	return files
}

func TestEveryVariant(t *testing.T) {
	files := variants()
	// Long enough for the models' counts to be halved, and for a stream to need several windows.
	files = append(files, lastest.File{Minor: 2, Compression: &lastest.Compression{Version: 2}})
	for i, file := range files {
		if file.Raw = file.Varied(1201, 1); i == len(files)-1 {
			file.Raw = file.Varied(40_000, 1)
		}
		_, _, records, err := decompress(file.Bytes())
		if err != nil || !bytes.Equal(records, bytes.Join(file.Raw, nil)) {
			t.Errorf("format %d with %d extra bytes, %+v: other records, with error %v",
				file.Format, file.ExtraBytes, *file.Compression, err)
		}
	}
}

func TestFileWithoutPoints(t *testing.T) {
	for _, format := range []byte{1, 6} {
		c := &lastest.Compression{Version: 2 + uint16(format/6), ChunkSize: 50_000}
		if r, err := read(lastest.File{Minor: 4, Format: format, Compression: c}.Bytes()); err != nil || len(r.X) > 0 {
			t.Errorf("format %d: %d points, with %v", format, len(r.X), err)
		}
	}
}

// A meter counts the bytes that are read.
type meter struct {
	io.ReaderAt
	bytes int
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.bytes += len(p)
	return m.ReaderAt.ReadAt(p, offset)
}

func TestNeedlessLayersAreNotRead(t *testing.T) {
	file := lastest.File{Minor: 4, Format: 10, ExtraBytes: 8}
	file.Compression = &lastest.Compression{Version: 3, ChunkSize: 2000}
	file.Raw = file.Varied(2000, 1)
	content := file.Bytes()
	r, err := read(content)
	if err != nil {
		t.Fatal(err)
	}
	m := &meter{ReaderAt: bytes.NewReader(content)}
	err = r.NewReader(nil).Read(m, r.chunks[0], func([]byte) error { return nil })
	if err != nil || m.bytes > len(content)/3 {
		t.Errorf("read %d of %d bytes, with %v", m.bytes, len(content), err)
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	for _, file := range []lastest.File{
		line(2, 3, &lastest.Compression{Version: 2, ChunkSize: 40}),
		line(2, 1, &lastest.Compression{Version: 1}),
		line(2, 0, &lastest.Compression{Version: 2, ChunkSize: 40, Streamed: true}),
		line(4, 7, &lastest.Compression{Version: 3, ChunkSize: 40}),
		line(4, 6, &lastest.Compression{Version: 3, Octree: true}),
	} {
		content := file.Bytes()
		for size := range len(content) {
			if r, err := read(content[:size]); err == nil {
				t.Errorf("%+v: cut to %d of %d bytes, it gives %d points", *file.Compression, size, len(content), len(r.X))
			}
		}
	}
}

// The format has no checksum. A changed byte can pass in the plain record that opens a chunk, and where a short
// stream happens to end in step. It must not often change the returns unnoticed.
func TestDamageIsNoticed(t *testing.T) {
	for _, format := range []byte{3, 7} {
		c := &lastest.Compression{Version: 2 + uint16(format/6), ChunkSize: 500}
		file := lastest.File{Minor: 4, Format: format, Compression: c}
		file.Raw = file.Varied(500, 2)
		content := file.Bytes()
		want, _ := read(content)
		chunk, tried, missed := want.chunks[0], 0, 0
		for at := chunk.Offset + int64(file.RecordSize()); at < chunk.Offset+chunk.Size; at += 41 {
			damaged := slices.Clone(content)
			damaged[at] ^= 0x10
			if got, err := read(damaged); err == nil && !reflect.DeepEqual(got.Points, want.Points) {
				missed++
			}
			tried++
		}
		if missed*20 > tried {
			t.Errorf("format %d: %d of %d changed bytes went unnoticed", format, missed, tried)
		}
	}
}

// FuzzChunk spends all its changes on the compressed points, and decodes every field.
func FuzzChunk(f *testing.F) {
	var layouts []*laz.Layout
	for i, file := range variants() {
		file.Raw, file.Compression.Variable = file.Varied(20, 3), false
		content := file.Bytes()
		opened, chunks, _, err := decompress(content)
		if err != nil {
			f.Fatal(err)
		}
		layouts = append(layouts, opened.layout)
		f.Add(uint8(i), uint16(chunks[0].Points), content[chunks[0].Offset:][:chunks[0].Size])
	}
	files := variants()
	f.Fuzz(func(t *testing.T, variant uint8, points uint16, content []byte) {
		i, got := int(variant)%len(files), 0
		size, chunk := files[i].RecordSize(), Chunk{Size: int64(len(content)), Points: int64(points)}
		decoder := laz.NewDecoder(layouts[i], laz.Span{Size: size})
		err := decoder.Decode(bytes.NewReader(content), chunk, func(run []byte) error {
			got += len(run)
			return nil
		})
		if want := int(points) * size; got > want || err == nil && got != want {
			t.Errorf("decoded %d bytes of %d, with %v", got, want, err)
		}
	})
}

package las

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

// A reading is all that was read from a file.
type reading struct {
	*File
	Points
	chunks   []Chunk
	warnings string
}

// read reads a file's returns, with its first attribute if it has any.
func read(content []byte) (r reading, err error) {
	source := bytes.NewReader(content)
	if r.File, err = Open(source, source.Size()); err != nil {
		return r, err
	}
	chunks, warnings, err := r.Chunks(source)
	r.chunks, r.warnings = chunks, strings.Join(warnings, "\n")
	reader := r.NewReader(nil)
	if len(r.Attributes) > 0 {
		reader = r.NewReader(&r.Attributes[0])
	}
	var all []byte
	for i := 0; i < len(chunks) && err == nil; i++ {
		err = reader.Read(source, chunks[i], func(packed []byte) error {
			all = append(all, packed...)
			return nil
		})
	}
	reader.Unpack(all, &r.Points)
	return r, err
}

func sample(minor, format byte) lastest.File {
	return lastest.File{
		Minor: minor, Format: format, ExtraBytes: int(format % 3), Offset: [3]float64{500000, 7e6, 10}, WKT: "PROJCS[]",
		Points: []lastest.Point{
			{X: 499999.5, Y: 7000001, Z: -0.25, Class: 2}, {X: 5e5, Y: 7e6, Class: 7}, {X: 5e5, Y: 7e6, Class: 18},
			{X: 500002, Y: 7000003, Z: 21, Class: 5}, {X: 5e5, Y: 7e6, Class: 1, Withheld: true},
		},
	}
}

func TestEveryVersionAndFormat(t *testing.T) {
	for minor, lastFormat := range []byte{1, 1, 3, 5, 10, 10} {
		for format := range lastFormat + 1 {
			for _, compression := range []*lastest.Compression{nil, {Version: 2 + uint16(format/6), ChunkSize: 3}} {
				file := sample(byte(minor), format)
				if file.Compression = compression; minor == 0 {
					file.Points = file.Points[:4]
				}
				r, err := read(file.Bytes())
				got, want := slices.Concat(r.X, r.Y, r.Z), []float64{499999.5, 500002, 7000001, 7000003, -0.25, 21}
				if err != nil || !slices.Equal(got, want) || !slices.Equal(r.Kind, []Kind{Ground, Vegetation}) ||
					r.warnings != "" || !slices.Equal(r.Projection.Texts, []string{file.WKT}) {
					t.Errorf("1.%d format %d, compressed by %v: read %+v, with error %v", minor, format, compression, r, err)
				}
			}
		}
	}
}

func TestDamagedHeaders(t *testing.T) {
	nan := math.Float64bits(math.NaN())
	for want, damage := range map[string]func([]byte) []byte{
		"not a LAS file":              func(b []byte) []byte { return b[1:] },
		"within its header":           func(b []byte) []byte { return b[:100] },
		"room for 2":                  func(b []byte) []byte { return b[:le.Uint32(b[startAt:])+70] },
		"claims 1099511627776 points": func(b []byte) []byte { le.PutUint64(b[countAt:], 1<<40); return b },
		"6 points, and there is room": func(b []byte) []byte { b[countAt]++; return b }, // the next record is no point
		"point format 11":             func(b []byte) []byte { b[formatAt] = 11; return b },
		"have 0 bytes":                func(b []byte) []byte { b[recordSizeAt] = 0; return b },
		"y a scale of NaN":            func(b []byte) []byte { le.PutUint64(b[scaleAt+8:], nan); return b },
		"LAS 2.4":                     func(b []byte) []byte { b[versionAt] = 2; return b },
		"marked as compressed":        func(b []byte) []byte { b[formatAt] |= 0x80; return b },
	} {
		if _, err := read(damage(sample(4, 6).Bytes())); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// line returns a file of a hundred returns.
func line(minor, format byte, compression *lastest.Compression) lastest.File {
	file := lastest.File{Minor: minor, Format: format, Compression: compression, Bounded: true}
	for i := range 100 {
		file.Points = append(file.Points, lastest.Point{X: float64(i), Y: float64(i * i % 97), Z: float64(i % 7)})
	}
	return file
}

func withCount(content []byte, count uint32) []byte {
	if content[versionAt+1] < 4 {
		le.PutUint32(content[legacyCountAt:], count)
	} else {
		le.PutUint64(content[countAt:], uint64(count))
	}
	return content
}

func TestCountsThatAreTooLow(t *testing.T) {
	for _, count := range []uint32{0, 35, 95} {
		for name, file := range map[string]lastest.File{
			"plain":           line(2, 1, nil),
			"before a record": line(4, 6, nil),
			"layered":         line(4, 6, &lastest.Compression{Version: 3, ChunkSize: 30}),
			"variable":        line(2, 1, &lastest.Compression{Version: 2, ChunkSize: 30, Variable: true}),
		} {
			r, err := read(withCount(file.Bytes(), count))
			if err != nil || len(r.X) != 100 || !strings.Contains(r.warnings, "and it holds 100") {
				t.Errorf("%s, counted as %d: read %d points, with %v and %q", name, count, len(r.X), err, r.warnings)
			}
		}
	}
}

// Only the header tells exactly how many points the last chunk of these files has.
func TestPointwiseCountsThatAreWrong(t *testing.T) {
	for _, count := range []uint32{0, 35, 95, 110, 500} {
		for _, size := range []int{0, 30} {
			_, err := read(withCount(line(2, 1, &lastest.Compression{Version: 2, ChunkSize: size}).Bytes(), count))
			if err == nil || !strings.Contains(err.Error(), "hold about 100") {
				t.Errorf("counted as %d, in chunks of %d: %v", count, size, err)
			}
		}
	}
}

func TestBytesAfterThePoints(t *testing.T) {
	record := slices.Concat(lastest.Encode(uint16(0), []byte("LAStools\x00\x00\x00\x00\x00\x00\x00\x00"),
		uint16(30), uint64(40), [32]byte{}), make([]byte, 40))
	for name, tail := range map[string][]byte{"zeros": make([]byte, 1000), "a byte": {7}, "a record": record} {
		if r, err := read(append(line(2, 1, nil).Bytes(), tail...)); err != nil || len(r.X) != 100 || r.warnings != "" {
			t.Errorf("%s: read %d points, with %v and %q", name, len(r.X), err, r.warnings)
		}
	}
	r, err := read(append(line(2, 1, nil).Bytes(), strings.Repeat("not points at all. ", 15)...))
	if err != nil || len(r.X) != 100 {
		t.Errorf("text: read %d points, with %v", len(r.X), err)
	}
	testkit.Says(t, r.warnings, "counts 100 points", "room for 110", "not read")

	cut := sample(4, 6).Bytes()
	r, _ = read(cut[:len(cut)-3])
	testkit.Says(t, r.warnings, "cut off", "CRS")
}

func TestLegacyCountMendsTheOther(t *testing.T) {
	content := withCount(line(4, 1, nil).Bytes(), 1<<30)
	le.PutUint32(content[legacyCountAt:], 100)
	if r, err := read(content); err != nil || len(r.X) != 100 || r.warnings == "" {
		t.Errorf("read %d points, with %v and %q", len(r.X), err, r.warnings)
	}
}

func TestAttributes(t *testing.T) {
	for kind, stored := range []any{
		1: uint8(200), int8(-100), uint16(60000), int16(-300), uint32(1 << 31), int32(-70000), uint64(1 << 40),
		int64(-1 << 40), float32(2.5), -7.25,
	} {
		if stored == nil {
			continue
		}
		value := []float64{1: 200, -100, 60000, -300, 1 << 31, -70000, 1 << 40, -1 << 40, 2.5, -7.25}[kind]
		for _, compression := range []*lastest.Compression{nil, {Version: 3, ChunkSize: 10}} {
			const triple = 23 // of unsigned shorts
			file := lastest.File{Minor: 4, Format: 7, ExtraBytes: 15, Compression: compression, Records: []lastest.Record{
				lastest.Attributes(lastest.Attribute{Name: "normal", Kind: triple}),
				lastest.Attributes(lastest.Attribute{Name: "h", Kind: byte(kind), Scale: 0.5, Offset: 3, NoData: 9}),
			}}
			file.Points = []lastest.Point{
				{Extra: lastest.Encode([6]byte{}, uint64(9))}, {Extra: lastest.Encode([6]byte{}, stored)},
			}
			r, err := read(file.Bytes())
			if err != nil || r.Height[1] != value/2+3 || kind < kindFloat && !math.IsNaN(r.Height[0]) {
				t.Errorf("kind %d: read %v, with %v", kind, r.Height, err)
			}
		}
	}
}

func TestNodesHoldTheirPoints(t *testing.T) {
	content := line(4, 6, &lastest.Compression{Version: 3, Octree: true}).Bytes()
	r, err := read(content)
	nodes := r.Nodes(bytes.NewReader(content), r.chunks)
	if err != nil || len(nodes) != len(r.chunks) || len(nodes) < 10 {
		t.Fatalf("%d nodes for %d chunks, with %v", len(nodes), len(r.chunks), err)
	}
	i := 0
	for k, c := range r.chunks {
		node := nodes[c.Offset]
		for end := i + int(c.Points); i < end; i++ {
			if r.X[i] < node[0] || r.Y[i] < node[1] || r.X[i] > node[2] || r.Y[i] > node[3] || k > 0 && node[2]-node[0] > 25 {
				t.Fatalf("the point at %g, %g is in the node %v", r.X[i], r.Y[i], node)
			}
		}
	}
	le.PutUint64(r.octree, math.Float64bits(80)) // the centre's x
	if r.Nodes(bytes.NewReader(content), r.chunks) != nil {
		t.Error("an octree that is out of place is believed")
	}
}

// FuzzRead reads whole files, plain and compressed.
func FuzzRead(f *testing.F) {
	f.Add(sample(4, 6).Bytes())
	keyed := sample(2, 1)
	keyed.Keys, keyed.Doubles = []uint16{3072, 0, 1, 32606, 4099, 0, 1, 9003}, []float64{1}
	keyed.Records = []lastest.Record{lastest.Attributes(lastest.Attribute{Name: "h", Kind: 1, Scale: 2})}
	f.Add(keyed.Bytes())
	f.Add(withCount(sample(3, 4).Bytes(), 2))
	f.Add(line(4, 6, &lastest.Compression{Version: 3, Octree: true}).Bytes())
	for _, file := range variants() {
		file.Raw, file.Compression.ChunkSize = file.Varied(6, 1), min(file.Compression.ChunkSize, 4)
		f.Add(file.Bytes())
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := read(content)
		if err != nil {
			return
		}
		source := bytes.NewReader(content)
		r.Nodes(source, r.chunks)
		r.Projection.Keys.Vertical()
		x, y := r.Sample(source, r.chunks)
		if !r.Compressed() && len(r.X) > len(content)/20 || len(r.Projection.Keys.GeoTIFF()) > len(content)+512 {
			t.Errorf("%d bytes gave %d points and %+v", len(content), len(r.X), r.Projection)
		}
		for _, v := range slices.Concat(r.X, r.Y, r.Z, x, y) {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				t.Fatalf("read the coordinate %v", v)
			}
		}
	})
}

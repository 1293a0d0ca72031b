package las

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit/lastest"
)

func read(content []byte) (*File, Points, error) {
	var all Points
	f, err := Open(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, all, err
	}
	err = f.Each(func(p *Points) error {
		for i := range p.X {
			all.Add(p.X[i], p.Y[i], p.Z[i], p.Ground[i])
		}
		return nil
	})
	return f, all, err
}

func sample(minor, format byte) lastest.File {
	return lastest.File{
		Minor: minor, Format: format, ExtraBytes: int(format % 3), Offset: [3]float64{500000, 7e6, 10},
		WKT: `COMPD_CS["c",PROJCS["p",UNIT["metre",1]],VERT_CS["v",UNIT["foot",0.3048]]]`,
		Points: []lastest.Point{
			{X: 499999.5, Y: 7000001, Z: -0.25, Class: 2}, {X: 5e5, Y: 7e6, Class: 7}, {X: 5e5, Y: 7e6, Class: 18},
			{X: 500002, Y: 7000003, Z: 21, Class: 5}, {X: 5e5, Y: 7e6, Class: 1, Withheld: true},
		},
	}
}

func TestEveryVersionAndFormat(t *testing.T) {
	for minor, lastFormat := range []byte{1, 1, 3, 5, 10} {
		for format := range lastFormat + 1 {
			file := sample(byte(minor), format)
			if minor == 0 {
				file.Points = file.Points[:4]
			}
			f, p, err := read(file.Bytes())
			if err != nil {
				t.Fatalf("1.%d format %d: %v", minor, format, err)
			}
			got, want := slices.Concat(p.X, p.Y, p.Z), []float64{499999.5, 500002, 7000001, 7000003, -0.25, 21}
			if !slices.Equal(got, want) || !slices.Equal(p.Ground, []bool{true, false}) || f.Projection.VerticalUnit() != Foot {
				t.Errorf("1.%d format %d: read %+v in units of %v", minor, format, p, f.Projection.VerticalUnit())
			}
		}
	}
}

func TestDamagedHeaders(t *testing.T) {
	nan := math.Float64bits(math.NaN())
	for want, damage := range map[string]func([]byte) []byte{
		"not a LAS file":              func(b []byte) []byte { return b[1:] },
		"within its header":           func(b []byte) []byte { return b[:100] },
		"room for 2":                  func(b []byte) []byte { return b[:le.Uint32(b[96:])+70] },
		"claims 1099511627776 points": func(b []byte) []byte { le.PutUint64(b[247:], 1<<40); return b },
		"point format 11":             func(b []byte) []byte { b[104] = 11; return b },
		"have 0 bytes":                func(b []byte) []byte { b[105] = 0; return b },
		"y a scale of NaN":            func(b []byte) []byte { le.PutUint64(b[139:], nan); return b },
		"LAS 2.4":                     func(b []byte) []byte { b[24] = 2; return b },
	} {
		if _, _, err := read(damage(sample(4, 6).Bytes())); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	laz := sample(2, 1).Bytes()
	laz[104] |= 0x80
	if _, _, err := read(laz); !errors.Is(err, ErrCompressed) {
		t.Errorf("LAZ: %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(sample(4, 6).Bytes())
	keyed := sample(2, 1)
	keyed.Keys, keyed.Doubles = []uint16{3072, 0, 1, 32606, 4099, 0, 1, 9003}, []float64{1}
	f.Add(keyed.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		file, p, err := read(content)
		if err != nil {
			return
		}
		tooLarge := len(p.X) > len(content)/20 || len(file.Projection.GeoTIFF()) > len(content)+512
		if tooLarge || file.Projection.VerticalUnit() < 0 {
			t.Errorf("%d bytes gave %d points and %+v", len(content), len(p.X), file.Projection)
		}
		for _, v := range slices.Concat(p.X, p.Y, p.Z) {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				t.Fatalf("read the coordinate %v", v)
			}
		}
	})
}

// Package lastest writes LAS files for tests, field by field from the specification and without package las.
package lastest

import (
	"bytes"
	"encoding/binary"
	"math"
)

// A Point is one return. Its coordinates are stored to a thousandth.
type Point struct {
	X, Y, Z  float64
	Class    byte
	Withheld bool
}

// A File describes the file to write.
type File struct {
	Minor, Format byte
	ExtraBytes    int
	Offset        [3]float64
	WKT           string   // goes into an extended record in version 1.4
	Keys          []uint16 // GeoTIFF keys, four numbers each
	Doubles       []float64
	Points        []Point
}

type header struct {
	Signature         [4]byte
	_                 [20]byte
	Major, Minor      byte
	_                 [68]byte
	HeaderSize        uint16
	PointsAt, Records uint32
	Format            byte
	RecordSize        uint16
	LegacyCount       uint32
	_                 [5]uint32
	Scale, Offset     [3]float64
	_                 [6]float64 // the bounds, which readers cannot trust
	_, ExtendedAt     uint64
	ExtendedRecords   uint32
	Count             uint64
	_                 [15]uint64
}

// Bytes returns the file's content.
func (f File) Bytes() []byte {
	var before, after []byte
	h := header{
		Signature: [4]byte([]byte("LASF")), Major: 1, Minor: f.Minor, Format: f.Format, Offset: f.Offset,
		Scale: [3]float64{0.001, 0.001, 0.001}, HeaderSize: []uint16{227, 227, 227, 235, 375}[f.Minor],
		RecordSize: []uint16{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67}[f.Format] + uint16(f.ExtraBytes),
	}
	user := [16]byte([]byte("LASF_Projection\x00"))
	record := func(id uint16, content []byte) {
		before = append(before, encode(uint16(0), user, id, uint16(len(content)), [32]byte{}, content)...)
		h.Records++
	}
	if f.Keys != nil {
		record(34735, encode([]uint16{1, 1, 0, uint16(len(f.Keys) / 4)}, f.Keys))
		record(34736, encode(f.Doubles))
	}
	if f.Minor == 4 {
		after = encode(uint16(0), user, uint16(2112), uint64(len(f.WKT)), [32]byte{}, []byte(f.WKT))
		h.Count, h.ExtendedRecords = uint64(len(f.Points)), 1
	} else {
		record(2112, []byte(f.WKT))
		h.LegacyCount = uint32(len(f.Points))
	}
	h.PointsAt = uint32(h.HeaderSize) + uint32(len(before))
	h.ExtendedAt = uint64(h.PointsAt) + uint64(len(f.Points))*uint64(h.RecordSize)
	out := append(encode(h)[:h.HeaderSize], before...)
	for _, p := range f.Points {
		out = append(out, f.record(p, int(h.RecordSize))...)
	}
	return append(out, after...)
}

func (f File) record(p Point, size int) []byte {
	r := bytes.Repeat([]byte{0xFF}, size)
	for axis, v := range []float64{p.X, p.Y, p.Z} {
		binary.LittleEndian.PutUint32(r[4*axis:], uint32(int32(math.Round((v-f.Offset[axis])*1000))))
	}
	withheld := byte(0x80)
	r[15] = p.Class
	if f.Format >= 6 {
		r[15], r[16], withheld = 0xF0, p.Class, 0x04
	}
	if p.Withheld {
		r[15] |= withheld
	}
	return r
}

func encode(fields ...any) (out []byte) {
	for _, field := range fields {
		var err error
		if out, err = binary.Append(out, binary.LittleEndian, field); err != nil {
			panic(err)
		}
	}
	return out
}

// Package lastest writes LAS, LAZ and COPC files for tests, field by field and without the packages that read them.
package lastest

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
)

var le = binary.LittleEndian

// A Point is one return. Its coordinates are stored to a thousandth.
type Point struct {
	X, Y, Z  float64
	Class    byte
	Withheld bool
	Extra    []byte // the start of its extra bytes
}

// A Record is a variable-length record.
type Record struct {
	User    string
	ID      uint16
	Content []byte
}

// A File describes the file to write.
type File struct {
	Minor, Format byte
	ExtraBytes    int
	Offset        [3]float64
	Bounded       bool // the header's bounds are filled in; otherwise they are zero

	WKT     string // goes into an extended record in version 1.4
	WKTBit  bool
	Keys    []uint16 // GeoTIFF keys, four numbers each
	Doubles []float64
	Records []Record // any others

	Points []Point
	Raw    [][]byte // the points' records, in the place of Points

	Compression *Compression // nil for a plain file
}

type header struct {
	Signature         [4]byte
	_, Encoding       uint16
	_                 [16]byte
	Major, Minor      byte
	_                 [68]byte
	HeaderSize        uint16
	PointsAt, Records uint32
	Format            byte
	RecordSize        uint16
	LegacyCount       uint32
	_                 [5]uint32
	Scale, Offset     [3]float64
	Bounds            [3][2]float64 // the maximum and the minimum of each axis
	_, ExtendedAt     uint64
	ExtendedRecords   uint32
	Count             uint64
	_                 [15]uint64
}

const (
	step           = 0.001
	projectionUser = "LASF_Projection"
)

// RecordSize returns the bytes of a point's record.
func (f File) RecordSize() int {
	return []int{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67}[f.Format] + f.ExtraBytes
}

// Bytes returns the file's content.
func (f File) Bytes() []byte {
	points := f.Raw
	for _, p := range f.Points {
		points = append(points, f.record(p))
	}
	h := f.header(points)
	before, after := slices.Clone(f.Records), []Record(nil)
	if f.Keys != nil {
		directory := Encode([]uint16{1, 1, 0, uint16(len(f.Keys) / 4)}, f.Keys)
		before = append(before, Record{projectionUser, 34735, directory}, Record{projectionUser, 34736, Encode(f.Doubles)})
	}
	if wkt := (Record{projectionUser, 2112, []byte(f.WKT)}); f.Minor >= 4 {
		after = append(after, wkt)
	} else {
		before = append(before, wkt)
	}
	c := f.Compression
	if c != nil {
		h.Format |= 0x80
		before = append(before, f.compressionRecord())
		if c.Octree {
			before = slices.Insert(before, 0, Record{"copc", 1, make([]byte, 160)})
		}
	}
	h.PointsAt, h.Records = uint32(h.HeaderSize)+uint32(len(encodeRecords(before, false))), uint32(len(before))

	var data []byte
	switch {
	case c == nil:
		data = bytes.Join(points, nil)
	case c.Octree:
		var hierarchy Record
		data, before[0].Content, hierarchy = f.octree(points, h)
		after = slices.Insert(after, 0, hierarchy)
	default:
		data, _ = f.compress(c.split(points), int(h.PointsAt))
	}
	h.ExtendedAt, h.ExtendedRecords = uint64(h.PointsAt)+uint64(len(data)), uint32(len(after))
	out := slices.Concat(Encode(h)[:h.HeaderSize], encodeRecords(before, false), data, encodeRecords(after, true))
	if c != nil && c.Streamed {
		out = append(out, out[h.PointsAt:][:8]...)
		le.PutUint64(out[h.PointsAt:], math.MaxUint64)
	}
	return out
}

func (f File) header(points [][]byte) header {
	h := header{
		Signature: [4]byte([]byte("LASF")), Major: 1, Minor: f.Minor, Format: f.Format, Offset: f.Offset,
		Scale: [3]float64{step, step, step}, HeaderSize: []uint16{227, 227, 227, 235, 375, 375}[f.Minor],
		RecordSize: uint16(f.RecordSize()), Count: uint64(len(points)),
	}
	if f.Minor < 4 {
		h.LegacyCount = uint32(len(points))
	}
	if f.WKTBit {
		h.Encoding = 1 << 4
	}
	for axis := 0; axis < 3 && f.Bounded && len(points) > 0; axis++ {
		h.Bounds[axis] = [2]float64{math.Inf(-1), math.Inf(1)}
		for _, r := range points {
			v := f.coordinate(r, axis)
			h.Bounds[axis] = [2]float64{max(h.Bounds[axis][0], v), min(h.Bounds[axis][1], v)}
		}
	}
	return h
}

func (f File) coordinate(record []byte, axis int) float64 {
	return float64(int32(le.Uint32(record[4*axis:])))*step + f.Offset[axis]
}

func (f File) record(p Point) []byte {
	r := bytes.Repeat([]byte{0xFF}, f.RecordSize())
	for axis, v := range []float64{p.X, p.Y, p.Z} {
		le.PutUint32(r[4*axis:], uint32(int32(math.Round((v-f.Offset[axis])*1000))))
	}
	withheld := byte(0x80)
	r[15] = p.Class
	if f.Format >= 6 {
		r[15], r[16], withheld = 0xF0, p.Class, 0x04
	}
	if p.Withheld {
		r[15] |= withheld
	}
	copy(r[len(r)-f.ExtraBytes:], p.Extra)
	return r
}

func encodeRecords(records []Record, extended bool) (out []byte) {
	for _, r := range records {
		var user [16]byte
		copy(user[:], r.User)
		var length any = uint16(len(r.Content))
		if extended {
			length = uint64(len(r.Content))
		}
		out = append(out, Encode(uint16(0), user, r.ID, length, [32]byte{}, r.Content)...)
	}
	return out
}

// An Attribute describes some of the extra bytes. A scale, offset or no-data value of zero is not stated.
type Attribute struct {
	Name          string
	Kind          byte
	Scale, Offset float64
	NoData        int64 // for a kind of integer
}

// Attributes returns the record that describes the extra bytes.
func Attributes(attributes ...Attribute) Record {
	r := Record{User: "LASF_Spec", ID: 4}
	for _, a := range attributes {
		d := make([]byte, 192)
		d[2], d[3] = a.Kind, byte(bit(a.NoData != 0)|bit(a.Scale != 0)<<3|bit(a.Offset != 0)<<4)
		copy(d[4:36], a.Name)
		copy(d[40:], Encode(a.NoData))
		copy(d[112:], Encode(a.Scale))
		copy(d[136:], Encode(a.Offset))
		r.Content = append(r.Content, d...)
	}
	return r
}

// Encode returns the bytes of numbers, and of arrays and structs of them, in the format's byte order.
func Encode(fields ...any) (out []byte) {
	for _, field := range fields {
		var err error
		if out, err = binary.Append(out, le, field); err != nil {
			panic(err)
		}
	}
	return out
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

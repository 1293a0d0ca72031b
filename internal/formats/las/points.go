package las

import (
	"io"
	"math"
	"slices"

	"sfmap/internal/formats/laz"
)

// runBytes is how much is read at a time: little enough to stay in the processor's cache.
const runBytes = 1 << 17

// Points is a run of returns, in the file's own units.
type Points struct {
	X, Y, Z []float64
	Kind    []Kind
	Height  []float64 // from an attribute, and NaN where a point has none; empty unless one is read
}

// Add appends one return.
func (p *Points) Add(x, y, z float64, kind Kind) {
	p.X, p.Y, p.Z, p.Kind = append(p.X, x), append(p.Y, y), append(p.Z, z), append(p.Kind, kind)
}

// Truncate keeps the first n returns.
func (p *Points) Truncate(n int) {
	p.X, p.Y, p.Z, p.Kind, p.Height = p.X[:n], p.Y[:n], p.Z[:n], p.Kind[:n], p.Height[:min(n, len(p.Height))]
}

// Keep drops the returns for whose index keep is false. It is asked once for each, in order.
func (p *Points) Keep(keep func(i int) bool) {
	n := 0
	for i := range p.X {
		if !keep(i) {
			continue
		}
		p.X[n], p.Y[n], p.Z[n], p.Kind[n] = p.X[i], p.Y[i], p.Z[i], p.Kind[i]
		if len(p.Height) > 0 {
			p.Height[n] = p.Height[i]
		}
		n++
	}
	p.Truncate(n)
}

// A Reader reads the chunks of one file. It belongs to one goroutine at a time.
//
// It gives returns in a packed form, which is small enough to be kept between passes over a compressed file:
// the stored x, y and z, the kind and, if an attribute is read, its value.
type Reader struct {
	file            *File
	height          *Attribute
	decoder         *laz.Decoder
	records, packed []byte
}

// packedBytes is the size of a packed return without an attribute.
const packedBytes = 13

// NewReader returns a reader that also reads the given attribute, unless that is nil.
func (f *File) NewReader(height *Attribute) *Reader { return &Reader{file: f, height: height} }

// PackedSize returns the bytes of one packed return.
func (r *Reader) PackedSize() int {
	if r.height != nil {
		return packedBytes + 8
	}
	return packedBytes
}

// Read hands visit a chunk's returns that are neither withheld nor noise, packed, a few thousand at a time.
// Damage may show only at the chunk's end, so what visit has seen holds only if Read returns no error.
func (r *Reader) Read(source io.ReaderAt, c Chunk, visit func(packed []byte) error) error {
	f := r.file
	if f.Compressed() {
		if r.decoder == nil {
			wanted := []laz.Span{{Offset: 0, Size: 12}, {Offset: 15, Size: 2}} // x, y, z; the flags and the class
			if r.height != nil {
				wanted = append(wanted, r.height.span)
			}
			r.decoder = laz.NewDecoder(f.layout, wanted...)
		}
		return r.decoder.Decode(source, c, func(records []byte) error { return visit(r.pack(records)) })
	}
	if r.records == nil {
		r.records = make([]byte, runBytes/f.recordSize*f.recordSize)
	}
	for done := int64(0); done < c.Size; done += int64(len(r.records)) {
		records := r.records[:min(int64(len(r.records)), c.Size-done)]
		if err := readAt(source, records, c.Offset+done); err != nil {
			return err
		}
		if err := visit(r.pack(records)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) pack(records []byte) []byte {
	f := r.file
	classAt, classBits, withheld := 15, byte(0x1F), byte(0x80)
	if f.format >= 6 {
		classAt, classBits, withheld = 16, 0xFF, 0x04
	} else if f.minor == 0 { // the class had the whole byte, and there were no flags
		classBits, withheld = 0xFF, 0
	}
	size, filled := r.PackedSize(), 0
	r.packed = resize(r.packed, len(records)/f.recordSize*size)
	for at := 0; at < len(records); at += f.recordSize {
		record := (*[17]byte)(records[at:])
		kind := kindOfClass[record[classAt]&classBits]
		if record[15]&withheld != 0 || kind == Noise {
			continue
		}
		out := (*[packedBytes]byte)(r.packed[filled:])
		le.PutUint64(out[:], le.Uint64(record[:]))
		le.PutUint32(out[8:], le.Uint32(record[8:]))
		out[12] = byte(kind)
		if r.height != nil {
			le.PutUint64(r.packed[filled+packedBytes:], math.Float64bits(r.height.value(records[at:])))
		}
		filled += size
	}
	return r.packed[:filled]
}

// Unpack puts packed returns in the place of those in p.
func (r *Reader) Unpack(packed []byte, p *Points) {
	size := r.PackedSize()
	n := len(packed) / size
	p.X, p.Y, p.Z, p.Kind, p.Height = resize(p.X, n), resize(p.Y, n), resize(p.Z, n), resize(p.Kind, n), p.Height[:0]
	x, y, z, kind := p.X, p.Y[:len(p.X)], p.Z[:len(p.X)], p.Kind[:len(p.X)]
	scale, offset := r.file.Scale, r.file.offset
	for i := range x {
		in := (*[packedBytes]byte)(packed[i*size:])
		x[i] = float64(int32(le.Uint32(in[0:])))*scale[0] + offset[0]
		y[i] = float64(int32(le.Uint32(in[4:])))*scale[1] + offset[1]
		z[i] = float64(int32(le.Uint32(in[8:])))*scale[2] + offset[2]
		kind[i] = Kind(in[12])
	}
	if r.height != nil {
		for i := range n {
			p.Height = append(p.Height, float64At(packed, i*size+packedBytes))
		}
	}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Records hands visit the records of a compressed file's chunks with all their fields, as an uncompressed file
// would hold them. Waveforms need few fields; this is what the decoder is checked and timed by.
func (f *File) Records(source io.ReaderAt, chunks []Chunk, visit func(records []byte) error) error {
	decoder := laz.NewDecoder(f.layout, laz.Span{Size: f.recordSize})
	for _, c := range chunks {
		if err := decoder.Decode(source, c, visit); err != nil {
			return err
		}
	}
	return nil
}

package las

import (
	"math"
	"slices"

	"sfmap/internal/formats/laz"
)

// An Attribute is a number that a writer has added to each point, in the extra bytes of its record.
type Attribute struct {
	Name string

	span          laz.Span
	kind          byte
	scale, offset float64
	noData        float64 // as stored; NaN if there is none
}

// The kinds of attribute. Below these, odd kinds are unsigned integers and even ones signed.
const (
	kindFloat  = 9
	kindDouble = 10
)

// kindSizes holds the bytes of the kinds 1 to 10. Kinds 11 to 30 are pairs and triples of those.
var kindSizes = [...]int{1, 1, 2, 2, 4, 4, 8, 8, 4, 8}

// addAttributes reads a record that describes extra bytes. Some writers spread them over several records.
func (f *File) addAttributes(content []byte) {
	const descriptorSize, hasNoData, hasScale, hasOffset = 192, 1, 8, 16
	for d := range slices.Chunk(content[:len(content)/descriptorSize*descriptorSize], descriptorSize) {
		kind, options := d[2], d[3]
		size := int(options) // for kind 0, bytes without a meaning
		if kind > 0 {
			size = kindSizes[(kind-1)%10] * (1 + int(kind-1)/10)
		}
		span := laz.Span{Offset: recordSizes[f.format] + f.attributeEnd, Size: size}
		f.attributeEnd += size
		if kind == 0 || kind > kindDouble || span.Offset+size > f.recordSize {
			continue
		}
		a := Attribute{Name: text(d[4:36]), span: span, kind: kind, scale: 1, noData: math.NaN()}
		if options&hasNoData != 0 {
			a.noData = a.widened(d[40:])
		}
		if scale := float64At(d, 112); options&hasScale != 0 && scale != 0 {
			a.scale = scale
		}
		if options&hasOffset != 0 {
			a.offset = float64At(d, 136)
		}
		f.Attributes = append(f.Attributes, a)
	}
}

// widened reads a value of the descriptor, which has eight bytes whatever the attribute's own size.
func (a *Attribute) widened(b []byte) float64 {
	switch a.kind {
	case kindFloat:
		return float64(float32(float64At(b, 0)))
	case kindDouble:
		return float64At(b, 0)
	default:
		return a.stored(b)
	}
}

// stored reads the attribute's number, before any scaling.
func (a *Attribute) stored(b []byte) float64 {
	var whole [8]byte
	copy(whole[:], b[:a.span.Size])
	bits, unused := le.Uint64(whole[:]), 64-8*a.span.Size
	switch {
	case a.kind == kindFloat:
		return float64(math.Float32frombits(uint32(bits)))
	case a.kind == kindDouble:
		return math.Float64frombits(bits)
	case a.kind%2 == 0:
		return float64(int64(bits<<unused) >> unused)
	default:
		return float64(bits)
	}
}

// value returns the attribute of a point's record, or NaN where the point has none.
func (a *Attribute) value(record []byte) float64 {
	stored := a.stored(record[a.span.Offset:])
	if v := stored*a.scale + a.offset; stored != a.noData && !math.IsInf(v, 0) {
		return v
	}
	return math.NaN()
}

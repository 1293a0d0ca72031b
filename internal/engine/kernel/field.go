package kernel

import (
	"math/bits"
	"unsafe"
)

// A Field holds Count values at each of Sites sites, as [group][site][Width], so that one vector holds a group of a
// site's values. Width is Lanes, or a smaller power of two if that holds them all: a field of one factor then takes
// an eighth of the memory.
type Field struct {
	Values              []float32
	Sites, Count, Width int
}

// NewField returns a field of zeros.
func NewField(sites, count int) Field {
	f := Field{Sites: sites, Count: count, Width: min(Lanes, 1<<bits.Len(uint(max(count, 1)-1)))}
	// Gram reads a whole vector at each site of a narrow field, and so a little past the last.
	f.Values = Aligned(f.Groups()*sites*f.Width + Lanes)
	return f
}

// Aligned returns n zeros that start on a cache line, so that no vector of them lies across two.
func Aligned(n int) []float32 {
	const line = 16
	values := make([]float32, n+line)
	skip := int(-uintptr(unsafe.Pointer(&values[0])) / 4 % line)
	return values[skip : skip+n]
}

// Groups returns the number of groups.
func (f Field) Groups() int { return (f.Count + Lanes - 1) / Lanes }

// Used returns the number of lanes of group g that hold values.
func (f Field) Used(g int) int { return min(Lanes, f.Count-g*Lanes) }

// Group returns one group's values, as [site][Width].
func (f Field) Group(g int) []float32 { return f.Values[g*f.Sites*f.Width:][:f.Sites*f.Width] }

// At returns the address of value k at site i.
func (f Field) At(i, k int) *float32 { return &f.Values[(k/Lanes*f.Sites+i)*f.Width+k%Lanes] }

// A Lane is one of a field's values at every site: site i's is Values[i*Stride].
type Lane struct {
	Values []float32
	Stride int
}

// Lane returns value k at every site.
func (f Field) Lane(k int) Lane { return Lane{f.Group(k / Lanes)[k%Lanes:], f.Width} }

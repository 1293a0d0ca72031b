package raster

// A Packing says how a band stores its values: value = Scale × stored number + Offset.
type Packing struct {
	Scale, Offset float64
	Floating      bool // the stored numbers are of a floating-point type
	Bytes         int  // the size of one
}

// KeepPacked makes Read return a band's stored numbers, without its scale and offset, and returns those.
// It is for products whose own metadata say what the numbers mean.
func (f *File) KeepPacked(band int) Packing {
	b := &f.stored[band]
	packing := Packing{Scale: b.scale, Offset: b.offset, Floating: b.IsFloating(), Bytes: b.CellBytes()}
	b.scale, b.offset = 1, 0
	return packing
}

package las

import "fmt"

// ClassGround is the ASPRS class of returns from the ground.
const ClassGround = 2

// IsNoise reports whether an ASPRS class is low or high noise.
func IsNoise(class int) bool { return class == 7 || class == 18 }

// chunkBytes is how much is read at a time: little enough to stay in the processor's cache.
const chunkBytes = 1 << 17

// Points is a run of returns, in the file's own units.
type Points struct {
	X, Y, Z []float64
	Ground  []bool
}

// Add appends one return.
func (p *Points) Add(x, y, z float64, ground bool) {
	p.X, p.Y, p.Z, p.Ground = append(p.X, x), append(p.Y, y), append(p.Z, z), append(p.Ground, ground)
}

// Truncate keeps the first n returns.
func (p *Points) Truncate(n int) {
	p.X, p.Y, p.Z, p.Ground = p.X[:n], p.Y[:n], p.Z[:n], p.Ground[:n]
}

// Each hands visit all returns that are neither withheld nor noise, a few thousand at a time.
// visit may change the values, which are overwritten afterwards.
func (f *File) Each(visit func(*Points) error) error {
	most := int64(chunkBytes / f.recordSize)
	buffer := make([]byte, most*int64(f.recordSize))
	p := &Points{X: make([]float64, most), Y: make([]float64, most), Z: make([]float64, most), Ground: make([]bool, most)}
	for done := int64(0); done < f.Count; done += most {
		records := buffer[:min(most, f.Count-done)*int64(f.recordSize)]
		if err := f.readRecords(done, records); err != nil {
			return err
		}
		p.Truncate(int(most))
		p.Truncate(f.decode(records, p))
		if err := visit(p); err != nil {
			return err
		}
	}
	return nil
}

// readRecords fills records with the point records from the given one on, as an uncompressed file holds them.
// It is all that depends on how the points are stored, and so the place for a decoder.
func (f *File) readRecords(first int64, records []byte) error {
	if n, err := f.source.ReadAt(records, f.start+first*int64(f.recordSize)); n < len(records) {
		return fmt.Errorf("reading from point %d on: %w", first+1, err)
	}
	return nil
}

// decode turns records into returns, and reports how many are neither withheld nor noise.
func (f *File) decode(records []byte, p *Points) (kept int) {
	classAt, classBits, withheld := 15, byte(0x1F), byte(0x80)
	if f.format >= 6 {
		classAt, classBits, withheld = 16, 0xFF, 0x04
	} else if f.minor == 0 { // the class had the whole byte, and there were no flags
		classBits, withheld = 0xFF, 0
	}
	x, y, z, ground := p.X, p.Y[:len(p.X)], p.Z[:len(p.X)], p.Ground[:len(p.X)]
	for at := 0; at < len(records); at += f.recordSize {
		r := records[at : at+17]
		class := r[classAt] & classBits
		if r[15]&withheld != 0 || IsNoise(int(class)) {
			continue
		}
		x[kept] = float64(int32(le.Uint32(r)))*f.scale[0] + f.offset[0]
		y[kept] = float64(int32(le.Uint32(r[4:])))*f.scale[1] + f.offset[1]
		z[kept] = float64(int32(le.Uint32(r[8:])))*f.scale[2] + f.offset[2]
		ground[kept] = class == ClassGround
		kept++
	}
	return kept
}

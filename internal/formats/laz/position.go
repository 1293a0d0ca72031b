package laz

// A runningMedian approximates the median of the latest steps along an axis. It keeps five values in order,
// and makes room for another by dropping the largest or the smallest. It changes ends whenever a new
// value falls on the side that it drops from, or on the middle.
type runningMedian struct {
	values        [5]int32
	dropsSmallest uint32 // 0 or 1
}

func (m *runningMedian) get() int32 { return m.values[2] }

// add sorts v in by minima and maxima, since comparisons of noisy steps would be mispredicted.
func (m *runningMedian) add(v int32) {
	a, b, c, d := m.values[0], m.values[1], m.values[2], m.values[3]
	middle, last := c, m.values[4]
	if m.dropsSmallest == 1 {
		a, b, c, d = b, c, d, last
	}
	m.dropsSmallest = flag(int64(v) >= int64(middle)+int64(m.dropsSmallest))
	m.values[0], m.values[4] = min(a, v), max(d, v)
	m.values[1], m.values[2], m.values[3] = max(a, min(b, v)), max(b, min(c, v)), max(c, min(d, v))
}

// positionModels predict x and y from the median of earlier steps, and z from the last z, each among returns of
// the same kind. A large error in x foretells one in y, and both foretell one in z, so the magnitudes of the
// errors serve as contexts. All point formats share this, from version 2 of their items on.
type positionModels struct {
	stepX, stepY [16]runningMedian // by kind of return
	lastZ        [8]int32          // by the number of returns that follow in the pulse
	x, y, z      residuals
}

func (p *positionModels) reset(z int32) {
	p.stepX, p.stepY = [16]runningMedian{}, [16]runningMedian{}
	for i := range p.lastZ {
		p.lastZ[i] = z
	}
	p.x.reset(2)
	p.y.reset(22)
	p.z.reset(20)
}

// decodeXY moves the x and y at the start of a record on to the next point, and returns the context for its z.
// single is 1 for a pulse's only return, and else 0.
func (p *positionModels) decodeXY(s *stream, record *[12]byte, kind, single uint32) (zContext uint32) {
	stepX, stepY := &p.stepX[kind&15], &p.stepY[kind&15]
	dx, kx := s.residual(&p.x, 32, single)
	dy, ky := s.residual(&p.y, 32, single+min(kx&^1, 20))
	dx, dy = dx+stepX.get(), dy+stepY.get()
	stepX.add(dx)
	stepY.add(dy)
	le.PutUint32(record[0:], le.Uint32(record[0:])+uint32(dx))
	le.PutUint32(record[4:], le.Uint32(record[4:])+uint32(dy))
	return single + min((kx+ky)/2&^1, 18)
}

// decodeZ sets a record's z, for return number r of n.
func (p *positionModels) decodeZ(s *stream, record *[12]byte, r, n, context uint32) {
	last := &p.lastZ[min(max(n, r)-min(n, r), 7)]
	e, _ := s.residual(&p.z, 32, context)
	*last += e
	le.PutUint32(record[8:], uint32(*last))
}

// flag returns 1 for true and 0 for false.
func flag(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

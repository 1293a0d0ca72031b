package laz

// This file holds version 1 of the pointwise items, which LASzip wrote until 2011.

// firstPoint is the core of point formats 0 to 5. It predicts x and y by the median of the last three steps.
type firstPoint struct {
	legacyFields
	x, y, z, angle residuals
	stepX, stepY   [3]int32 // the latest first
}

func (p *firstPoint) reset([]byte) {
	p.legacyFields.reset()
	p.x.reset(1)
	p.y.reset(20)
	p.z.reset(20)
	p.angle.reset(2)
	p.stepX, p.stepY = [3]int32{}, [3]int32{}
}

// advance adds to a coordinate the step whose prediction had the error e.
func advance(coordinate []byte, steps *[3]int32, e int32) {
	a, b, c := steps[0], steps[1], steps[2]
	step := max(min(a, b), min(max(a, b), c)) + e
	*steps = [3]int32{step, a, b}
	le.PutUint32(coordinate, le.Uint32(coordinate)+uint32(step))
}

func (p *firstPoint) decode(s *stream, record []byte) {
	const source, userData, angle, class, returns, intensity = 1, 2, 4, 8, 16, 32
	ex, kx := s.residual(&p.x, 32, 0)
	ey, ky := s.residual(&p.y, 32, min(kx, 19))
	advance(record[0:], &p.stepX, ex)
	advance(record[4:], &p.stepY, ey)
	k := (kx + ky) / 2
	decode32(s, &p.z, min(k, 19), record[8:])

	changed := s.symbol(&p.changes, 64)
	if changed&intensity != 0 {
		decode16(s, &p.intensity, 0, record[intensityAt:])
	}
	if changed&returns != 0 {
		p.returns.decode(s, &record[returnsAt])
	}
	if changed&class != 0 {
		p.class.decode(s, &record[legacyClassAt])
	}
	if changed&angle != 0 {
		record[legacyAngleAt] += byte(s.corrected(&p.angle, 8, flag(k < 3), 0))
	}
	if changed&userData != 0 {
		p.userData.decode(s, &record[userDataAt])
	}
	if changed&source != 0 {
		decode16(s, &p.source, 0, record[legacySourceAt:])
	}
}

// firstTime is the GPS time. It is predicted as in gpsTime, from a single sequence.
type firstTime struct {
	sequence
	opening, multiple model
	errors            residuals
}

func (t *firstTime) reset(first []byte) {
	t.sequence = sequence{time: le.Uint64(first)}
	t.opening.reset()
	t.multiple.reset()
	t.errors.reset(6)
}

func (t *firstTime) decode(s *stream, value []byte) {
	if t.step != 0 {
		t.decodeMultiple(s)
	} else if code := s.symbol(&t.opening, 3); code == 1 {
		t.step = s.corrected(&t.errors, 32, 0, 0)
		t.advance(t.step)
	} else if code == 2 {
		t.time = s.uniform64()
	}
	le.PutUint64(value, t.time)
}

func (t *firstTime) decodeMultiple(s *stream) {
	const largest, whole, unchanged = 509, 510, 511
	switch code := s.symbol(&t.multiple, 512); code {
	case 0:
		t.advanceOddly(s.corrected(&t.errors, 32, 2, t.step/4))
	case 1:
		t.step, t.oddSteps = s.corrected(&t.errors, 32, 1, t.step), 0
		t.advance(t.step)
	case largest:
		t.advanceOddly(s.corrected(&t.errors, 32, 5, largest*t.step))
	case whole:
		t.time = s.uniform64()
	case unchanged:
	default:
		t.advance(s.corrected(&t.errors, 32, 3+flag(code >= 10)+flag(code >= 50), int32(code)*t.step))
	}
}

// firstColor is red, green and blue. Each of their six bytes is predicted to stay the same.
type firstColor struct {
	changes model
	errors  residuals
}

func (c *firstColor) reset([]byte) {
	c.changes.reset()
	c.errors.reset(6)
}

func (c *firstColor) decode(s *stream, value []byte) {
	changed := s.symbol(&c.changes, 64)
	for i := range uint32(6) {
		if changed>>i&1 != 0 {
			value[i] += byte(s.corrected(&c.errors, 8, i, 0))
		}
	}
}

// firstBytes is the extra bytes, each predicted to stay the same.
type firstBytes struct{ errors residuals }

func (b *firstBytes) reset(first []byte) { b.errors.reset(len(first)) }

func (b *firstBytes) decode(s *stream, value []byte) {
	for i := range value {
		value[i] += byte(s.corrected(&b.errors, 8, uint32(i), 0))
	}
}

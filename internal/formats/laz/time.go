package laz

// A sequence is a run of GPS times at a regular step, as the pulses of one flight line are. The times are
// floating-point numbers, and are handled as the integers that have the same bits.
type sequence struct {
	time     uint64
	step     int32 // zero until the sequence has one
	oddSteps int   // since the step last fitted
}

func (q *sequence) advance(by int32) { q.time += uint64(int64(by)) }

// advanceOddly takes a step that is no moderate multiple of the usual one. The fourth such becomes the usual one.
func (q *sequence) advanceOddly(by int32) {
	q.advance(by)
	q.oddSteps++
	if q.oddSteps > 3 {
		q.step, q.oddSteps = by, 0
	}
}

// gpsTime predicts a time as the last one plus a multiple of the usual step. It follows four sequences, since
// the points of several flight lines may be interleaved.
type gpsTime struct {
	// mayRepeat is 1 where an unchanged time has a code, as in pointwise files. In layered ones it is 0,
	// because the first layer says whether the time has changed.
	mayRepeat         uint32
	sequences         [4]sequence
	current, newest   uint32
	opening, multiple model // for the codes of a sequence without a step, and of one with a step
	errors            residuals
}

// The codes of a sequence with a step. Those up to mostMultiple are multiples of it, and the next ten are the
// multiples -1 to -10.
const (
	mostMultiple  = 500
	leastMultiple = -10
	multipleCodes = mostMultiple - leastMultiple + 1
)

func (t *gpsTime) reset(first []byte) {
	t.sequences, t.current, t.newest = [4]sequence{{time: le.Uint64(first)}}, 0, 0
	t.opening.reset()
	t.multiple.reset()
	t.errors.reset(9)
}

func (t *gpsTime) decode(s *stream, value []byte) {
	// An encoder changes the sequence at most once for a point. The bound keeps damage from causing a loop.
	for range len(t.sequences) {
		jump, done := t.continueSequence(s)
		if !done && jump > 0 {
			t.current = (t.current + jump) % 4
			continue
		}
		if !done {
			t.startSequence(s)
		}
		le.PutUint64(value, t.sequences[t.current].time)
		return
	}
	s.fail(errBadCode)
}

// continueSequence decodes a time of the current sequence. If the time belongs to another, it returns how many
// sequences further on that is, or zero for one that starts here.
func (t *gpsTime) continueSequence(s *stream) (jump uint32, done bool) {
	q := &t.sequences[t.current%4]
	if q.step == 0 {
		code := s.symbol(&t.opening, 5+t.mayRepeat)
		if code == t.mayRepeat {
			q.step, q.oddSteps = s.corrected(&t.errors, 32, 0, 0), 0
			q.advance(q.step)
		}
		return code - t.mayRepeat - 1, code <= t.mayRepeat
	}
	firstJump := multipleCodes + t.mayRepeat
	switch code := s.symbol(&t.multiple, firstJump+4); {
	case code == 1:
		q.advance(s.corrected(&t.errors, 32, 1, q.step))
		q.oddSteps = 0
	case code >= multipleCodes:
		return code - firstJump, code < firstJump
	case code == 0:
		q.advanceOddly(s.corrected(&t.errors, 32, 7, 0))
	case code < mostMultiple:
		q.advance(s.corrected(&t.errors, 32, 2+flag(code >= 10), int32(code)*q.step))
	case code == mostMultiple:
		q.advanceOddly(s.corrected(&t.errors, 32, 4, mostMultiple*q.step))
	case code < multipleCodes-1:
		q.advance(s.corrected(&t.errors, 32, 5, (mostMultiple-int32(code))*q.step))
	default:
		q.advanceOddly(s.corrected(&t.errors, 32, 6, leastMultiple*q.step))
	}
	return 0, true
}

// startSequence replaces the oldest sequence by one that starts at a time given in full.
func (t *gpsTime) startSequence(s *stream) {
	high := s.corrected(&t.errors, 32, 8, int32(t.sequences[t.current].time>>32))
	t.newest = (t.newest + 1) % 4
	t.current = t.newest
	t.sequences[t.current] = sequence{time: uint64(high)<<32 | uint64(s.uniform(32))}
}

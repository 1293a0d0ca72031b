package laz

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
)

// windowBytes is how much of a stream is held at a time, so that memory does not grow with a chunk's size.
const windowBytes = 1 << 16

// The ways in which a stream shows damage.
var (
	errEndsEarly = errors.New("its data end before its points do")
	errLeftOver  = errors.New("its data do not end with its last point")
	errBadCode   = errors.New("it holds a code that no encoder writes")
)

// A stream is an arithmetic decoder over a stretch of a file. The encoder has narrowed an interval by the
// probability of each symbol in turn, and written a number within it. The decoder follows the same steps.
//
// Its methods return no errors, since they run several times for each point. A damaged stream yields
// arbitrary values within their proper ranges, until the caller asks with check.
type stream struct {
	width, value uint32 // the interval's width, and the number's distance from its lower end
	window       []byte
	at           int // in the window

	source    io.ReaderAt
	next, end int64 // of the bytes that have not been in the window yet; zeros stand in for any beyond the end
	err       error
}

// open starts decoding size bytes of source.
func (s *stream) open(source io.ReaderAt, offset, size int64) {
	*s = stream{width: math.MaxUint32, window: s.window[:0], source: source, next: offset, end: offset + size}
	s.slide()
	s.value, s.at = binary.BigEndian.Uint32(s.window), 4
	if s.value == s.width {
		s.value = 0
		s.fail(errBadCode)
	}
}

// slide moves the window on, so that it has at least four bytes to come.
func (s *stream) slide() {
	kept := copy(s.window, s.window[s.at:])
	n := int(min(max(s.end-s.next, 0), windowBytes))
	const zeros = 64
	size := n
	if n < windowBytes {
		size += zeros
	}
	s.window, s.at = slices.Grow(s.window[:kept], size)[:kept+size], 0
	clear(s.window[kept+n:])
	if n > 0 {
		if err := readAt(s.source, s.window[kept:kept+n], s.next); err != nil {
			s.fail(err)
		}
	}
	s.next += int64(size)
}

func (s *stream) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// unread returns the number of bytes left, which is negative once the decoder has run past the end.
func (s *stream) unread() int64 { return s.end - s.next + int64(len(s.window)-s.at) }

// check reports any damage that has shown so far.
func (s *stream) check() error {
	if s.unread() < 0 {
		s.fail(errEndsEarly)
	}
	return s.err
}

// finish says that the last symbol has been decoded. The stream must then have no bytes left. And as the encoder
// ends with a number at most 2^24 above the interval's lower end, the decoder must find itself there.
func (s *stream) finish() {
	if s.unread() > 0 || s.unread() == 0 && s.value > 1<<24 {
		s.fail(errLeftOver)
	}
}

// narrow makes the interval the part of it that was decoded, then shifts in whole bytes until its width
// has more than 24 bits again.
func (s *stream) narrow(value, width uint32) {
	if s.at+4 > len(s.window) {
		s.slide()
	}
	shift := uint(bits.LeadingZeros32(width|1)) & 24
	coming := binary.BigEndian.Uint32(s.window[s.at : s.at+4])
	s.value, s.width = uint32((uint64(value)<<32|uint64(coming))<<shift>>32), width<<shift
	s.at += int(shift / 8)
}

// symbol decodes one of n symbols. A model must always be used with the same n.
func (s *stream) symbol(m *model, n uint32) uint32 {
	if m.due == 0 {
		m.begin(n)
	}
	value, width, symbols := s.value, s.width, m.symbols
	unit := width >> symbolBits
	position := value / unit
	i := uint32(m.guide[position>>(m.shift&31)])
	end := uint32(symbols[i+1].start)
	for end <= position {
		i++
		end = uint32(symbols[i+1].start)
	}
	found := &symbols[i]
	found.count++
	low, high := uint32(found.start)*unit, end*unit
	if end == beyond { // the last symbol takes what rounding leaves over
		high = width
	}
	// This is narrow, written out because the compiler does not inline it and most of the time is spent here.
	value, width = value-low, high-low
	if at := s.at; at+4 <= len(s.window) {
		shift := uint(bits.LeadingZeros32(width|1)) & 24
		coming := binary.BigEndian.Uint32(s.window[at : at+4])
		s.value, s.width = uint32((uint64(value)<<32|uint64(coming))<<shift>>32), width<<shift
		s.at = at + int(shift/8)
	} else {
		s.narrow(value, width)
	}
	if m.due--; m.due == 0 {
		m.adapt()
	}
	return i
}

// byte decodes one of 256 symbols.
func (s *stream) byte(m *model) byte { return byte(s.symbol(m, 256)) }

// bit decodes a 0 or a 1.
func (s *stream) bit(m *bitModel) (bit uint32) {
	if m.due == 0 {
		m.begin()
	}
	split := m.chance * (s.width >> bitBits)
	value, width := s.value, split
	if value >= split {
		bit, value, width = 1, value-split, s.width-split
	}
	m.zeros += 1 - bit
	s.narrow(value, width)
	if m.due--; m.due == 0 {
		m.adapt()
	}
	return bit
}

// uniform decodes a number of up to 32 bits, all of whose values are equally likely.
func (s *stream) uniform(size uint32) uint32 {
	if size > 19 { // more would leave the interval too narrow
		low := s.uniform(16)
		return s.uniform(size-16)<<16 | low
	}
	unit := s.width >> size
	number := s.value / unit
	s.narrow(s.value-number*unit, unit)
	if number>>size != 0 {
		s.fail(errBadCode)
		return 0
	}
	return number
}

func (s *stream) uniform64() uint64 {
	low := s.uniform(32)
	return uint64(s.uniform(32))<<32 | uint64(low)
}

// readAt fills buffer from an offset of source.
func readAt(source io.ReaderAt, buffer []byte, offset int64) error {
	if n, err := source.ReadAt(buffer, offset); n < len(buffer) {
		return fmt.Errorf("reading at byte %d: %w", offset, err)
	}
	return nil
}

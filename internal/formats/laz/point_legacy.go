package laz

import "strings"

// The places of the fields that follow x, y and z in the 20 bytes that point formats 0 to 5 share.
const (
	intensityAt      = 12
	returnsAt        = 14 // the return's number and the pulse's returns; in these formats also two flags
	legacyClassAt    = 15
	legacyAngleAt    = 16
	userDataAt       = 17
	legacySourceAt   = 18
	legacyPointBytes = 20
)

// legacyKinds sorts returns into 16 kinds, by the pulse's returns (rows) and the return's number (columns).
// The format fixes this table, and gives impossible pairs a kind too.
var legacyKinds = hexTable(
	"fedcba98", "e0136aa9", "d1247bba", "c3458ccb", "b6789ddc", "aabcdeed", "9abcdefe", "89abcdef")

// hexTable reads a table whose entries are hexadecimal digits.
func hexTable(rows ...string) (table [16][16]uint8) {
	for i, row := range rows {
		for j, digit := range []byte(row) {
			table[i][j] = uint8(strings.IndexByte("0123456789abcdef", digit))
		}
	}
	return table
}

// byteModels codes a byte with a model for each value that it may have had in the previous point.
type byteModels [256]model

func (m *byteModels) decode(s *stream, field *byte) { *field = s.byte(&m[*field]) }

// legacyFields holds the models that both versions of the core of formats 0 to 5 have.
type legacyFields struct {
	changes                  model // a bit for each field besides x, y and z
	returns, class, userData byteModels
	intensity, source        residuals
}

func (f *legacyFields) reset() {
	f.changes.reset()
	resetAll(f.returns[:])
	resetAll(f.class[:])
	resetAll(f.userData[:])
	f.intensity.reset(4)
	f.source.reset(1)
}

// decode16 updates a field of 16 bits that is predicted to stay the same.
func decode16(s *stream, r *residuals, context uint32, field []byte) {
	le.PutUint16(field, uint16(s.corrected(r, 16, context, int32(le.Uint16(field)))))
}

// legacyPoint is the core of point formats 0 to 5, in version 2.
type legacyPoint struct {
	legacyFields
	position      positionModels
	angle         [2]model   // by scan direction
	lastIntensity [16]uint16 // by kind of return
}

func (p *legacyPoint) reset([]byte) {
	p.legacyFields.reset()
	p.position.reset(0)
	resetAll(p.angle[:])
	clear(p.lastIntensity[:])
}

func (p *legacyPoint) decode(s *stream, value []byte) {
	const source, userData, angle, class, intensity, returns = 1, 2, 4, 8, 16, 32
	record := (*[legacyPointBytes]byte)(value)
	changed := s.symbol(&p.changes, 64)
	if changed&returns != 0 {
		p.returns.decode(s, &record[returnsAt])
	}
	r, n := uint32(record[returnsAt]&7), uint32(record[returnsAt]>>3&7)
	kind := uint32(legacyKinds[n][r] & 15)
	if changed&intensity != 0 {
		e, _ := s.residual(&p.intensity, 16, min(kind, 3))
		p.lastIntensity[kind] += uint16(e)
	}
	le.PutUint16(record[intensityAt:], p.lastIntensity[kind])
	if changed&class != 0 {
		p.class.decode(s, &record[legacyClassAt])
	}
	if changed&angle != 0 {
		record[legacyAngleAt] += s.byte(&p.angle[record[returnsAt]>>6&1])
	}
	if changed&userData != 0 {
		p.userData.decode(s, &record[userDataAt])
	}
	if changed&source != 0 {
		decode16(s, &p.source, 0, record[legacySourceAt:])
	}
	xyz := (*[12]byte)(record[:])
	p.position.decodeZ(s, xyz, r, n, p.position.decodeXY(s, xyz, kind, flag(n == 1)))
}

package laz

// The places of fields in the 30 bytes that point formats 6 to 10 share, where they differ from the older formats.
const (
	flagsAt    = 15 // four flags of the class, the scanner channel, the scan direction and the edge of the line
	classAt    = 16
	angleAt    = 18
	sourceAt   = 20
	timeAt     = 22
	pointBytes = 30

	channelBits = 0x30
)

// The layers of those 30 bytes, in the order in which a chunk holds them.
const (
	layerXY = iota // with the channel, the returns, and which other fields have changed
	layerZ
	layerClass
	layerFlags
	layerIntensity
	layerAngle
	layerUserData
	layerSource
	layerTime
	pointLayers
)

// layerSpans holds the bytes of a record that each of those layers decodes.
var layerSpans = [pointLayers]Span{
	{0, 8}, {8, 4}, {classAt, 1}, {flagsAt, 1},
	{intensityAt, 2}, {angleAt, 2}, {userDataAt, 1}, {sourceAt, 2}, {timeAt, 8},
}

// layeredKinds sorts returns into six kinds, by the pulse's returns (rows) and the return's number (columns).
var layeredKinds = hexTable(
	"0123453445555555", "1013333333333333", "2124444444433333", "3345444444444444",
	"4344544444444444", "5344454444444444", "3344445444444444", "4344444544444444",
	"4344444454444444", "5344444445444444", "5344444444544444", "5334444444455444",
	"5334444444455544", "5334444444445554", "5334444444444555", "5334444444444455")

// The bits of the symbol with which each point opens. Its lowest two say how the return's number has changed.
const (
	changedReturns = 4 << iota
	changedAngle
	changedTime
	changedSource
	changedChannel
)

// A channel holds the last point and the statistics of one scanner channel. A scanner with several beams
// interleaves their points, and each beam is best predicted from its own.
type channel struct {
	inUse       bool
	last        [pointBytes]byte
	timeChanged uint32 // 1 if the last point had another time than the one before it

	changes                  [8]model // by whether the last return was a first, a last, and of a new time
	nextChannel, numberJump  model
	returns, number          [16]model // by their last values
	position                 positionModels
	class, flags, userData   [64]model
	lastIntensity            [8]uint16
	intensity, angle, source residuals
	time                     gpsTime
}

// start puts the channel to use, with a point from which its first is predicted.
func (c *channel) start(from *[pointBytes]byte) {
	c.inUse, c.last, c.timeChanged = true, *from, 0
	for _, models := range [][]model{c.changes[:], c.returns[:], c.number[:], c.class[:], c.flags[:], c.userData[:]} {
		resetAll(models)
	}
	c.nextChannel.reset()
	c.numberJump.reset()
	c.position.reset(int32(le.Uint32(from[8:])))
	for i := range c.lastIntensity {
		c.lastIntensity[i] = le.Uint16(from[intensityAt:])
	}
	c.intensity.reset(4)
	c.angle.reset(2)
	c.source.reset(1)
	c.time.reset(from[timeAt:])
}

// layeredPoint decodes the core of point formats 6 to 10.
type layeredPoint struct {
	streams  [pointLayers]stream
	active   [pointLayers]bool // the layer is wanted, and its field varies in the chunk
	channels [4]*channel
	current  uint32
}

// reset starts a chunk at its first point.
func (p *layeredPoint) reset(first *[pointBytes]byte) {
	for _, c := range p.channels {
		if c != nil {
			c.inUse = false
		}
	}
	p.enter(uint32(first[flagsAt]&channelBits>>4), first)
}

// enter makes a channel the current one. If the chunk has not used it yet, it starts from the given point.
func (p *layeredPoint) enter(number uint32, from *[pointBytes]byte) *channel {
	if p.channels[number] == nil {
		p.channels[number] = new(channel)
	}
	c := p.channels[number]
	if !c.inUse {
		c.start(from)
		c.last[flagsAt] = c.last[flagsAt]&^channelBits | byte(number<<4)
	}
	p.current = number
	return c
}

// decode writes the next point, and reports whether it is of another channel than the one before.
func (p *layeredPoint) decode(record *[pointBytes]byte) (switched bool) {
	s, c := &p.streams[layerXY], p.channels[p.current%4]
	r, n := uint32(c.last[returnsAt]&15), uint32(c.last[returnsAt]>>4)
	changed := s.symbol(&c.changes[(flag(r == 1)+2*flag(r >= n)+4*c.timeChanged)%8], 128)
	if changed&changedChannel != 0 {
		c = p.enter((p.current+s.symbol(&c.nextChannel, 3)+1)%4, &c.last)
		r, n = uint32(c.last[returnsAt]&15), uint32(c.last[returnsAt]>>4)
	}
	c.timeChanged = changed / changedTime & 1
	if changed&changedReturns != 0 {
		n = s.symbol(&c.returns[n], 16) & 15
	}
	switch move := changed & 3; {
	case move < 3: // the same, one more, or one less
		r += move&1 - move>>1
	case c.timeChanged == 1:
		r = s.symbol(&c.number[r], 16)
	default:
		r += 2 + s.symbol(&c.numberJump, 13)
	}
	r &= 15
	c.last[returnsAt] = byte(n<<4 | r)

	xyz := (*[12]byte)(c.last[:])
	zContext := c.position.decodeXY(s, xyz, 2*uint32(layeredKinds[n][r])+c.timeChanged, flag(n == 1))
	if p.active[layerZ] {
		c.position.decodeZ(&p.streams[layerZ], xyz, r, n, zContext)
	}
	p.decodeAttributes(c, changed, 2*flag(r == 1)+flag(r >= n))
	*record = c.last
	return changed&changedChannel != 0
}

// decodeAttributes decodes the layers after z. The rank is 2 for a pulse's first return, 1 for its last, 3 for both.
func (p *layeredPoint) decodeAttributes(c *channel, changed, rank uint32) {
	last := &c.last
	if p.active[layerClass] {
		last[classAt] = p.streams[layerClass].byte(&c.class[uint32(last[classAt]&31)*2+flag(rank == 3)])
	}
	if p.active[layerFlags] { // the byte's six bits besides the channel
		old := last[flagsAt]
		flags := byte(p.streams[layerFlags].symbol(&c.flags[old>>6<<4|old&15], 64))
		last[flagsAt] = flags>>4<<6 | old&channelBits | flags&15
	}
	if p.active[layerIntensity] {
		e, _ := p.streams[layerIntensity].residual(&c.intensity, 16, rank)
		intensity := &c.lastIntensity[(2*rank+c.timeChanged)%8]
		*intensity += uint16(e)
		le.PutUint16(last[intensityAt:], *intensity)
	}
	if p.active[layerAngle] && changed&changedAngle != 0 {
		decode16(&p.streams[layerAngle], &c.angle, c.timeChanged, last[angleAt:])
	}
	if p.active[layerUserData] {
		last[userDataAt] = p.streams[layerUserData].byte(&c.userData[last[userDataAt]/4])
	}
	if p.active[layerSource] && changed&changedSource != 0 {
		decode16(&p.streams[layerSource], &c.source, 0, last[sourceAt:])
	}
	if p.active[layerTime] && changed&changedTime != 0 {
		c.time.decode(&p.streams[layerTime], last[timeAt:])
	}
}

package laz

// The probabilities of symbols are fractions of 2^symbolBits, and those of single bits of 2^bitBits.
const (
	symbolBits = 15
	bitBits    = 13
)

// A model holds the running frequencies of the symbols of an alphabet. Its probabilities are recomputed from
// them at growing intervals, by the same integer arithmetic as in the encoder.
//
// The zero value is a model that has seen nothing. It is filled when first used, because a chunk has hundreds
// of models and uses few of them.
type model struct {
	due      int32    // symbols to go until the probabilities are recomputed; zero before the first use
	shift    uint32   // from a cumulative probability to its place in guide
	symbols  []symbol // with one more, whose start lies beyond any probability
	guide    []uint16 // for equal steps of cumulative probability, the symbol in which each begins
	total    uint32   // of the counts, as of the last recomputation
	interval uint32   // between the last recomputation and the next
}

// A symbol has a count, and starts at the cumulative probability of the symbols before it.
type symbol struct{ start, count uint16 }

// beyond is the start of the symbol after the last.
const beyond = 0xFFFF

// reset makes the model forget what it has seen, and keeps its memory.
func (m *model) reset() { m.due = 0 }

func resetAll(models []model) {
	for i := range models {
		models[i].reset()
	}
}

// begin gives each of n symbols the same probability.
func (m *model) begin(n uint32) {
	if m.symbols == nil {
		m.shift = symbolBits - 4
		for 1<<(symbolBits-m.shift) < min(2*n, 256) {
			m.shift--
		}
		// A decoder's position can pass 2^symbolBits by a rounding error, for which the guide has one more place.
		m.symbols, m.guide = make([]symbol, n+1), make([]uint16, 1<<(symbolBits-m.shift)+1)
	}
	for i := range m.symbols {
		m.symbols[i] = symbol{start: beyond, count: 1}
	}
	m.total = n
	m.distribute()
	m.interval = (n + 6) / 2
	m.due = int32(m.interval)
}

// adapt brings the probabilities up to date. Large counts are halved, so that old symbols fade.
func (m *model) adapt() {
	symbols := m.symbols[:len(m.symbols)-1]
	m.total += m.interval
	if m.total > 1<<symbolBits {
		m.total = 0
		for i := range symbols {
			symbols[i].count = (symbols[i].count + 1) / 2
			m.total += uint32(symbols[i].count)
		}
	}
	m.distribute()
	m.interval = min(5*m.interval/4, 8*uint32(len(symbols)+6))
	m.due = int32(m.interval)
}

// distribute turns the counts into cumulative probabilities, and builds the guide to them.
func (m *model) distribute() {
	symbols, guide, shift := m.symbols[:len(m.symbols)-1], m.guide, m.shift&31
	clear(guide)
	scale, sum, step := 1<<31/m.total, uint32(0), uint32(1)<<shift
	for i := range symbols {
		start := scale * sum >> (31 - symbolBits)
		symbols[i].start = uint16(start)
		sum += uint32(symbols[i].count)
		guide[(start+step-1)>>shift] = uint16(i)
	}
	// Steps in which no symbol starts belong to the one before. Neither loop has a branch to mispredict.
	var last uint16
	for i, s := range guide {
		last = max(last, s)
		guide[i] = last
	}
}

// A bitModel is the model of a choice between 0 and 1. Its zero value has seen nothing.
type bitModel struct {
	zeros, total  uint32
	chance        uint32 // of a zero
	due, interval uint32
}

func (m *bitModel) begin() {
	*m = bitModel{zeros: 1, total: 2, chance: 1 << (bitBits - 1), due: 4, interval: 4}
}

func (m *bitModel) adapt() {
	m.total += m.interval
	if m.total > 1<<bitBits {
		m.total, m.zeros = (m.total+1)/2, (m.zeros+1)/2
		if m.zeros == m.total {
			m.total++
		}
	}
	m.chance = m.zeros * (1 << 31 / m.total) >> (31 - bitBits)
	m.interval = min(5*m.interval/4, 64)
	m.due = m.interval
}

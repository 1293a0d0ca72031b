package laz

import "math"

// residuals holds the models for the errors of one integer field's predictions.
//
// An error e is coded in two steps. Its magnitude k is the least number of bits for which -2^k < e ≤ 2^k.
// Then comes its place among the errors of that magnitude, whose top eight bits have a model and whose other
// bits are taken as uniform. The caller picks the magnitude's model by a context, such as the kind of return.
type residuals struct {
	magnitudes []model // by context
	zeroOrOne  bitModel
	places     [32]model // by magnitude
}

// reset forgets all that was seen, and provides for the given number of contexts.
func (r *residuals) reset(contexts int) {
	if r.magnitudes == nil {
		r.magnitudes = make([]model, contexts)
	}
	resetAll(r.magnitudes)
	resetAll(r.places[:])
	r.zeroOrOne = bitModel{}
}

// residual decodes the error of a prediction for a field of so many bits, and returns it with its magnitude.
// The field is the prediction plus the error, with overflow wrapping around.
func (s *stream) residual(r *residuals, fieldBits, context uint32) (e int32, magnitude uint32) {
	k := s.symbol(&r.magnitudes[context], fieldBits+1)
	if k == 0 {
		return int32(s.bit(&r.zeroOrOne)), 0
	}
	if k >= 32 {
		return math.MinInt32, 32
	}
	place := s.symbol(&r.places[k], 1<<min(k, 8))
	if k > 8 {
		place = place<<(k-8) | s.uniform(k-8)
	}
	// The upper half of the places stands for place+1, and the lower half for place+1-2^k.
	lower := place>>((k-1)&31) ^ 1
	return int32(place + 1 - lower<<k), k
}

// corrected decodes a field of so many bits from its prediction.
func (s *stream) corrected(r *residuals, fieldBits, context uint32, prediction int32) int32 {
	e, _ := s.residual(r, fieldBits, context)
	return prediction + e
}

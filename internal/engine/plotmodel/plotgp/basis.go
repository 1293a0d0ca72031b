package plotgp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A Term is one part of the kernel. It sees the inputs with the given numbers.
type Term struct {
	Inputs []int `json:"inputs"`
	// Length is zero for a linear term. Otherwise the term is squared-exponential, and its length scale is Length
	// times the root mean square distance between two plots' inputs.
	Length float64 `json:"length"`
}

// A Basis is a term as a sum of functions: its inputs themselves, or bells exp(−Rate·d²) around some plots' inputs.
type Basis struct {
	Term
	Rate    float64   `json:"rate,omitempty"`
	Centres []float32 `json:"centres,omitempty"` // centres × the term's inputs

	byInput []float32 // the same, turned and padded as kernel.Bells takes them
}

// size returns the number of functions.
func (b *Basis) size() int {
	if b.Length == 0 {
		return len(b.Inputs)
	}
	return len(b.Centres) / len(b.Inputs)
}

// maxCurved is the most inputs that a squared-exponential term may have.
const maxCurved = 96

// appendFunctions appends the value of each function at one plot's or site's inputs.
func (b *Basis) appendFunctions(dst, inputs []float32) []float32 {
	if b.Length == 0 {
		for _, i := range b.Inputs {
			dst = append(dst, inputs[i])
		}
		return dst
	}
	var room [maxCurved]float32
	own := room[:len(b.Inputs)]
	for k, i := range b.Inputs {
		own[k] = inputs[i]
	}
	first, width := len(dst), kernel.Padded(b.size())
	dst = slices.Grow(dst, width)
	kernel.Bells(dst[first:first+width], b.byInput, own, float32(b.Rate))
	return dst[:first+b.size()]
}

// turnCentres sets byInput.
func (b *Basis) turnCentres() {
	width := kernel.Padded(b.size())
	b.byInput = make([]float32, len(b.Inputs)*width)
	for i, v := range b.Centres {
		b.byInput[i%len(b.Inputs)*width+i/len(b.Inputs)] = v
	}
}

// A block is a term's columns in the regression. They are combinations of its basis functions, chosen so that
// independent coefficients of variance one give the term's kernel, with a mean variance of one over the plots.
type block struct {
	Basis
	combinations *mat.Dense  // functions × columns
	means        []float64   // of the functions over the plots, which the intercept takes up
	columns      [][]float64 // by plot
}

// newBlock prepares a term for the plots' inputs. It returns nil if those do not vary.
func newBlock(term Term, d *Data, rng random.Stream) *block {
	b, n := &block{Basis: Basis{Term: term}}, len(d.Values)
	variance := d.totalVariance(term.Inputs)
	if !(variance > 1e-12) {
		return nil
	}
	if term.Length == 0 {
		b.combinations = mat.NewDense(b.size(), b.size(), nil)
		for k := range b.size() {
			b.combinations.Set(k, k, 1/math.Sqrt(variance))
		}
	} else {
		b.Rate = 1 / (4 * variance * term.Length * term.Length)
		b.approximate(d, rng)
	}
	functions := mat.NewDense(n, b.size(), nil)
	b.means = make([]float64, b.size())
	var values []float32
	for i := range n {
		values = b.appendFunctions(values[:0], d.inputs(i))
		for k, v := range values {
			functions.Set(i, k, float64(v))
		}
		floats.AddScaled(b.means, 1/float64(n), functions.RawRowView(i))
	}
	for i := range n {
		floats.Sub(functions.RawRowView(i), b.means)
	}
	var columns mat.Dense
	columns.Mul(b.combinations.T(), functions.T())
	for k := range columns.RawMatrix().Rows {
		b.columns = append(b.columns, columns.RawRowView(k))
	}
	return b
}

// fewestCentres is the least number of bells. Bells around a few plots alone would make a term all but certain between and
// beyond those plots, just where they say least. So others are set around made-up inputs.
const fewestCentres = 64

// likeInputs draws inputs from the normal distribution that has the plots' mean and covariance.
func (d *Data) likeInputs(rng random.Stream) []float32 {
	n := float64(len(d.Values))
	weights, inputs := make([]float64, len(d.Values)), make([]float32, len(d.inputs(0)))
	for i := range weights {
		weights[i] = rng.NormFloat64() / math.Sqrt(n-1)
	}
	floats.AddConst((1-floats.Sum(weights))/n, weights)
	for i, weight := range weights {
		for k, v := range d.inputs(i) {
			inputs[k] += float32(weight) * v
		}
	}
	return inputs
}

// approximate sets a squared-exponential term's centres, and combines their bells into the kernel's leading
// eigenfunctions (the Nyström method). More plots can tell more of these apart.
func (b *block) approximate(d *Data, rng random.Stream) {
	n := len(d.Values)
	var chosen [][]float32
	for _, i := range rng.Perm(n)[:min(n, max(96, min(n/6, 256)))] {
		chosen = append(chosen, d.inputs(i))
	}
	for len(chosen) < fewestCentres {
		chosen = append(chosen, d.likeInputs(rng))
	}
	for _, inputs := range chosen {
		for _, k := range b.Inputs {
			b.Centres = append(b.Centres, inputs[k])
		}
	}
	b.turnCentres()
	m := len(chosen)
	gram := mat.NewSymDense(m, nil)
	for i, inputs := range chosen {
		for j, v := range b.appendFunctions(nil, inputs) {
			gram.SetSym(i, j, float64(v))
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(gram, true) {
		panic("plotgp: the eigenvalues of a finite symmetric matrix were not found")
	}
	eigen.VectorsTo(&vectors)
	values, rank := eigen.Values(nil), 1 // ascending
	// Smaller eigenvalues would need coefficients that cancel beyond what float32 holds.
	for rank < min(m, max(36, m/2)) && values[m-1-rank] > 1e-5*values[m-1] {
		rank++
	}
	b.combinations = mat.NewDense(m, rank, nil)
	b.combinations.Apply(func(i, k int, _ float64) float64 {
		return vectors.At(i, m-1-k) / math.Sqrt(values[m-1-k])
	}, b.combinations)
}

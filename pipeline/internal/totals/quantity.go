package totals

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// A Quantity is a variable or band to be totalled. It makes one series of draws for its mean, and then one for the
// share of the ground beyond each threshold.
type Quantity struct {
	Name, Units string
	Target      predict.Target
	Thresholds  []Threshold
	// SharedError is the relative standard deviation of an error that all plots have in common.
	SharedError float64
	Bounds      dataset.Bounds
}

// A Threshold asks how likely a quantity is to lie beyond a value, and over how many hectares it does.
type Threshold struct {
	Name  string // follows the quantity's in the names of maps and columns
	Value float64
	Below bool
}

// Above returns the threshold that asks for more than a value.
func Above(value float64) Threshold {
	return Threshold{Name: "above_" + strconv.FormatFloat(value, 'f', -1, 64), Value: value}
}

func (t Threshold) passedBy(v float64) bool { return v != t.Value && v < t.Value == t.Below }

// Probability returns the chance of a value beyond the threshold, to within 0.001. Each round narrows it ninefold.
func (t Threshold) Probability(d predict.Distribution) float64 {
	const rounds, probes = 3, 8
	var levels, quantiles [probes]float64
	under, step := 0.0, 1.0 // the chance of the threshold's lower side lies between under and under + step
	for range rounds {
		step /= probes + 1
		for i := range levels {
			levels[i] = under + float64(i+1)*step
		}
		d.Quantiles(quantiles[:], levels[:])
		for _, q := range quantiles {
			if t.passedBy(q) == t.Below {
				under += step
			}
		}
	}
	under = min(under/(1-step), 1) // so that what is certain is 0 or 1
	if t.Below {
		return under
	}
	return 1 - under
}

// A drawer turns a model's joint draws into series.
type drawer struct {
	predict.JointDraws
	quantities []Quantity
	factors    [][]float64 // by quantity and draw: what the shared error multiplies by
	series     int
}

func newDrawer(model predict.Model, quantities []Quantity, seed uint64) *drawer {
	d := &drawer{quantities: quantities}
	var targets []predict.Target
	for _, q := range quantities {
		targets, d.series = append(targets, q.Target), d.series+1+len(q.Thresholds)
	}
	d.JointDraws = model.Joint(targets, seed)
	for _, q := range quantities {
		d.factors = append(d.factors, sharedFactors(q.SharedError, d.Draws(), seed))
	}
	return d
}

// sharedFactors returns log-normal factors with a mean of 1 and the given standard deviation: evenly spaced quantiles,
// shuffled. Two neighbouring draws get the same, since the blend's come in opposite pairs, and so neither error
// happens to follow the other.
func sharedFactors(sd float64, draws int, seed uint64) []float64 {
	const stream = 0x5ea7ed
	pairs, sigma := (draws+1)/2, math.Sqrt(math.Log1p(sd*sd))
	order, factors := random.New(seed, stream).Perm(pairs), make([]float64, draws)
	for d := range factors {
		score := distuv.UnitNormal.Quantile((float64(order[d/2]) + 0.5) / float64(pairs))
		factors[d] = math.Exp(sigma*score - sigma*sigma/2)
	}
	return factors
}

// expand turns a place's draws into its series, each followed by its mean without the shared error.
func (d *drawer) expand(dst []float64, draws []float32) []float64 {
	n := d.Draws()
	dst = slices.Grow(dst[:0], d.series*(n+1))[:d.series*(n+1)]
	rest := dst
	for i, q := range d.quantities {
		own, factors, sum := draws[i*n:][:n], d.factors[i], 0.0
		for k, v := range own {
			rest[k], sum = factors[k]*float64(v), sum+float64(v)
		}
		rest[n], rest = sum/float64(n), rest[n+1:]
		for _, t := range q.Thresholds {
			clear(rest[:n+1])
			for k, v := range own {
				if t.passedBy(factors[k] * float64(v)) {
					rest[k] = 1
				}
				if t.passedBy(float64(v)) {
					rest[n] += 1 / float64(n)
				}
			}
			rest = rest[n+1:]
		}
	}
	return dst
}

// estimate is newEstimate for one of the series, within its bounds. A shared error, or the move to the mean, may pass them.
func (d *drawer) estimate(series int, draws []float64, mean float64, level Level) Estimate {
	bounds, e := dataset.Between(0, 1), newEstimate(draws, mean, level)
	for _, q := range d.quantities {
		if series == 0 {
			bounds = q.Bounds
		}
		series -= 1 + len(q.Thresholds)
	}
	for i, v := range e.draws {
		e.draws[i] = bounds.Clamp(v)
	}
	e.Mean, e.Lower, e.Upper = bounds.Clamp(e.Mean), bounds.Clamp(e.Lower), bounds.Clamp(e.Upper)
	return e
}

// A tally sums series over some ground.
type tally struct {
	hectares, unmapped float64
	extrapolated       float64   // hectares outside the area of applicability
	sums               []float64 // of the series as expand lays them out, times the hectares
}

func (t *tally) add(series []float64, hectares float64) {
	if t.hectares += hectares; t.sums == nil {
		t.sums = make([]float64, len(series))
	}
	floats.AddScaled(t.sums, hectares, series)
}

func (t *tally) join(other *tally) {
	t.hectares, t.unmapped = t.hectares+other.hectares, t.unmapped+other.unmapped
	if t.extrapolated += other.extrapolated; t.sums == nil {
		t.sums = other.sums
	} else if other.sums != nil {
		floats.Add(t.sums, other.sums)
	}
}

// means returns the draws of the mean of one series, and their mean without the shared error.
func (t *tally) means(series, draws int) ([]float64, float64) {
	means := floats.ScaleTo(make([]float64, draws+1), 1/t.hectares, t.sums[series*(draws+1):][:draws+1])
	return means[:draws], means[draws]
}

// An Estimate is a predictive mean with its interval and standard error.
type Estimate struct {
	Mean, Lower, Upper, SE float64
	draws                  []float64 // nil unless they were asked for
}

// moveTo gives draws a mean from which theirs differs only by chance. Draws that are never negative are scaled, so that they
// stay so.
func moveTo(draws []float64, mean float64) {
	if own := stat.Mean(draws, nil); slices.Min(draws) >= 0 && own > 0 && mean >= 0 {
		floats.Scale(mean/own, draws)
	} else {
		floats.AddConst(mean-own, draws)
	}
}

// newEstimate moves the draws to the given mean, and sums them up.
func newEstimate(draws []float64, mean float64, level Level) Estimate {
	moveTo(draws, mean)
	sorted := slices.Sorted(slices.Values(draws))
	lower, upper := level.Tails()
	return Estimate{mean, quantile(sorted, lower), quantile(sorted, upper), stat.StdDev(draws, nil), draws}
}

// quantile puts the k-th of n sorted draws at k/(n+1), the chance that one more draw falls below it.
// Other conventions give an interval from 200 draws that covers 94%.
func quantile(sorted []float64, p float64) float64 {
	last := len(sorted) - 1
	position := min(max(p*float64(last+2)-1, 0), float64(last))
	i := int(position)
	return sorted[i] + (position-float64(i))*(sorted[min(i+1, last)]-sorted[i])
}

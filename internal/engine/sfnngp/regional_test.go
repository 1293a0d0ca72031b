package sfnngp

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// twoScales returns a fit of one factor, which is known on strips 1.5 km apart, and places between them with
// their true values. The factor is a sum of waves: long parts with an e-folding distance of 800 m, and the rest 50 m.
func twoScales(long float64, draws int) (fit *Fit, at dataset.Places, truth []float64) {
	const waves = 600
	rng := random.New(4)
	var spectrum [waves][4]float64
	for i := range spectrum {
		phi, share := 1/50.0, 1-long
		if i%2 == 0 {
			phi, share = 1/800.0, long
		}
		u := rng.Float64()
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		omega := phi * math.Sqrt(1/(u*u)-1)
		spectrum[i] = [4]float64{omega * cos, omega * sin, 2 * math.Pi * rng.Float64(), math.Sqrt(4 * share / waves)}
	}
	value := func(x, y float64) (sum float64) {
		for _, w := range spectrum {
			sum += w[3] * math.Cos(w[0]*x+w[1]*y+w[2])
		}
		return sum
	}
	fit = &Fit{Sites: &dataset.Sites{}, Stage1: &Layout{Stage: 1, Modelled: 1, Factors: 1, Neighbors: 10, LongRange: true,
		Outcomes: []Outcome{{Transform: dataset.None, Scale: 1}}}}
	var field []float32
	for i := range 8 * 3 * 300 {
		x, y := float64(i/900*1500+i%3*40), float64(i/3%300*40)
		fit.Sites.X, fit.Sites.Y, field = append(fit.Sites.X, x), append(fit.Sites.Y, y), append(field, float32(value(x, y)))
	}
	fit.Sites.Blocks = []int{0, len(field)}
	fields := FieldsInMemory{Sites: fit.Sites}
	for range draws {
		fit.Rows1 = append(fit.Rows1, []float32{0, 1, 1e-4, float32((1-long)/50 + long/800)})
		fields.Draws = append(fields.Draws, field)
	}
	fit.Fields = fields
	for range 1500 {
		x, y := 10500*rng.Float64(), 12000*rng.Float64()
		at.X, at.Y, truth = append(at.X, x), append(at.Y, y), append(truth, value(x, y))
	}
	return fit, at, truth
}

func TestNoRegionalComponentInShortRangeData(t *testing.T) {
	fit, _, _ := twoScales(0, 1)
	if r := must(FitRegional(fit, nil)); r != nil {
		t.Errorf("found a component with the shares %v", r.Shares)
	}
}

func TestRegionalComponentPredictsBetter(t *testing.T) {
	fit, at, truth := twoScales(0.5, 48)
	sds := make([]float64, len(truth))
	score := func() (squares, variances float64) {
		if err := must(NewPredictor(fit)).Each(at, []predict.Target{{Kind: predict.Band, Index: 0}}, predict.Options{},
			func(place, _ int, m predict.Distribution) {
				var mean float64
				mean, sds[place] = m.Moments()
				squares, variances = squares+(mean-truth[place])*(mean-truth[place]), variances+sds[place]*sds[place]
			}); err != nil {
			t.Fatal(err)
		}
		return squares, variances
	}
	before, _ := score()
	fit.Regional = must(FitRegional(fit, nil))
	if fit.Regional == nil {
		t.Fatal("found no regional component")
	}
	for _, d := range []float64{400, 800, 1600} {
		got := 0.0
		for s, share := range fit.Regional.Shares {
			got += float64(fit.Regional.Draws[0].Cells[0]) * share * math.Exp(-fit.Regional.Decays[s]*d)
		}
		if want := 0.5 * math.Exp(-d/800); math.Abs(got-want) > 0.08 {
			t.Errorf("the covariance at %v m is %.2f, and the truth %.2f", d, got, want)
		}
	}
	after, claimed := score()
	if after > 0.9*before || math.Abs(claimed/after-1) > 0.12 {
		t.Errorf("the squared errors sum to %.0f before and %.0f after, and the variances to %.0f", before, after, claimed)
	}

	// The joint draws have the mixture's variances, and the errors of their mean are far from independent.
	sample := jointDraws(must(NewPredictor(fit)).Joint([]predict.Target{{Kind: predict.Band, Index: 0}}, 1), at)
	drawn, means := 0.0, make([]float64, 48)
	for place := range truth {
		drawn += stat.Variance(mat.Col(nil, place, sample), nil)
	}
	for d := range means {
		means[d] = stat.Mean(sample.RawRowView(d), nil)
	}
	if independent := claimed / 1500 / 1500; math.Abs(drawn/claimed-1) > 0.06 || stat.Variance(means, nil) < 1.5*independent {
		t.Errorf("the draws' variances sum to %.0f of %.0f, and their mean's is %.2g against %.2g if independent",
			drawn, claimed, stat.Variance(means, nil), independent)
	}
}

func TestPixelCentresHaveTheirOwnVariance(t *testing.T) {
	fit, _, _ := twoScales(0.5, 1)
	fit.Stage1.Pixels = dataset.Pixels{X: -15, Y: -15, Side: 30}
	field, rng := fit.Fields.(FieldsInMemory).Draws[0], random.New(5)
	for i := range field {
		if int(fit.Sites.X[i])%30 != 0 || int(fit.Sites.Y[i])%30 != 0 {
			field[i] += float32(rng.NormFloat64()) // 8 in 9 sites are off the centres
		}
	}
	fit.Regional = must(FitRegional(fit, nil))
	var sds [2]float64
	pair := dataset.Places{X: []float64{750, 760}, Y: []float64{3000, 3000}}
	if err := must(NewPredictor(fit)).Each(pair, []predict.Target{{Kind: predict.Band, Index: 0}}, predict.Options{},
		func(place, _ int, m predict.Distribution) { _, sds[place] = m.Moments() }); err != nil {
		t.Fatal(err)
	}
	if gap := sds[1]*sds[1] - sds[0]*sds[0]; math.Abs(gap-8.0/9) > 0.15 {
		t.Errorf("the variance is %v higher off the centre, want 8/9", gap)
	}
}

package sfnngp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/testkit/geweke"
)

// madeUp returns a fit of random draws: two factors at 25 sites in three blocks, all of them neighbours, and
// one variable with a covariate and a plot factor. spread scales how much the draws differ from each other.
func madeUp(draws int, spread float64) *Fit {
	const sites, plots = 25, 6
	rng := random.New(1)
	outcome := []Outcome{
		{Name: "a", Transform: dataset.None, Mean: 3, Scale: 2, UsesCovariate: []bool{true}, Trend: []float64{0.4}},
	}
	covariate := []dataset.Covariate{{Name: "x", Mean: 10, Scale: 4}}
	fit := &Fit{
		Sites:  &dataset.Sites{Blocks: []int{0, 9, 10, sites}},
		Stage1: &Layout{Stage: 1, Outcomes: outcome, Modelled: 1, Covariates: covariate, Factors: 2, Neighbors: sites},
		Stage2: &Layout{Stage: 2, Outcomes: outcome, Modelled: 1, Covariates: covariate, Slopes: true, Inherited: 2,
			Factors: 1, Neighbors: plots},
	}
	for i := range sites {
		fit.Sites.X, fit.Sites.Y = append(fit.Sites.X, 400*rng.Float64()), append(fit.Sites.Y, 400*rng.Float64())
		if i < plots {
			fit.Stage2.SiteX = append(fit.Stage2.SiteX, 400*rng.Float64())
			fit.Stage2.SiteY = append(fit.Stage2.SiteY, 400*rng.Float64())
		}
	}
	vary := func(values ...float32) []float32 {
		for i := range values {
			values[i] *= float32(math.Exp(spread * rng.NormFloat64()))
		}
		return values
	}
	fields := FieldsInMemory{Sites: fit.Sites}
	for range draws {
		fit.Rows1 = append(fit.Rows1, vary(0.1, 0.8, -0.5, 0.1, 0.003, 0.02))
		fit.Rows2 = append(fit.Rows2, vary(-0.2, 0.3, 0.7, 0.6, 0.5, 0.05, 0.005, 1, -1, 0.5, 0.2, -0.7, 0.3))
		field := make([]float32, 2*sites)
		for i := range field {
			field[i] = float32(math.Sin(float64(i)))
		}
		fields.Draws = append(fields.Draws, vary(field...))
	}
	fit.Fields = fields
	return fit
}

// krigeDense returns the mean and covariance at the places, given values at the sites, which are stride apart.
func krigeDense(at dataset.Places, x, y []float64, values []float32, stride int, phi float32) (*mat.VecDense, *mat.Dense) {
	n, all := len(x), mat.DenseCopyOf(geweke.Correlations(slices.Concat(x, at.X), slices.Concat(y, at.Y), float64(phi)))
	end, known := n+len(at.X), mat.NewVecDense(n, nil)
	for i := range n {
		known.SetVec(i, float64(values[i*stride]))
	}
	var weights, covariance mat.Dense
	var mean mat.VecDense
	if err := weights.Solve(all.Slice(0, n, 0, n), all.Slice(0, n, n, end)); err != nil {
		panic(err)
	}
	mean.MulVec(weights.T(), known)
	covariance.Mul(weights.T(), all.Slice(0, n, n, end))
	covariance.Sub(all.Slice(n, end, n, end), &covariance)
	return &mean, &covariance
}

// denseVariable returns the variable's mean and covariance at the places in one draw, on the model's scale.
func denseVariable(fit *Fit, draw int, at dataset.Places) (*mat.VecDense, *mat.Dense) {
	row, n := fit.Rows2[draw], len(at.X)
	mean, covariance := mat.NewVecDense(n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		mean.SetVec(i, float64(row[0]+row[1]*(at.Covariates[i]-10)/4))
		covariance.Set(i, i, float64(row[5]))
	}
	for k := range 3 {
		m, c := krigeDense(at, fit.Stage2.SiteX, fit.Stage2.SiteY, row[7:], 1, row[6])
		if k < 2 {
			field := fit.Fields.(FieldsInMemory).Draws[draw][k:]
			m, c = krigeDense(at, fit.Sites.X, fit.Sites.Y, field, 2, fit.Rows1[draw][4+k])
		}
		loading := float64(row[2+k])
		mean.AddScaledVec(mean, loading, m)
		c.Scale(loading*loading, c)
		covariance.Add(covariance, c)
	}
	return mean, covariance
}

func places(fit *Fit) dataset.Places {
	return dataset.Places{X: []float64{100, 130, 390, fit.Sites.X[9], 900, 9e5}, Y: []float64{200, 210, 20, fit.Sites.Y[9], 0, 0},
		CovariateNames: []string{"x"}, Covariates: []float32{10, 3, 12, 9, 15, 8}}
}

func TestEachDrawEqualsTheDenseProcess(t *testing.T) {
	fit := madeUp(21, 0.8)
	at, visits := places(fit), 0
	err := must(NewPredictor(fit)).Each(at, []predict.Target{{Kind: predict.Variable, Index: 0}}, predict.Options{},
		func(place, _ int, d predict.Distribution) {
			m := d.(*Mixture)
			visits++
			for d := range fit.Rows1 {
				mean, covariance := denseVariable(fit, d, at)
				if math.Abs(float64(m.mean[d])-mean.AtVec(place)) > 2e-4 ||
					math.Abs(float64(m.variance[d])/covariance.At(place, place)-1) > 2e-4 {
					t.Errorf("place %d, draw %d: N(%v, %v), want N(%v, %v)",
						place, d, m.mean[d], m.variance[d], mean.AtVec(place), covariance.At(place, place))
				}
			}
		})
	if err != nil || visits != len(at.X) {
		t.Errorf("%d visits and %v", visits, err)
	}
}

func TestFootprintsBuffersAndGaps(t *testing.T) {
	fit := madeUp(3, 0)
	fit.Stage1.Footprint = dataset.Footprint{Column: [2]float64{4, 0}, Row: [2]float64{0, -4}}
	x, y := fit.Sites.X[4], fit.Sites.Y[4]
	at := dataset.Places{X: []float64{x - 2, x + 2, x}, Y: []float64{y + 1.9, y, y}, CovariateNames: []string{"x"},
		Covariates: []float32{14, 14, float32(math.NaN())}}
	predictAt := func(opt predict.Options) (got [3][2][2]float64) {
		if err := must(NewPredictor(fit)).Each(at, []predict.Target{{Kind: predict.Factor, Index: 1},
			{Kind: predict.Band, Index: 0}}, opt, func(place, target int, m predict.Distribution) {
			got[place][target][0], got[place][target][1] = m.Moments()
		}); err != nil {
			t.Fatal(err)
		}
		return got
	}
	got, band := predictAt(predict.Options{}), 3+2*(0.1+0.4+0.8*math.Sin(8)-0.5*math.Sin(9))
	if !floats.EqualApprox(append(got[0][0][:], got[0][1][:]...), []float64{math.Sin(9), 0, band, 2 * math.Sqrt(0.1)}, 1e-5) {
		t.Errorf("inside the cell: got %v", got[0])
	}
	if got[1][0][1] < 0.1 || got[2][0] != got[0][0] || got[2][1] != [2]float64{} {
		t.Errorf("past the cell's edge %v, and without the covariate %v", got[1], got[2])
	}
	if got := predictAt(predict.Options{Buffer: 1e4}); got[0][0] != [2]float64{0, 1} {
		t.Errorf("with every site in the buffer the factor is %v, not its prior", got[0][0])
	}
}

func TestMixtureEqualsSimulation(t *testing.T) {
	const draws, n = 50, 200_000
	for _, transform := range []dataset.Transform{dataset.None, dataset.Sqrt, dataset.Log} {
		rng, m := random.New(2), newMixture(draws)
		m.target = &linear{Outcome: Outcome{Transform: transform, Mean: 0.4, Scale: 0.3}}
		for d := range draws {
			m.mean[d], m.variance[d] = float32(rng.NormFloat64()/2+float64(d%5/4*3)), float32(0.05+rng.Float64())
		}
		m.prepare()
		sample := make([]float64, n)
		for i := range sample {
			sample[i] = m.target.value(float64(m.mean[i%draws]) + math.Sqrt(float64(m.variance[i%draws]))*rng.NormFloat64())
		}
		slices.Sort(sample)
		lower, median, upper := predict.Interval(m)
		for p, got := range map[float64]float64{0.025: lower, 0.5: median, 0.975: upper} {
			if slack := 4 * math.Sqrt(p*(1-p)/n); got < sample[int(n*(p-slack))] || got > sample[int(n*(p+slack))] {
				t.Errorf("%s: the %v quantile is %v, and the sample's %v", transform, p, got, sample[int(n*p)])
			}
		}
		mean, sd := m.Moments()
		if wantMean, wantSD := stat.MeanStdDev(sample, nil); math.Abs(mean-wantMean) > 0.01*sd || math.Abs(sd/wantSD-1) > 0.01 {
			t.Errorf("%s: %v ± %v, and the sample %v ± %v", transform, mean, sd, wantMean, wantSD)
		}
		for _, observed := range []float64{-1, 0, median, upper, 500} {
			want := 0.0 // E|X − y| − E|X − X'|/2
			for i, v := range sample {
				want += (math.Abs(v-observed) - v*float64(2*i+1-n)/n) / n
			}
			if got := m.CRPS(observed); math.Abs(got-want) > 0.008*sd {
				t.Errorf("%s: the CRPS at %v is %v, and the sample's %v", transform, observed, got, want)
			}
		}
	}
}

func jointDraws(j predict.JointDraws, at dataset.Places) *mat.Dense {
	sample := mat.NewDense(j.Draws(), len(at.X), nil)
	if err := j.Tile(at, func(place int, draws []float32) {
		for d, v := range draws {
			sample.Set(d, place, float64(v))
		}
	}); err != nil {
		panic(err)
	}
	return sample
}

func TestJointDrawsHaveTheDenseCovariance(t *testing.T) {
	const draws = 6000
	fit := madeUp(draws, 0)
	at, joint := places(fit), must(NewPredictor(fit)).Joint([]predict.Target{{Kind: predict.Variable, Index: 0}}, 1)
	sample := jointDraws(joint, at)
	mean, want := denseVariable(fit, 0, at)
	var got mat.SymDense
	stat.CovarianceMatrix(&got, sample, nil)
	for i := range at.X {
		if m := (stat.Mean(mat.Col(nil, i, sample), nil) - 3) / 2; math.Abs(m-mean.AtVec(i)) > 4*math.Sqrt(want.At(i, i)/draws) {
			t.Errorf("place %d: the mean is %v, want %v", i, m, mean.AtVec(i))
		}
		for j := range i + 1 {
			noise := math.Sqrt((want.At(i, i)*want.At(j, j) + want.At(i, j)*want.At(i, j)) / draws)
			if math.Abs(got.At(i, j)/4-want.At(i, j)) > 4*noise {
				t.Errorf("places %d and %d: the covariance is %v, want %v", i, j, got.At(i, j)/4, want.At(i, j))
			}
		}
	}
	at.X, at.Y, at.Covariates = at.X[1:2], at.Y[1:2], at.Covariates[1:2]
	if !mat.Equal(jointDraws(joint, at), sample.ColView(1)) {
		t.Error("a place's draws depend on the other places")
	}
}

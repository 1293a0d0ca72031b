package plotgp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

var terms = []Term{{Inputs: []int{0, 1}}, {Inputs: []int{0, 1}, Length: 0.5}}

// simulated returns plots in a square kilometre whose values are curved in one input and linear in the other, with
// a spatial pattern of this size that has a range of 300 m, and noise of 0.3.
func simulated(n int, pattern float64, seed uint64) *Data {
	rng, d := random.New(seed), &Data{}
	for range n {
		d.X, d.Y = append(d.X, 1000*rng.Float64()), append(d.Y, 1000*rng.Float64())
		d.Inputs = append(d.Inputs, float32(rng.NormFloat64()), float32(rng.NormFloat64()))
	}
	covariance, normals := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i := range n {
		normals.SetVec(i, rng.NormFloat64())
		for j := range i + 1 {
			covariance.SetSym(i, j, math.Exp(-0.01*math.Hypot(d.X[i]-d.X[j], d.Y[i]-d.Y[j])))
		}
	}
	var root mat.Cholesky
	var lower mat.TriDense
	var v mat.VecDense
	root.Factorize(covariance)
	root.LTo(&lower)
	v.MulVec(&lower, normals)
	for i := range n {
		in := d.inputs(i)
		d.Values = append(d.Values, 5+math.Sin(1.5*float64(in[0]))+0.5*float64(in[1])+pattern*v.AtVec(i)+0.3*rng.NormFloat64())
	}
	return d
}

// denseCovariance writes out the covariance of y, in units of σ², from the kernels' own formulas.
func denseCovariance(f *fitter, h hyperparameters) *mat.SymDense {
	d, n := f.data, len(f.y)
	variance, share := d.totalVariance([]int{0, 1}), spatialShares[h.share]
	linear, curved, centring := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			a, b := d.inputs(i), d.inputs(j)
			square := float64((a[0]-b[0])*(a[0]-b[0]) + (a[1]-b[1])*(a[1]-b[1]))
			linear.Set(i, j, float64(a[0]*b[0]+a[1]*b[1])/variance)
			curved.Set(i, j, math.Exp(-square/(2*0.25*2*variance)))
			centring.Set(i, j, -1/float64(n))
		}
		centring.Set(i, i, 1-1/float64(n))
	}
	linear.Product(centring, mat.DenseCopyOf(linear), centring)
	curved.Product(centring, mat.DenseCopyOf(curved), centring)
	k := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			spatial := share * math.Exp(-f.decays[h.decay]*math.Hypot(d.X[i]-d.X[j], d.Y[i]-d.Y[j]))
			ofInputs := math.Exp(h.logRatios[0])*linear.At(i, j) + math.Exp(h.logRatios[1])*curved.At(i, j)
			k.SetSym(i, j, interceptRatio+ofInputs+spatial)
		}
		k.SetSym(i, i, k.At(i, i)+1-share+d.Extra[i])
	}
	return k
}

// With eleven plots each has all earlier ones as neighbours, and each is a centre, so nothing is approximated.
func TestFewPlotsGiveTheDenseProcess(t *testing.T) {
	d := simulated(neighbors+1, 0.5, 1)
	d.Extra = make([]float64, len(d.X))
	d.Extra[3] = 2
	f, n := newFitter(d, terms, random.New(1)), len(d.X)
	y := mat.NewVecDense(n, f.y)
	var offsets []float64
	varianceShape, varianceScale := variancePrior(n)
	for _, h := range []hyperparameters{{0, 0, []float64{0, 0}}, {4, 5, []float64{1, -2}}, {6, 7, []float64{-1, 1.5}}} {
		var c conditional
		var root mat.Cholesky
		var precision mat.SymDense
		var solved mat.VecDense
		f.condition(&c, h)
		if !root.Factorize(denseCovariance(f, h)) || root.InverseTo(&precision) != nil {
			t.Fatal("the dense covariance is singular")
		}
		solved.MulVec(&precision, y)
		want := -root.LogDet()/2 - (varianceShape+float64(n)/2)*math.Log(varianceScale+mat.Dot(y, &solved)/2)
		for _, logRatio := range h.logRatios {
			z := (logRatio - logRatioMean) / logRatioSD
			want -= z * z / 2
		}
		offsets = append(offsets, c.logDensity-want)
		clusters := [][]int{{0}, {1, 5, 9}, {2, 3}, {4}, {6, 7, 8, 10}}
		means, variances := f.leaveOut(&c, clusters)
		for _, members := range clusters {
			others := slices.DeleteFunc(dataset.Rows(0, n), func(i int) bool { return slices.Contains(members, i) })
			var among mat.SymDense
			var fitted, weights mat.VecDense
			k, rest := denseCovariance(f, h), mat.NewVecDense(len(others), dataset.Pick(f.y, 1, others))
			if among.SubsetSym(k, others); fitted.SolveVec(&among, rest) != nil {
				t.Fatal("the others' covariance is singular")
			}
			variance := (varianceScale + mat.Dot(rest, &fitted)/2) / (varianceShape + float64(len(others))/2 - 1)
			for _, i := range members {
				with := mat.NewVecDense(len(others), dataset.Pick(mat.Row(nil, i, k), 1, others))
				_ = weights.SolveVec(&among, with)
				mean, want := mat.Dot(with, &fitted), variance*(k.At(i, i)-mat.Dot(with, &weights))
				if math.Abs(means[i]-mean) > 2e-3 || math.Abs(variances[i]/want-1) > 0.01 {
					t.Errorf("%v: plot %d is N(%v, %v), want N(%v, %v)", h, i, means[i], variances[i],
						mean, want)
				}
			}
		}
	}
	for _, offset := range offsets {
		if math.Abs(offset) > 2e-3 {
			t.Errorf("the log densities differ from the dense ones by %v", offsets)
		}
	}
}

// The draws' mean and spread at a new place must be those of dense kriging, at hyperparameters that are held fixed.
func TestPredictionsAreThoseOfDenseKriging(t *testing.T) {
	d := simulated(neighbors, 0.5, 2)
	d.Extra = make([]float64, len(d.X))
	f, h, n := newFitter(d, terms[:1], random.New(1)), hyperparameters{5, 6, []float64{0.5}}, len(d.X)
	var c conditional
	f.condition(&c, h)
	for range keptSweeps {
		f.keep(&c)
	}
	f.drawSpatial()

	inputs, x, y := []float32{1, -0.5}, 400.0, 550.0
	all := &Data{X: append(d.X, x), Y: append(d.Y, y), Inputs: append(d.Inputs, inputs...)}
	k, means := mat.NewSymDense(n+1, nil), f.terms[0].means
	for i := range n + 1 {
		for j := range i + 1 {
			v := interceptRatio + spatialShares[5]*math.Exp(-f.decays[6]*math.Hypot(all.X[i]-all.X[j], all.Y[i]-all.Y[j]))
			for a, mean := range means {
				product := (float64(all.Inputs[2*i+a]) - mean) * (float64(all.Inputs[2*j+a]) - mean)
				v += math.Exp(0.5) * product / d.totalVariance([]int{0, 1})
			}
			k.SetSym(i, j, v)
		}
		k.SetSym(i, i, k.At(i, i)+1-spatialShares[5])
	}
	var weights mat.VecDense
	cross := mat.NewVecDense(n, mat.Row(nil, n, k)[:n])
	if err := weights.SolveVec(k.SliceSym(0, n), cross); err != nil {
		t.Fatal(err)
	}
	mean := f.mean + f.scale*mat.Dot(&weights, mat.NewVecDense(n, f.y))
	sd := f.scale * math.Sqrt(c.variance()*(k.At(n, n)-mat.Dot(&weights, cross)))
	if got := f.model.NewReader().Predict(inputs, x, y); math.Abs(got.Mean-mean) > 1e-3 || math.Abs(got.SD/sd-1) > 0.1 {
		t.Errorf("got %+v, want N(%v, %v²)", got, mean, sd)
	}
}

func TestItFindsTheCurveAndThePatternAndIsCalibrated(t *testing.T) {
	const fitted, held = 300, 300
	all := simulated(fitted+held, 0.5, 3)
	m, leftOut, err := Fit(t.Context(), all.reordered(dataset.Rows(0, fitted)), terms, 1)
	if err != nil {
		t.Fatal(err)
	}
	if err := m.Check(2); err != nil {
		t.Fatal(err)
	}
	var errs, scores, leftOutScores []float64
	reader := m.NewReader()
	for i := range held {
		p := reader.Predict(all.inputs(fitted+i), all.X[fitted+i], all.Y[fitted+i])
		errs, scores = append(errs, all.Values[fitted+i]-p.Mean), append(scores, (all.Values[fitted+i]-p.Mean)/p.SD)
		leftOutScores = append(leftOutScores, (all.Values[i]-leftOut[i].Mean)/leftOut[i].SD)
	}
	// Noise and pattern together have 0.58, and without the curve it would be 0.8.
	if sd := stat.StdDev(errs, nil); sd > 0.52 {
		t.Errorf("the errors' standard deviation is %v", sd)
	}
	if a, b := stat.StdDev(scores, nil), stat.StdDev(leftOutScores, nil); math.Abs(a-1) > 0.12 || math.Abs(b-1) > 0.12 {
		t.Errorf("the errors are %v times as large as stated, and those of the plots left out %v times", a, b)
	}
}

// Far from all plots the simulated errors must have the covariance of v itself, and at a plot they must shrink.
func TestSpatialErrorsAreCorrelatedAsTheModelSays(t *testing.T) {
	d := simulated(150, 0.8, 4)
	m, _, err := Fit(t.Context(), d, terms, 1)
	if err != nil {
		t.Fatal(err)
	}
	const apart, places = 50.0, 200
	reader, pattern := m.NewReader(), m.NewPattern(random.New(2))
	at := func(x, y float64) (errs [Draws]float32) {
		reader.Krige(x, y)
		reader.SpatialErrors(&errs, pattern, x, y)
		return errs
	}
	var variance, covariance, atPlots, wantVariance, wantCovariance float64
	for i := range places {
		a, b, c := at(20000+300*float64(i), 0), at(20000+300*float64(i), apart), at(d.X[i%150], d.Y[i%150])
		for k, sd := range m.DrawSDs {
			variance, covariance, atPlots = variance+float64(a[k]*a[k]), covariance+float64(a[k]*b[k]), atPlots+float64(c[k]*c[k])
			wantVariance += float64(sd * sd)
			wantCovariance += float64(sd*sd) * math.Exp(-m.Decays[m.DrawDecays[k]]*apart)
		}
	}
	if math.Abs(variance/wantVariance-1) > 0.06 || math.Abs(covariance/wantCovariance-1) > 0.08 || atPlots > variance/2 {
		t.Errorf("variance %v, want %v; covariance %v, want %v; at plots %v",
			variance, wantVariance, covariance, wantCovariance, atPlots)
	}
}

func TestPlotsAtOnePlaceAndConstantInputsDoNoHarm(t *testing.T) {
	d := simulated(30, 0.5, 5)
	for i := range 30 {
		d.X[i], d.Y[i], d.Inputs[2*i+1] = d.X[i/3], d.Y[i/3], 0
	}
	m, _, err := Fit(t.Context(), d, append([]Term{{Inputs: []int{1}}}, terms...), 1)
	if err != nil {
		t.Fatal(err)
	}
	if p := m.NewReader().Predict([]float32{0, 0}, d.X[0], d.Y[0]); !(math.Abs(p.Mean-5) < 2 && p.SD > 0 && p.SD < 2) {
		t.Errorf("%+v", p)
	}
}

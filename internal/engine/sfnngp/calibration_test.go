package sfnngp

import (
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
	"sfmap/internal/testkit/geweke"
)

// This file does simulation-based calibration (Talts et al. 2018). If the parameters are drawn from the prior and
// the data from them, the true value's rank among the posterior draws is uniform. Unlike a joint-distribution test,
// it covers a whole fit: the start, the warm-up, the mixing, and the NNGP's standing in for a dense Gaussian process.

// A calibration is one design of small data sets.
type calibration struct {
	sites, bands, factors int
	triangular            bool
}

// The priors that the data are drawn from and the fits then use. The usual ones are too wide to simulate from.
const (
	calibrationNoise    = 0.5 // the scale of √ψ
	calibrationFloor    = 0.01
	calibrationLoadings = 0.5 // the scale of τ²
	calibrationSide     = 1000
	calibrationSets     = 300
	calibrationDraws    = 99 // so that there are 100 ranks
)

var calibrationRange = [2]float64{60, 600}

// A truth is the parameters of one data set, with its factors in the order that a fit reports them in.
type truth struct {
	phi, psi []float64
	loadings [][]float64 // a slice for each band
}

func (c calibration) fromPrior(rng random.Stream) (p truth) {
	scales := make([]float64, c.factors)
	for k := range scales {
		p.phi = append(p.phi, 3/calibrationRange[1]+(3/calibrationRange[0]-3/calibrationRange[1])*rng.Float64())
		if scales[k] = 1; !c.triangular {
			scales[k] = 1 / math.Sqrt(rng.Gamma(gibbs.ScaleShape, calibrationLoadings))
		}
	}
	if !c.triangular {
		slices.Sort(p.phi)
	}
	for j := range c.bands {
		psi, loadings := 0.0, make([]float64, c.factors)
		for psi < calibrationFloor {
			psi = math.Pow(distuv.StudentsT{Sigma: calibrationNoise, Nu: gibbs.NoiseFreedom, Src: rng}.Rand(), 2)
		}
		for k, scale := range scales {
			if !c.triangular || j > k {
				loadings[k] = scale * rng.NormFloat64()
			} else if j == k {
				loadings[k] = 1
			}
		}
		p.psi, p.loadings = append(p.psi, psi), append(p.loadings, loadings)
	}
	return p
}

// simulate draws the bands at random sites, from dense Gaussian processes. The intercepts are zero: under their flat
// prior any value is as good as a draw.
func (c calibration) simulate(p truth, rng random.Stream) *dataset.Table {
	t := &dataset.Table{Transforms: slices.Repeat([]dataset.Transform{dataset.None}, c.bands)}
	for j := range c.bands {
		t.Names = append(t.Names, fmt.Sprint(j))
	}
	for range c.sites {
		t.X, t.Y = append(t.X, calibrationSide*rng.Float64()), append(t.Y, calibrationSide*rng.Float64())
	}
	var factors [][]float64
	for _, phi := range p.phi {
		process, _ := distmv.NewNormal(make([]float64, c.sites), geweke.Correlations(t.X, t.Y, phi), rng)
		factors = append(factors, process.Rand(nil))
	}
	for i := range c.sites {
		for j, psi := range p.psi {
			v := math.Sqrt(psi) * rng.NormFloat64()
			for k, w := range factors {
				v += p.loadings[j][k] * w[i]
			}
			t.Values = append(t.Values, float32(v))
		}
	}
	return t
}

// values returns the true values by the names of Layout.Parameters.
func (c calibration) values(p truth) map[string]float64 {
	values := map[string]float64{}
	for k, phi := range p.phi {
		values[fmt.Sprintf("phi_w[%d]", k+1)] = phi
	}
	for j, psi := range p.psi {
		values[fmt.Sprintf("psi_z[%d]", j)], values[fmt.Sprintf("beta_z[%d,intercept]", j)] = psi, 0
		values[fmt.Sprintf("variance_z[%d]", j)] = psi + floats.Dot(p.loadings[j], p.loadings[j])
		for k := 0; c.triangular && k < min(j, c.factors); k++ {
			values[fmt.Sprintf("lambda_z[%d,%d]", j, k+1)] = p.loadings[j][k]
		}
	}
	return values
}

// ranks fits one data set, and returns for each parameter the number of draws below its true value.
func (c calibration) ranks(t *testing.T, set int) map[string]int {
	const thinning = 10
	rng := random.New(uint64(set), uint64(c.sites), uint64(c.bands))
	p := c.fromPrior(rng)
	opt := Options{Factors: c.factors, Neighbors: 10, Warmup: DefaultWarmup, Range: calibrationRange, Seed: uint64(set)}
	opt.Paper, opt.Triangular = true, c.triangular // so that no prior depends on the data's scale
	s := must(NewStage1(c.simulate(p, rng), dataset.Footprint{}, opt))
	s.model.NoiseScale, s.model.Floor = calibrationNoise, slices.Repeat([]float64{calibrationFloor}, c.bands)
	if !c.triangular {
		s.model.LoadingScale = calibrationLoadings
	}
	rows, _ := run(t, s, 0, calibrationDraws*thinning, nil)
	ranks, values := map[string]int{}, c.values(p)
	for _, parameter := range s.layout.Parameters() {
		value, known := values[parameter.Name]
		if !known {
			continue
		}
		ranks[parameter.Name] = 0
		for i := range calibrationDraws {
			if parameter.Value(rows[i*thinning]) < value {
				ranks[parameter.Name]++
			}
		}
	}
	if len(ranks) != len(values) {
		t.Fatalf("the fit has %d of the %d parameters", len(ranks), len(values))
	}
	return ranks
}

// judgeRanks returns the share of the ranks among the central 94 of the 100, and the least p-value of three tests of
// their uniformity: of that share, of their mean, and of their counts in ten bins.
func judgeRanks(ranks []int) (central, p float64) {
	const bins, outer = 10, 3
	n, mean, counts := float64(len(ranks)), 0.0, make([]float64, bins)
	for _, rank := range ranks {
		counts[rank*bins/(calibrationDraws+1)]++
		mean += (float64(rank) + 0.5) / (calibrationDraws + 1) / n
		if outer <= rank && rank <= calibrationDraws-outer {
			central++
		}
	}
	chiSquare := 0.0
	for _, count := range counts {
		chiSquare += (count - n/bins) * (count - n/bins) / (n / bins)
	}
	inside := distuv.Binomial{N: n, P: 1 - 2.0*outer/(calibrationDraws+1)}
	return central / n, min(2*inside.CDF(central), 2*inside.Survival(central-1),
		2*distuv.UnitNormal.Survival(math.Abs(mean-0.5)*math.Sqrt(12*n)), distuv.ChiSquared{K: bins - 1}.Survival(chiSquare))
}

func TestCalibration(t *testing.T) {
	if os.Getenv("SFMAP_EXACT") == "" {
		t.Skip("`make exact` runs it")
	}
	// An exact sampler passes all the 200 or so tests 49 times in 50.
	const level = 1e-4
	for name, c := range map[string]calibration{
		"one-band": {200, 1, 1, false}, "free": {150, 5, 2, false}, "triangular": {150, 5, 2, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			all := map[string][]int{}
			for set := range calibrationSets {
				for parameter, rank := range c.ranks(t, set) {
					all[parameter] = append(all[parameter], rank)
				}
			}
			for _, parameter := range slices.Sorted(maps.Keys(all)) {
				central, p := judgeRanks(all[parameter])
				t.Logf("%-20s in its 94%% interval in %.1f%% of %d sets, p = %.2g", parameter, 100*central, calibrationSets, p)
				if !(p > level) {
					t.Errorf("%s is not calibrated: z = %.1f", parameter, -distuv.UnitNormal.Quantile(p/2))
				}
			}
		})
	}
}

package gibbs_test

import (
	"math"
	"slices"
	"testing"

	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
	"sfmap/internal/testkit/geweke"
)

// A design is a small problem: three bands at eight sites, with an intercept and two covariates.
type design struct {
	loadings string // free, with a fixed prior; learned, with τ; or triangular
	move     string // alone, or all
	awkward  bool   // with missing values, shared sites, and a band that lacks a covariate
	factors  int
}

const bands, covariates = 3, 3

func (d design) build(rng random.Stream) (*geweke.Problem, [][]float64, gibbs.Directions) {
	east, north := []float64{0, 10, 25, 3, 14, 30, 8, 21}, []float64{0, 2, 1, 12, 15, 11, 27, 24}
	directions := gibbs.Directions{Shear: []int{1, 2}, LowNoise: []int{0, 2}, Contrasts: []gibbs.Contrast{
		{Weights: []float64{1, -1, 0.5}, Smoothing: 2},
	}}
	if d.move == "overrelaxation" {
		// It needs more sites than columns, and one of these columns is a combination of others.
		directions.Shear, directions.LowNoise = []int{1}, []int{0}
		directions.Contrasts = append(directions.Contrasts, gibbs.Contrast{Weights: []float64{2, 0, 0}})
	}
	if d.awkward {
		east, north = append(east, 10, 10, 8), append(north, 2, 2, 27)
		directions.Shear = []int{1} // the other differs within a site
	}
	var x [][]float64
	for r := range east {
		x = append(x, []float64{1, east[r]/15 - 1, float64(float32(rng.NormFloat64()))})
	}
	rows := covariates + d.factors
	model := &gibbs.Model{
		Factors: d.factors, Free: slices.Repeat([]bool{true}, rows*bands), Precision: slices.Repeat([]float64{1}, rows),
		NoiseScale: 0.7, Floor: []float64{0.01, 0.3, 0.05}, Decay: [2]float64{0.005, 0.15},
	}
	model.Precision[0] = 0.5
	p := &geweke.Problem{Model: model, Fixed: make([]float64, rows*bands), Site: make([]int32, len(east))}
	if d.factors == 0 {
		directions = gibbs.Directions{}
	} else {
		p.Graph, p.Site = nngp.New(east, north, 3)
	}
	model.Free[1*bands+1] = !d.awkward
	for k := range d.factors {
		for j := 0; j <= k && d.loadings == "triangular"; j++ {
			model.Free[(covariates+k)*bands+j], p.Fixed[(covariates+k)*bands+k] = false, 1
		}
	}
	if d.loadings == "learned" {
		model.LoadingScale = 0.5
	}
	return p, x, directions
}

func (d design) failures(t *testing.T) []string {
	t.Helper()
	rng := random.New(1)
	p, x, directions := d.build(rng)
	z := make([][]float64, len(x))
	data := gibbs.NewData(p.Graph, p.Site, covariates, bands, directions)
	start := gibbs.Parameters{Theta: slices.Clone(p.Fixed), Psi: make([]float64, bands), Phi: make([]float64, d.factors)}
	if d.loadings == "learned" {
		start.Variance = make([]float64, d.factors)
	}
	chain, changes := gibbs.NewChain(p.Model, data, start, 2), geweke.Changes{}
	if d.move == "jump" || d.move == "all" {
		chain.Jump(math.Log(0.07), 0.9)
	}
	if d.move == "sweep" {
		chain.KeepOnly(d.move)
	}
	step := func() {
		if err := chain.Step(nil); err != nil {
			t.Fatal(err)
		}
	}
	for range geweke.Replicates(2000) {
		p.FromPrior(chain, rng)
		for r := range z {
			z[r] = make([]float64, bands)
			for j := range bands {
				z[r][j] = p.Mean(chain, r, x[r], j) + math.Sqrt(chain.Psi[j])*rng.NormFloat64()
				if d.awkward && (r == 4 || (r+2*j)%4 == 1) {
					z[r][j] = math.NaN()
				}
			}
		}
		data.Load(func(r int, xs, zs []float64) { copy(xs, x[r]); copy(zs, z[r]) })
		if d.move == "all" || d.move == "sweep" {
			before := p.Statistics(chain, x, z)
			for range 5 {
				step()
			}
			changes.Add(before, p.Statistics(chain, x, z))
			continue
		}
		// A move is set against the same sweep without it, which leaves no noise but its own.
		start := chain.State()
		var arms []map[string]float64
		for _, move := range []string{"sweep", d.move} {
			if err := chain.Restore(start); err != nil {
				t.Fatal(err)
			}
			chain.KeepOnly(move)
			step()
			arms = append(arms, p.Statistics(chain, x, z))
		}
		changes.Add(arms[0], arms[1])
	}
	return changes.Failures(d.move == "all")
}

func TestGeweke(t *testing.T) {
	designs := map[string]design{"regression": {"free", "all", true, 0}, "one-factor": {"learned", "all", false, 1}}
	for _, loadings := range []string{"free", "learned", "triangular"} {
		for _, move := range []string{"sweep", "conjugate", "ridge", "shear", "scale", "rotation", "noise", "jump",
			"wander", "overrelaxation", "all"} {
			if move != "rotation" || loadings != "triangular" {
				designs[loadings+"/"+move] = design{loadings, move, false, 2}
			}
		}
		designs[loadings+"/awkward-overrelaxation"] = design{loadings, "overrelaxation", true, 2}
		designs[loadings+"/gaps"] = design{loadings, "sweep", true, 2}
		designs[loadings+"/awkward"] = design{loadings, "all", true, 2}
	}
	for name, d := range designs {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "learned/awkward" {
				t.Skip("one design is enough for a short run")
			}
			t.Parallel()
			for _, failure := range d.failures(t) {
				t.Error(failure)
			}
		})
	}
}

package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
)

// The square that the paper's simulation is laid on, in Alaska Albers.
const (
	paperCRS                    = "EPSG:3338"
	paperWest, paperSouth       = 260_000, 1_645_000
	paperWidth                  = 10_000.0
	shortestRange, longestRange = 1500, 8000 // metres: the least and greatest 3/φ
)

// PaperOptions size the paper's simulation.
type PaperOptions struct {
	Sites   int // all of them, the held-out and blank ones included
	Holdout int
	Blank   int
	Bands   int
	Factors int
	Seed    uint64
}

// PaperSize returns the paper's design in proportion to a number of sites; its own is 10,000.
func PaperSize(sites int, seed uint64) PaperOptions {
	return PaperOptions{Sites: sites, Holdout: sites / 20, Blank: sites / 50, Bands: 50, Factors: 8, Seed: seed}
}

// Truth holds the parameters that made the data. The paper gives their form but not their values.
type Truth struct {
	Beta     [][]float64 `json:"beta"`     // bands × (intercept, x1, x2), from N(0, 1)
	Loadings [][]float64 `json:"loadings"` // bands × factors: unit lower triangular, the rest from N(0, 0.5²)
	Psi      []float64   `json:"psi"`      // evenly spaced from 0.1 to 1, shuffled
	Phi      []float64   `json:"phi_per_metre"`
}

// PaperData is one draw of the paper's simulation.
type PaperData struct {
	Truth
	Sites   *dataset.Table // to fit: its first Blanked.Rows() rows have every band missing
	Blanked *dataset.Table // those rows with their values
	Holdout *dataset.Table
	Factors [][]float64 // the true w: a row for each of Sites, then one for each of Holdout
}

// Paper draws z(s) = X(s)'β + Λ w(s) + ε(s), with each factor a dense Gaussian process, at sites
// scattered over a square of 10 km. The sites are a random few of a fine lattice's points.
func Paper(opt PaperOptions) *PaperData {
	rng := rand.New(rand.NewPCG(opt.Seed, 0))
	d := &PaperData{Truth: drawTruth(opt.Bands, opt.Factors, rng), Factors: make([][]float64, opt.Sites)}
	side := int(5 * math.Sqrt(float64(opt.Sites)))
	step := paperWidth / float64(side)
	nodes := rng.Perm(side * side)[:opt.Sites]
	for _, phi := range d.Phi {
		field := Field(side, step, phi, rng)
		for i, node := range nodes {
			d.Factors[i] = append(d.Factors[i], field[node])
		}
	}
	all := &dataset.Table{CovariateNames: []string{"x1", "x2"}}
	for j := range opt.Bands {
		all.Names = append(all.Names, fmt.Sprintf("z%02d", j+1))
		all.Transforms = append(all.Transforms, dataset.None)
	}
	for i, node := range nodes {
		all.X = append(all.X, paperWest+step*float64(node%side))
		all.Y = append(all.Y, paperSouth+step*float64(node/side))
		all.Covariates = append(all.Covariates, float32(rng.NormFloat64()), float32(rng.NormFloat64()))
		for j := range opt.Bands {
			z := d.trend(j, all.CovariateRow(i)) + floats.Dot(d.Loadings[j], d.Factors[i]) + math.Sqrt(d.Psi[j])*rng.NormFloat64()
			all.Values = append(all.Values, float32(z))
		}
	}
	fitted := opt.Sites - opt.Holdout
	d.Sites, d.Blanked = all.Subset(span(0, fitted)), all.Subset(span(0, opt.Blank))
	d.Holdout = all.Subset(span(fitted, opt.Sites))
	for i := range d.Blanked.Values {
		d.Sites.Values[i] = float32(math.NaN())
	}
	return d
}

func drawTruth(bands, factors int, rng *rand.Rand) Truth {
	var t Truth
	for j, rank := range rng.Perm(bands) {
		t.Beta = append(t.Beta, []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()})
		t.Psi = append(t.Psi, evenly(0.1, 1, rank, bands))
		row := make([]float64, factors)
		for k := range min(j, factors) {
			row[k] = 0.5 * rng.NormFloat64()
		}
		if j < factors {
			row[j] = 1
		}
		t.Loadings = append(t.Loadings, row)
	}
	for _, rank := range rng.Perm(factors) {
		t.Phi = append(t.Phi, 3/evenly(shortestRange, longestRange, rank, factors))
	}
	return t
}

func (t Truth) trend(band int, x []float32) float64 {
	b := t.Beta[band]
	return b[0] + b[1]*float64(x[0]) + b[2]*float64(x[1])
}

// evenly returns the i-th of n evenly spaced values from first to last.
func evenly(first, last float64, i, n int) float64 {
	return first + (last-first)*float64(i)/float64(max(n-1, 1))
}

func span(from, to int) []int {
	rows := make([]int, to-from)
	for i := range rows {
		rows[i] = from + i
	}
	return rows
}

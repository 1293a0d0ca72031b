package blend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/numeric"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/host/parallel"
)

// Profiles give the profile of each site: its modelled bands on stage 1's scale, with missing ones imputed.
// Step 1 predicts from these, so they are stored with the Model. They must be safe for concurrent use.
type Profiles interface {
	// Block returns the profiles of one of the fit's blocks of sites, as sites × bands.
	Block(block int) ([]float32, error)
}

// A lidar finds the sites' records in the table that was fitted. It implements Profiles.
type lidar struct {
	*dataset.Table
	layout  *sampler.Layout
	sites   *sampler.Sites
	kriging *predict.Predictor
	bands   []predict.Target // the modelled ones
	first   []int32          // by site: its first record
	next    []int32          // by record: the next one at the same site, or −1
}

func newLiDAR(table *dataset.Table, fit *predict.Fit, kriging *predict.Predictor, pool *parallel.Pool) *lidar {
	l := &lidar{Table: table, layout: fit.Stage1, sites: fit.Sites, kriging: kriging}
	for j, o := range l.layout.Outcomes {
		if o.Column >= 0 {
			l.bands = append(l.bands, predict.Target{Kind: predict.Band, Index: j})
		}
	}
	l.first, l.next = slices.Repeat([]int32{-1}, len(l.sites.X)), make([]int32, table.Rows())
	inBatches(pool, table.Rows(), func(from, to, _ int) {
		for r := from; r < to; r++ {
			l.next[r] = -1
			if sites, own := l.sites.Locate(l.X[r], l.Y[r], 1, dataset.Footprint{}, 0); own {
				l.next[r] = int32(sites[0])
			}
		}
	})
	for r, site := range slices.Backward(l.next) {
		if site >= 0 {
			l.next[r], l.first[site] = l.first[site], int32(r)
		}
	}
	return l
}

// places returns some sites with the covariates of their first records.
func (l *lidar) places(sites []int) dataset.Places {
	p := dataset.Places{CovariateNames: l.CovariateNames}
	for _, site := range sites {
		p.X, p.Y = append(p.X, l.sites.X[site]), append(p.Y, l.sites.Y[site])
		p.Covariates = append(p.Covariates, l.CovariateRow(int(l.first[site]))...)
	}
	return p
}

// observed returns a band at a site, in the data's units, or NaN if no record there has it.
func (l *lidar) observed(site, band int) float32 {
	var sum, count float32
	for r := l.first[site]; r >= 0; r = l.next[r] {
		if v := l.Row(int(r))[band]; !missing(v) {
			sum, count = sum+v, count+1
		}
	}
	return sum / count
}

// profiles returns those of some sites, as sites × bands.
func (l *lidar) profiles(sites []int) ([]float32, error) {
	profiles := make([]float32, 0, len(sites)*len(l.bands))
	var rows, incomplete []int
	for i, site := range sites {
		for _, band := range l.bands {
			o := &l.layout.Outcomes[band.Index]
			profiles = append(profiles, standardised(o, o.Transform.Apply(float64(l.observed(site, band.Index)))))
		}
		if slices.ContainsFunc(profiles[i*len(l.bands):], missing) {
			rows, incomplete = append(rows, i), append(incomplete, site)
		}
	}
	if len(rows) == 0 {
		return profiles, nil
	}
	return profiles, l.impute(l.places(incomplete), func(place int) []float32 {
		return profiles[rows[place]*len(l.bands):]
	})
}

// impute replaces the NaNs in each place's profile by stage 1's predictive means.
func (l *lidar) impute(places dataset.Places, profile func(place int) []float32) error {
	// A plot may lack a covariate that only some bands use. It is then taken to have the sites' mean.
	filled := dataset.Places{X: places.X, Y: places.Y, CovariateNames: namesOf(l.layout.Covariates)}
	columns := columnsOf(filled.CovariateNames, places.CovariateNames)
	for place := range places.X {
		for i, column := range columns {
			v := float32(l.layout.Covariates[i].Mean)
			if column >= 0 {
				v = places.CovariateRow(place)[column]
			}
			filled.Covariates = append(filled.Covariates, v)
		}
	}
	return l.kriging.Normals(filled, l.bands, predict.Options{}, func(place int, _ predict.Nearest, normals []predict.Normal) {
		own := profile(place)
		for k, band := range l.bands {
			if missing(own[k]) {
				own[k] = standardised(&l.layout.Outcomes[band.Index], normals[k].Mean)
			}
		}
	})
}

// Block implements Profiles.
func (l *lidar) Block(block int) ([]float32, error) {
	return l.profiles(dataset.Rows(l.sites.Blocks[block], l.sites.Blocks[block+1]))
}

// farthestInput bounds step 1's inputs, in standard deviations. A band that is nearly always zero has values far
// beyond it, along which a linear term must not be followed.
const farthestInput = 6

// standardised takes a transformed value to an outcome's standard scale.
func standardised(o *sampler.Outcome, transformed float64) float32 {
	return bounded((transformed - o.Mean) / o.Scale)
}

func bounded(z float64) float32 { return float32(min(max(z, -farthestInput), farthestInput)) }

func missing(v float32) bool { return math.IsNaN(float64(v)) }

// mostComponents is the number of the profiles' principal components that step 1 sees.
const mostComponents = 32

// components are the leading principal axes of the profiles.
type components struct {
	Bands   int       `json:"bands"`
	Weights []float32 `json:"weights"` // bands × components
	Spacing float64   `json:"spacing"` // between adjoining sites, in metres, or zero; see nearby
}

func (c *components) count() int { return len(c.Weights) / c.Bands }

// newComponents finds the principal axes of profiles with so many bands.
func newComponents(profiles []float32, bands int) *components {
	const mostRows = 4000
	n := len(profiles) / bands
	rows := mat.NewDense(min(n, mostRows), bands, nil)
	rows.Apply(func(i, j int, _ float64) float64 { return float64(profiles[i*n/min(n, mostRows)*bands+j]) }, rows)
	var covariance mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	stat.CovarianceMatrix(&covariance, rows, nil)
	if !eigen.Factorize(&covariance, true) {
		panic("blend: the eigenvalues of a finite symmetric matrix were not found")
	}
	eigen.VectorsTo(&vectors)
	c := &components{Bands: bands}
	for j := range bands {
		for k := range min(bands, mostComponents) {
			c.Weights = append(c.Weights, float32(vectors.At(j, bands-1-k)))
		}
	}
	return c
}

// project returns the first k components of profiles, as rows × k.
func (c *components) project(profiles []float32, k int) []float32 {
	rows, count := len(profiles)/c.Bands, c.count()
	scores := make([]float32, rows*k)
	for row := range rows {
		for j, v := range profiles[row*c.Bands:][:c.Bands] {
			numeric.AddScaled(scores[row*k:], v, c.Weights[j*count:][:k])
		}
	}
	return scores
}

package sitemodel

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/parallel"
)

// A LiDAR finds the sites' records in a table, and fills in what they lack from stage 1.
type LiDAR struct {
	Survey *dataset.Survey // which reads from the table

	table   *dataset.Table
	fit     *sfnngp.Fit
	kriging *sfnngp.Predictor
	bands   []predict.Target // those that vary
	first   []int32          // by site of the survey: its first record
	next    []int32          // by record: the next one at the same site, or −1
}

// krigingDraws is the most draws of stage 1 that are kriged from. Only their mean and variance are needed.
const krigingDraws = 64

// NewLiDAR makes a survey of a table. Stage 1 was fitted to all its records, or if thinned to those that are Needed.
func NewLiDAR(table *dataset.Table, fit *sfnngp.Fit, thinned bool, pool *parallel.Pool) (l *LiDAR, err error) {
	l = &LiDAR{table: table, fit: fit.Thinned(krigingDraws)}
	if l.kriging, err = sfnngp.NewPredictor(l.fit); err != nil {
		return nil, err
	}
	l.Survey = &dataset.Survey{Bands: fit.Stage1.Bands(), Footprint: fit.Stage1.Footprint, Sites: fit.Sites}
	if thinned {
		l.sitesOfCells()
	} else {
		l.findRecords(pool)
	}
	l.describeBands()
	l.Survey.Profiles = l.Survey.Sites.ByBlocks(len(l.bands), l.block)
	return l, nil
}

// findRecords links each of stage 1's sites to its records.
func (l *LiDAR) findRecords(pool *parallel.Pool) {
	const batch = 4096
	t, sites := l.table, l.Survey.Sites
	l.first, l.next = slices.Repeat([]int32{-1}, len(sites.X)), make([]int32, t.Rows())
	pool.Do((t.Rows()+batch-1)/batch, func(b, _ int) {
		for r := b * batch; r < min((b+1)*batch, t.Rows()); r++ {
			l.next[r] = int32(sites.At(t.X[r], t.Y[r], dataset.Footprint{}))
		}
	})
	for r, site := range slices.Backward(l.next) {
		if site >= 0 {
			l.next[r], l.first[site] = l.first[site], int32(r)
		}
	}
}

// sitesOfCells gives the survey a site for each record that has a value, in blocks that are squares of cells.
func (l *LiDAR) sitesOfCells() {
	const blockCells = 64
	t, column := l.table, l.Survey.Footprint.Column
	side, west, south := blockCells*math.Hypot(column[0], column[1]), slices.Min(t.X), slices.Min(t.Y)
	across := uint64((slices.Max(t.X)-west)/side) + 1
	keys := make([]uint64, 0, t.Rows()) // a record's square, and then its number
	for r := range t.Rows() {
		if !dataset.Blank(t.Row(r)) {
			keys = append(keys, (uint64((t.Y[r]-south)/side)*across+uint64((t.X[r]-west)/side))<<32|uint64(r))
		}
	}
	slices.Sort(keys)
	sites := &dataset.Sites{X: make([]float64, len(keys)), Y: make([]float64, len(keys))}
	l.first, l.next = make([]int32, len(keys)), slices.Repeat([]int32{-1}, t.Rows())
	for site, key := range keys {
		if site == 0 || key>>32 != keys[site-1]>>32 {
			sites.Blocks = append(sites.Blocks, site)
		}
		r := int32(uint32(key))
		sites.X[site], sites.Y[site], l.first[site] = t.X[r], t.Y[r], r
	}
	sites.Blocks = append(sites.Blocks, len(keys))
	l.Survey.Sites = sites
}

// describeBands finds each band's sign and noise, and the sites that lack one.
func (l *LiDAR) describeBands() {
	s := l.Survey
	for j := range s.Bands {
		if s.Bands[j].NonNegative = true; s.Bands[j].Column >= 0 {
			l.bands, s.Bands[j].Noise = append(l.bands, predict.Target{Kind: predict.Band, Index: j}), l.fit.BandNoise(j)
		}
	}
	for r := range l.table.Rows() {
		for j, v := range l.table.Row(r) {
			if v < 0 {
				s.Bands[j].NonNegative = false
			}
		}
	}
	for site, r := range l.first {
		lacks := func(band predict.Target) bool { return dataset.Missing(l.observed(site, band.Index)) }
		if slices.ContainsFunc(l.table.Row(int(r)), dataset.Missing) && slices.ContainsFunc(l.bands, lacks) {
			s.Incomplete = append(s.Incomplete, int32(site))
		}
	}
}

// places returns some sites with the covariates of their first records.
func (l *LiDAR) places(sites []int) dataset.Places {
	p := dataset.Places{CovariateNames: l.table.CovariateNames}
	for _, site := range sites {
		p.X, p.Y = append(p.X, l.Survey.Sites.X[site]), append(p.Y, l.Survey.Sites.Y[site])
		p.Covariates = append(p.Covariates, l.table.CovariateRow(int(l.first[site]))...)
	}
	return p
}

// observed returns a band at a site, in the data's units, or NaN if no record there has it.
func (l *LiDAR) observed(site, band int) float32 {
	var sum, count float32
	for r := l.first[site]; r >= 0; r = l.next[r] {
		if v := l.table.Row(int(r))[band]; !dataset.Missing(v) {
			sum, count = sum+v, count+1
		}
	}
	return sum / count
}

// block returns the profiles of a block of sites.
func (l *LiDAR) block(block int) ([]float32, error) {
	first, end, h := l.Survey.Sites.Blocks[block], l.Survey.Sites.Blocks[block+1], len(l.bands)
	profiles := make([]float32, 0, (end-first)*h)
	var incomplete []int
	for site := first; site < end; site++ {
		for _, band := range l.bands {
			profiles = append(profiles, l.Survey.Bands[band.Index].Standard(float64(l.observed(site, band.Index))))
		}
		if slices.ContainsFunc(profiles[(site-first)*h:], dataset.Missing) {
			incomplete = append(incomplete, site)
		}
	}
	if len(incomplete) == 0 {
		return profiles, nil
	}
	imputed, err := l.Impute(l.places(incomplete))
	if err != nil {
		return nil, err
	}
	for i, site := range incomplete {
		for k, v := range imputed[i*h:][:h] {
			if own := &profiles[(site-first)*h+k]; dataset.Missing(*own) {
				*own = v
			}
		}
	}
	return profiles, nil
}

// Impute returns stage 1's predictive means of the profiles at some places.
func (l *LiDAR) Impute(places dataset.Places) ([]float32, error) {
	// A plot may lack a covariate that only some bands use. It is then taken to have the sites' mean.
	covariates := l.fit.Stage1.Covariates
	filled := dataset.Places{X: places.X, Y: places.Y, CovariateNames: dataset.NamesOf(covariates)}
	columns := dataset.ColumnsOf(filled.CovariateNames, places.CovariateNames)
	for place := range places.X {
		for i, column := range columns {
			v := float32(covariates[i].Mean)
			if column >= 0 {
				v = places.CovariateRow(place)[column]
			}
			filled.Covariates = append(filled.Covariates, v)
		}
	}
	profiles := make([]float32, len(places.X)*len(l.bands))
	return profiles, l.kriging.Normals(filled, l.bands, func(place int, _ float64, normals []predict.Normal) {
		for k, target := range l.bands {
			band := &l.Survey.Bands[target.Index]
			profiles[place*len(l.bands)+k] = float32((normals[k].Mean - band.Mean) / band.Scale)
		}
	})
}

package sfnngp

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/nngp"
)

// PlotSites says from which LiDAR sites each plot gets its factors: from the site that it lies on, or else by kriging
// from its nearest sites.
//
// For each draw of stage 1, stage 2 is given one slice. It holds the mean of w at each plot, as plots × q, and then
// the kriging variance of w at each place that has plots but no LiDAR, as latent places × q.
type PlotSites struct {
	layout *Layout
	sites  *dataset.Sites
	own    []int // each plot's site, or −1
	latent []latentPlace
}

// A latentPlace is a place with plots but no LiDAR, whose factors stage 2 has to draw.
type latentPlace struct {
	x, y      float64
	neighbors []int
	plots     []int
}

// LocatePlots finds the sites of the plots at (x, y).
func LocatePlots(layout *Layout, sites *dataset.Sites, x, y []float64) *PlotSites {
	l := &PlotSites{layout: layout, sites: sites, own: make([]int, len(x))}
	seen := map[[2]float64]int{}
	for i := range x {
		near, own := sites.Locate(x[i], y[i], layout.Neighbors, layout.Footprint, 0)
		if own {
			l.own[i] = near[0]
			continue
		}
		l.own[i] = -1
		key := toMillimetre(x[i], y[i])
		at, ok := seen[key]
		if !ok {
			at = len(l.latent)
			seen[key], l.latent = at, append(l.latent, latentPlace{x: x[i], y: y[i], neighbors: near})
		}
		l.latent[at].plots = append(l.latent[at].plots, i)
	}
	return l
}

// HasLiDAR reports whether a plot has LiDAR of its own.
func (l *PlotSites) HasLiDAR(plot int) bool { return l.own[plot] >= 0 }

// Width returns the length of what Chain.AtPlots gives.
func (l *PlotSites) Width() int { return (len(l.own) + len(l.latent)) * l.layout.Factors }

// Sites returns, in order, the sites that the plots depend on.
func (l *PlotSites) Sites() []int {
	sites := slices.DeleteFunc(slices.Clone(l.own), func(site int) bool { return site < 0 })
	for _, place := range l.latent {
		sites = append(sites, place.neighbors...)
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// gather makes the slice that stage 2 is given, from one draw's decays and its factors at the sites.
func (l *PlotSites) gather(kriging *nngp.Kriging, phi []float64, factor func(site, k int) float32) []float32 {
	q := len(phi)
	at := make([]float32, l.Width())
	for i, site := range l.own {
		for k := 0; k < q && site >= 0; k++ {
			at[i*q+k] = factor(site, k)
		}
	}
	weights := make([]float32, q*(l.layout.Neighbors+1))
	for i, place := range l.latent {
		m := len(place.neighbors)
		kriging.Place(place.x, place.y, place.neighbors, l.sites.X, l.sites.Y)
		kriging.Solve(weights, phi)
		for k := range q {
			for j, site := range place.neighbors {
				for _, plot := range place.plots {
					at[plot*q+k] += weights[k*(m+1)+j] * factor(site, k)
				}
			}
			at[(len(l.own)+i)*q+k] = weights[k*(m+1)+m]
		}
	}
	return at
}

// FromFields returns what Chain.AtPlots gave, or would have, for each stored draw.
func (l *PlotSites) FromFields(fields Fields, rows [][]float32) ([][]float32, error) {
	q, needed := l.layout.Factors, l.Sites()
	values, phi := make([]float32, len(needed)*q), make([]float64, q)
	factor := func(site, k int) float32 {
		i, _ := slices.BinarySearch(needed, site)
		return values[i*q+k]
	}
	var kriging nngp.Kriging
	at := make([][]float32, len(rows))
	for draw, row := range rows {
		for i := 0; i < len(needed); {
			b := l.sites.BlockOf(needed[i])
			block, err := fields.Block(draw, b)
			if err != nil {
				return nil, err
			}
			for ; i < len(needed) && needed[i] < l.sites.Blocks[b+1]; i++ {
				copy(values[i*q:(i+1)*q], block[(needed[i]-l.sites.Blocks[b])*q:])
			}
		}
		for k := range phi {
			phi[k] = float64(row[l.layout.Decay(k)])
		}
		at[draw] = l.gather(&kriging, phi, factor)
	}
	return at, nil
}

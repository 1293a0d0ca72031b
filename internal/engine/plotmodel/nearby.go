package plotmodel

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// A plot is often larger than a LiDAR cell, its position is seldom exact, and one cell's profile is noisy. So where
// the sites adjoin, the plot model also sees the LiDAR around a place, beside that of its own site.
const (
	nearbySites      = 9
	nearbyComponents = 5
	widestSpacing    = 35 // metres; sites that lie farther apart say little of what stands on a plot
)

// usualSpacing returns the median distance from some of the sites to their nearest other site,
// or zero if the sites do not adjoin.
func usualSpacing(sites *dataset.Sites, some []int) float64 {
	var distances []float64
	for _, site := range some {
		x, y := sites.X[site], sites.Y[site]
		if near, _ := sites.Locate(x, y, 1, dataset.Footprint{}, 0.01); len(near) > 0 {
			distances = append(distances, math.Hypot(x-sites.X[near[0]], y-sites.Y[near[0]]))
		}
	}
	if slices.Sort(distances); len(distances) == 0 || distances[len(distances)/2] > widestSpacing {
		return 0
	}
	return distances[len(distances)/2]
}

// nearbyCount returns the number of components whose nearby mean the model sees.
func (c *Components) nearbyCount() int {
	if c.Spacing == 0 {
		return 0
	}
	return min(c.count(), nearbyComponents)
}

// nearby returns, as places × nearbyCount, the mean of the leading components over the sites around each place.
// The sites are weighted by a Gaussian bell whose standard deviation is their spacing. A place with no site in reach
// keeps its own components, which are given as places × count.
func (c *Components) nearby(places dataset.Places, own []float32, sites *dataset.Sites, source dataset.SiteReader,
) ([]float32, error) {
	const reach = 2.1 // spacings
	k := c.nearbyCount()
	around, wanted := make([][]int, len(places.X)), []int{}
	square := func(place, site int) float64 {
		dx, dy := (places.X[place]-sites.X[site])/c.Spacing, (places.Y[place]-sites.Y[site])/c.Spacing
		return dx*dx + dy*dy
	}
	for place := range around {
		near := sites.Nearest(places.X[place], places.Y[place], nearbySites)
		around[place] = slices.DeleteFunc(near, func(site int) bool { return square(place, site) > reach*reach })
		wanted = append(wanted, around[place]...)
	}
	slices.Sort(wanted)
	wanted = slices.Compact(wanted)
	profiles, err := source(wanted)
	if err != nil {
		return nil, err
	}
	scores, means := c.project(profiles, k), make([]float32, len(around)*k)
	for place, near := range around {
		mean := means[place*k:][:k]
		if len(near) == 0 {
			copy(mean, own[place*c.count():])
			continue
		}
		var weights [nearbySites]float64
		var total float64
		for j, site := range near {
			weights[j] = math.Exp(-square(place, site) / 2)
			total += weights[j]
		}
		for j, site := range near {
			row, _ := slices.BinarySearch(wanted, site)
			kernel.AddScaled(mean, float32(weights[j]/total), scores[row*k:][:k])
		}
	}
	return means, nil
}

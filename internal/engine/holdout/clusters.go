package holdout

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"sfmap/internal/engine/dataset"
	"sfmap/neighbor"
)

// Clusters numbers the plots, from 0, so that those which must be held out together have the same number. They are the
// table's own clusters, if it has any.
//
// Otherwise plots are joined to their neighbours, the nearest first, until a plot that is held out with its cluster lies
// about as far from the rest as the ground lies from all plots, as in ChooseSquares. Plots that are
// scattered stay alone. The ground is a sample of the places that will be predicted. Without one it is the plots' bounding box.
func Clusters(plots *dataset.Table, groundX, groundY []float64) []int {
	const (
		nearEnough   = 0.85 // of the ground's mean root distance, which scattered plots miss by chance by less
		growth       = 1.3
		mostTogether = 100
	)
	if plots.Clusters != nil {
		return plots.Clusters
	}
	n, x, y := plots.Rows(), plots.X, plots.Y
	clusters := dataset.Rows(0, n)
	// Larger clusters would leave too few to learn from.
	largest := min(max(n/10, min(n/3, 8)), mostTogether)
	if largest < 2 {
		return clusters
	}
	index := neighbor.NewIndex(x, y)
	wanted := nearEnough * groundDistance(index, x, y, groundX, groundY)
	for links := nearLinks(index, x, y); len(links) > 0 && heldDistance(x, y, clusters) < wanted; {
		count := 0
		for count < len(links) && links[count].length <= growth*links[0].length {
			count++
		}
		joined, size := join(clusters, links[:count])
		if size > largest {
			break
		}
		clusters, links = joined, links[count:]
	}
	return clusters
}

// probes is the most places from which a mean distance is found.
const probes = 400

// groundDistance returns the mean root of the distance from the ground to the nearest plot. Ground that is a plot is not
// predicted, and does not count.
func groundDistance(index *neighbor.Index, x, y, groundX, groundY []float64) float64 {
	const samePlace, fewest, across = 1, 5, 20
	var sum, count float64
	add := func(px, py float64) {
		nearest := index.Nearest(px, py, 1)[0]
		if d := math.Hypot(px-x[nearest], py-y[nearest]); d > samePlace {
			sum, count = sum+math.Sqrt(d), count+1
		}
	}
	for i, n := 0, min(len(groundX), 4*probes); i < n; i++ {
		add(groundX[i*len(groundX)/n], groundY[i*len(groundX)/n])
	}
	if count < fewest {
		west, east, south, north := slices.Min(x), slices.Max(x), slices.Min(y), slices.Max(y)
		for i := range across * across {
			add(west+(east-west)*(float64(i%across)+0.5)/across, south+(north-south)*(float64(i/across)+0.5)/across)
		}
	}
	return sum / max(count, 1)
}

// heldDistance returns the mean root of the distance from a plot to the nearest of another cluster.
func heldDistance(x, y []float64, clusters []int) (mean float64) {
	count := min(len(x), probes)
	for k := range count {
		i, least := k*len(x)/count, math.Inf(1)
		for j, cluster := range clusters {
			if square := (x[i]-x[j])*(x[i]-x[j]) + (y[i]-y[j])*(y[i]-y[j]); square < least && cluster != clusters[i] {
				least = square
			}
		}
		mean += math.Sqrt(math.Sqrt(least)) / float64(count)
	}
	return mean
}

// A link joins two plots.
type link struct {
	from, to int
	length   float64
}

// nearLinks returns the links from each plot to its nearest, the shortest first.
func nearLinks(index *neighbor.Index, x, y []float64) (links []link) {
	const nearest = 12
	for i := range x {
		for _, j := range index.Nearest(x[i], y[i], nearest) {
			if j != i {
				links = append(links, link{i, j, math.Hypot(x[i]-x[j], y[i]-y[j])})
			}
		}
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Compare(a.length, b.length) })
	return links
}

// join returns the clusters that some links make of others, and the size of the largest. A cluster has the number of its
// first plot.
func join(clusters []int, links []link) (joined []int, largest int) {
	joined = slices.Clone(clusters)
	first := func(i int) int {
		for joined[i] != i {
			joined[i], i = joined[joined[i]], joined[i]
		}
		return i
	}
	for _, l := range links {
		a, b := first(l.from), first(l.to)
		joined[max(a, b)] = min(a, b)
	}
	sizes := make([]int, len(joined))
	for i := range joined {
		joined[i] = first(i)
		sizes[joined[i]]++
	}
	return joined, slices.Max(sizes)
}

// Names returns clusters as the groups that Deal takes.
func Names(clusters []int) []string {
	names := make([]string, len(clusters))
	for i, number := range clusters {
		names[i] = strconv.Itoa(number)
	}
	return names
}

// Numbers is the reverse of Names.
func Numbers(groups []string) []int { return FoldOf(cluster(groups), len(groups)) }

// DealClusters deals plots into the default number of folds by their clusters, or one by one if all are in the same.
func DealClusters(clusters []int, seed uint64) [][]int {
	if folds := Deal(Names(clusters), DefaultFolds, seed); len(folds) > 1 {
		return folds
	}
	return Deal(make([]string, len(clusters)), DefaultFolds, seed)
}

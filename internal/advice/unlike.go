package advice

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Imbalance is a band in which the plots are unlike the area.
type Imbalance struct {
	Band        int
	Plots, Area float64 // its means
	score       float64
}

// FindImbalance returns the band in which some plots differ most from a sample of the area's sites, if they differ by more
// than chance. Both are rows of bands, with NaN for what is missing, and a plot without LiDAR is nil. Plots with the same
// cluster are not taken to be independent.
//
// It is Wilcoxon's test of each band's ranks. Plots that were drawn at random fail it in under one survey of a hundred.
func FindImbalance(plots, sites [][]float32, clusters []int) (worst Imbalance, found bool) {
	const (
		chance, fewest = 0.01, 5
		leastShift     = 0.05 // of the mean rank. Thousands of plots would prove a difference that does not matter
	)
	if len(sites) == 0 {
		return worst, false
	}
	for band := range sites[0] {
		var area, own []float64
		for _, row := range sites {
			if v := float64(row[band]); !math.IsNaN(v) {
				area = append(area, v)
			}
		}
		slices.Sort(area)
		rank := func(v float64) float64 { // from −½ to ½, with ties in the middle
			upTo := sort.Search(len(area), func(i int) bool { return area[i] > v })
			return float64(sort.SearchFloat64s(area, v)+upTo)/float64(2*len(area)) - 0.5
		}
		var shift, variance float64
		sums, sizes := make([]float64, len(plots)), make([]float64, len(plots)) // by cluster
		for i, row := range plots {
			if row != nil && !math.IsNaN(float64(row[band])) {
				v := float64(row[band])
				own, shift = append(own, v), shift+rank(v)
				sums[clusters[i]] += rank(v)
				sizes[clusters[i]]++
			}
		}
		if min(len(own), len(area)) < fewest {
			continue
		}
		n := float64(len(own))
		shift /= n
		for _, v := range area {
			variance += rank(v) * rank(v) / float64(len(area))
		}
		var clustered float64
		for k, sum := range sums {
			excess := (sum - shift*sizes[k]) / n
			clustered += excess * excess
		}
		score := math.Abs(shift) / math.Sqrt(max(variance/n, clustered)+variance/float64(len(area)))
		if math.Abs(shift) >= leastShift && score > worst.score {
			worst = Imbalance{band, stat.Mean(own, nil), stat.Mean(area, nil), score}
		}
	}
	return worst, worst.score > distuv.UnitNormal.Quantile(1-chance/float64(2*len(sites[0])))
}

package report

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/pipeline/internal/report/figure"
)

// A ranked site has its factor's posterior mean, or the negative of it.
type ranked struct {
	site  int
	value float32
}

// A shortlist holds the sites with the highest values, highest first. It has room for sites without a profile.
type shortlist []ranked

func (s *shortlist) offer(r ranked) {
	const room = 4 * Extremes
	if len(*s) == room && r.value <= (*s)[room-1].value {
		return
	}
	at := sort.Search(len(*s), func(i int) bool { return (*s)[i].value < r.value })
	*s = slices.Insert(*s, at, r)
	*s = (*s)[:min(len(*s), room)]
}

// shortlists returns the highest sites of factor k at 2k and its lowest at 2k + 1.
func shortlists(sites *dataset.Sites, fields sfnngp.Fields, draws, q int) ([]shortlist, error) {
	const budget = 1 << 27 // values read; a few draws rank the extremes of a large study well enough
	used := figure.Spread(draws, min(max(budget/(len(sites.X)*q), 4), 16))
	lists := make([]shortlist, 2*q)
	for b, start := range sites.Blocks[:len(sites.Blocks)-1] {
		sums := make([]float32, (sites.Blocks[b+1]-start)*q)
		for _, draw := range used {
			values, err := fields.Block(draw, b)
			if err != nil {
				return nil, err
			}
			for i, v := range values {
				sums[i] += v
			}
		}
		for i, sum := range sums {
			lists[2*(i%q)].offer(ranked{start + i/q, sum})
			lists[2*(i%q)+1].offer(ranked{start + i/q, -sum})
		}
	}
	return lists, nil
}

// recordsAt finds a record with a value at each listed site.
func recordsAt(lists []shortlist, sites *dataset.Sites, lidar *dataset.Table) map[int]int {
	const near = 0.002 // metres: sites are rounded to millimetres
	wanted := slices.Concat(lists...)
	sort.Slice(wanted, func(a, b int) bool { return sites.X[wanted[a].site] < sites.X[wanted[b].site] })
	records := map[int]int{}
	for row, x := range lidar.X {
		i := sort.Search(len(wanted), func(i int) bool { return sites.X[wanted[i].site] >= x-near })
		for ; i < len(wanted) && sites.X[wanted[i].site] <= x+near; i++ {
			site := wanted[i].site
			hasValue := func(v float32) bool { return isFinite(float64(v)) }
			if math.Abs(sites.Y[site]-lidar.Y[row]) <= near && slices.ContainsFunc(lidar.Row(row), hasValue) {
				records[site] = row
			}
		}
	}
	return records
}

// DescribeLiDAR fills in Bands and Factors, from stage 1's stored fields and the table that it was fitted to.
func (c *Content) DescribeLiDAR(
	layout *sfnngp.Layout, sites *dataset.Sites, fields sfnngp.Fields, draws int, lidar *dataset.Table,
) error {
	lists, err := shortlists(sites, fields, draws, layout.Factors)
	if err != nil {
		return err
	}
	var columns []int
	for j, o := range layout.Outcomes {
		if o.Column >= 0 {
			columns, c.Bands = append(columns, j), append(c.Bands, describeBand(o, lidar, j))
		}
	}
	records := recordsAt(lists, sites, lidar)
	profiles := func(list shortlist) (found [][]float64) {
		for _, r := range list {
			if row, ok := records[r.site]; ok {
				profile := make([]float64, len(columns))
				for i, j := range columns {
					profile[i] = float64(lidar.Row(row)[j])
				}
				found = append(found, profile)
			}
		}
		return first(found, min(Extremes, len(sites.X)/2))
	}
	for k := range layout.Factors {
		c.Factors = append(c.Factors, Factor{profiles(lists[2*k]), profiles(lists[2*k+1])})
	}
	return nil
}

func describeBand(o sfnngp.Outcome, lidar *dataset.Table, column int) Band {
	var raw, transformed []float64
	for _, row := range figure.Spread(lidar.Rows(), 10_000) {
		if v := float64(lidar.Row(row)[column]); isFinite(v) {
			raw, transformed = append(raw, v), append(transformed, o.Transform.Apply(v))
		}
	}
	b := Band{Name: o.Name, Scale: stat.StdDev(transformed, nil), Unit: o.Scale}
	b.Mean, b.SD = stat.MeanStdDev(raw, nil)
	return b
}

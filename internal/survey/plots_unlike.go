package survey

import (
	"image"
	"slices"

	"sfmap/internal/advice"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// warnOfUnlikePlots compares the LiDAR at the plots with that of the area which is mapped.
func (l *loader) warnOfUnlikePlots() {
	const compared = 1000
	p, lidar := l.plots, l.sites
	if p == nil || lidar == nil || l.faults.Err() != nil || l.options.Sample != nil && l.Share < 1 {
		return
	}
	rows, err := l.Area.mapped(lidar.X, lidar.Y, random.New().Sample(dataset.Rows(0, lidar.Rows()), compared))
	if !l.faults.Add(err) {
		return
	}
	sites := make([][]float32, len(rows))
	for i, row := range rows {
		sites[i] = lidar.Row(row)
	}
	clusters := holdout.Clusters(&p.Table, dataset.Pick(lidar.X, 1, rows), dataset.Pick(lidar.Y, 1, rows))
	if worst, found := advice.FindImbalance(lidar.bandsNear(p.X, p.Y, l.Footprint), sites, clusters); found {
		l.Warnf("%s: the plots are unlike the area, by more than chance: "+
			"the LiDAR's %s averages %s on them, and %s over the "+
			"area. "+
			"The model allows for what the LiDAR sees. But if the plots were chosen by their stock, the totals are biased by "+
			"more than their intervals say. Add plots of the kind that is lacking, or map only the ground that they stand for, "+
			"with mask under [map]", p.Path(), lidar.Names[worst.Band], message.Number(worst.Plots), message.Number(worst.Area))
	}
}

// mapped returns those of some rows whose places are in unmasked pixels. The nil Area has all places.
func (a *Area) mapped(x, y []float64, rows []int) (inside []int, err error) {
	const side = 64
	if a == nil {
		return rows, nil
	}
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	byWindow := map[raster.Window][]int{}
	for _, row := range rows {
		if i, j, ok := a.Grid.Cell(x[row], y[row]); ok {
			w := image.Rect(0, 0, side, side).Add(image.Pt(i-i%side, j-j%side)).Intersect(a.Grid.All())
			byWindow[w] = append(byWindow[w], row)
		}
	}
	for w, own := range byWindow {
		unmasked, err := r.Mask(w)
		if err != nil {
			return nil, err
		}
		for _, row := range own {
			if i, j, _ := a.Grid.Cell(x[row], y[row]); unmasked[j%side*w.Dx()+i%side] {
				inside = append(inside, row)
			}
		}
	}
	slices.Sort(inside)
	return inside, nil
}

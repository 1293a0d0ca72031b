package survey

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// A Cover is one year's LiDAR as covariates. Where that year was flown wall to wall and the other only in part, nothing
// else says as much of the ground between the other's sites.
type Cover struct {
	Year       int              `json:"year"` // 0 for the earlier, and 1 for the later
	Bands      []string         `json:"bands"`
	Missing    []float64        `json:"missing,omitempty"`
	Components []covariates.Sum `json:"components"`
}

// addYears adds to a stack each year's own covariates, and the frame's Cover. It notes in the frame which both years have.
func addYears(stack *covariates.Stack, opt covariates.Options, cfg config.Covariates, frame *Frame) error {
	t := frame.Time
	if t == nil || len(cfg.ByYear) != len(t.Years) {
		return nil
	}
	var names [2][]string
	for which, files := range cfg.ByYear {
		opt.Rasters, opt.Scenes = files.Rasters, files.Scenes
		if err := stack.Add(opt, func(name string) string {
			names[which] = append(names[which], withoutYear(name, files.Year))
			return t.InYear(withoutYear(name, files.Year), which)
		}); err != nil {
			return fmt.Errorf("the covariates of %d: %w", files.Year, err)
		}
	}
	shared := slices.DeleteFunc(names[0], func(name string) bool { return !slices.Contains(names[1], name) })
	if t.Covariates == nil && len(shared) > 0 {
		t.Covariates = shared
	}
	if c := frame.Cover; c != nil {
		return c.addTo(stack, opt, cfg)
	}
	return nil
}

func (c *Cover) addTo(stack *covariates.Stack, opt covariates.Options, cfg config.Covariates) error {
	opt.Rasters, opt.Scenes, opt.Mosaic = cfg.ByYear[c.Year].LiDAR, nil, nil
	return stack.AddSums(opt, c.Bands, c.Missing, c.Components)
}

// coverWith makes a year's LiDAR the frame's Cover, and reports whether it did. It does so if many of its cells stand
// alone, without the other year, and if it fills most of the map: a pixel without it gets no value.
func (l *loader) coverWith(f *flight, which, alone int, extent crs.Box) bool {
	frame := Frame{CRS: f.CRS, LiDARCRS: f.Source, MapCRS: f.MapCRS, Extent: extent}
	if f.Kind != LiDARRaster || 5*alone < f.Rows() || l.cfg.Model.Paper() || !l.fillsMap(f, frame) {
		return false
	}
	t := l.Frame.Time
	cover := &Cover{Year: which, Bands: f.fileNames, Missing: l.cfg.LiDAR.Missing}
	cover.Components = principalComponents(f.Set, t.InYear("lidar", which))
	// Tiles that LiDAR may come in do not all make one raster.
	trial := &covariates.Stack{}
	defer trial.Close()
	if cover.Components == nil || cover.addTo(trial, covariates.Options{CRS: string(f.Source)}, l.cfg.Covariates) != nil {
		return false
	}
	l.Frame.Cover = cover
	l.Noticef("the LiDAR of %d covers ground that the LiDAR of %d does not, so it serves as covariates there",
		t.Years[which], t.Years[1-which])
	return true
}

// fillsMap reports whether a flight covers most of the ground that is to be mapped.
func (l *loader) fillsMap(f *flight, frame Frame) bool {
	const across, most = 64, 0.9
	cfg := *l.cfg
	cfg.Covariates = config.Covariates{}
	area, err := NewArea(&cfg, frame, nil)
	if err != nil {
		return false // planMap reports it
	}
	if area.mask == nil && cfg.Map.Extent == nil { // then the map is the box around the LiDAR, whose corners nobody asked for
		return 2*f.area() > area.Grid.CellArea()*float64(area.Grid.Width)*float64(area.Grid.Height)
	}
	area.Grid = coarsened(area.Grid, across)
	r, err := area.Open()
	if err != nil {
		return false
	}
	defer r.Close()
	inside, err := r.Mask(area.Grid.All())
	if err != nil {
		return false
	}
	index, flown := newSquares(f.X, f.Y, f.side), 0
	pixels := where(inside)
	for _, pixel := range pixels {
		x, y := area.Grid.Center(pixel%across, pixel/across)
		held := false
		index.around(x, y, func(site int) { held = held || max(math.Abs(f.X[site]-x), math.Abs(f.Y[site]-y)) <= 0.51*f.side })
		if held {
			flown++
		}
	}
	return float64(flown) >= most*float64(len(pixels)) || area.mask == nil && 2*flown > len(pixels)
}

// principalComponents returns the leading components of a set's standardised bands, named as in "lidar_2012_pc1".
func principalComponents(set *observations.Set, name string) (components []covariates.Sum) {
	const mostRows, mostComponents, leastShare = 5000, 6, 1e-3
	n, bands := min(set.Rows(), mostRows), len(set.Names)
	data, means, scales := mat.NewDense(n, bands, nil), make([]float32, bands), make([]float64, bands)
	for j := range bands {
		var known []float64
		for i := range n {
			if v := set.Row(i * set.Rows() / n)[j]; !observations.Missing(v) {
				known = append(known, float64(v))
			}
		}
		mean, sd := stat.MeanStdDev(known, nil)
		if !(sd > 0) {
			continue
		}
		means[j], scales[j] = float32(mean), 1/sd
		for i := range n {
			if v := set.Row(i * set.Rows() / n)[j]; !observations.Missing(v) {
				data.Set(i, j, (float64(v)-mean)/sd)
			}
		}
	}
	var pca stat.PC
	var axes mat.Dense
	if !pca.PrincipalComponents(data, nil) {
		return nil
	}
	pca.VectorsTo(&axes)
	variances := pca.VarsTo(nil)
	for k := 0; k < min(len(variances), mostComponents) && variances[k] > leastShare*variances[0]; k++ {
		sum := covariates.Sum{Name: fmt.Sprint(name, "_pc", k+1), Means: means}
		for j, scale := range scales {
			sum.Weights = append(sum.Weights, float32(axes.At(j, k)*scale))
		}
		components = append(components, sum)
	}
	return components
}

// coarsened returns a grid over the same ground with so many cells along each side.
func coarsened(g raster.Grid, across int) raster.Grid {
	g.Transform[1] *= float64(g.Width) / float64(across)
	g.Transform[5] *= float64(g.Height) / float64(across)
	g.Width, g.Height = across, across
	return g
}

package covariates

import (
	"fmt"
	"slices"

	"sfmap/internal/formats/table"
	"sfmap/raster"
)

// Add opens further rasters and scenes, such as those of another date, and gives each of their covariates a new name.
func (s *Stack) Add(opt Options, rename func(name string) string) error {
	more, err := Open(opt)
	if err != nil {
		return err
	}
	for _, l := range more.layers {
		for band, c := range l.Covariates {
			l.Covariates[band].Name = rename(c.Name)
		}
		s.adopt(l)
	}
	return nil
}

// A Sum is a covariate that is made from the bands of a raster, as a principal component is: Σ Weights[j]·(band j − Means[j]).
// A band without a value counts as its mean, unless none has one.
type Sum struct {
	Name    string    `json:"name"`
	Means   []float32 `json:"means"`
	Weights []float32 `json:"weights"`
}

// AddSums opens rasters that share one grid, and adds sums of their named bands in place of the bands themselves.
// The numbers in missing stand for no value.
func (s *Stack) AddSums(opt Options, bands []string, missing []float64, sums []Sum) error {
	parts, err := Open(opt)
	if err != nil {
		return err
	}
	sampling := Sampling{KeepFill: true, Missing: map[string][]float64{}}
	for _, name := range bands {
		if parts.SourceOf(name) == nil {
			parts.Close()
			return fmt.Errorf("%s: has no band %q, among %s", opt.Rasters[0], name, table.List(parts.Names()))
		}
		sampling.Missing[name] = missing
	}
	parts.SetSampling(sampling)
	first := parts.layers[0]
	if slices.ContainsFunc(parts.layers, func(l *layer) bool { return !l.grid.Same(first.grid) }) {
		parts.Close()
		return fmt.Errorf("%s: its bands lie on several grids", opt.Rasters[0])
	}
	l := &layer{
		Source: Source{Parts: first.Parts, CellSize: first.CellSize}, grid: first.grid, cellSize: first.cellSize,
		cells: &summer{parts: parts, bands: bands, sums: sums}, rules: &rules{},
	}
	for _, sum := range sums {
		l.Covariates = append(l.Covariates, Covariate{Name: sum.Name})
	}
	s.adopt(l)
	return nil
}

// adopt makes a layer the stack's last, with names that no other has.
func (s *Stack) adopt(l *layer) {
	names := s.Names()
	known := len(names)
	for _, c := range l.Covariates {
		names = append(names, c.Name)
	}
	names = table.Unique(names)[known:]
	for band, name := range names {
		l.Covariates[band].Name = name
	}
	l.Description = table.List(names) + "; " + describeGrid(l.grid)
	s.layers, s.Sources = append(s.layers, l), append(s.Sources, l.Source)
	s.SetSampling(Sampling{})
}

// A summer is the cellReader of some Sums.
type summer struct {
	parts  *Stack
	bands  []string
	sums   []Sum
	values []float32
}

func (r *summer) close() { r.parts.Close() }

func (r *summer) read(w raster.Window, wanted []int) ([]float32, []Gap, error) {
	cells := raster.Cells(w)
	r.values = slices.Grow(r.values[:0], cells*len(wanted))[:cells*len(wanted)]
	clear(r.values)
	flown := make([]bool, cells)
	for _, l := range r.parts.layers {
		var own, terms []int
		for j, name := range r.bands {
			if band := l.band(name); band >= 0 {
				own, terms = append(own, band), append(terms, j)
			}
		}
		if own == nil {
			continue
		}
		planes, _, err := l.cells.read(w, own)
		if err != nil {
			return nil, nil, err
		}
		for i, j := range terms {
			for k, which := range wanted {
				mean, weight, sum := r.sums[which].Means[j], r.sums[which].Weights[j], r.values[k*cells:][:cells]
				for cell, v := range planes[i*cells:][:cells] {
					if !isNaN(v) {
						sum[cell], flown[cell] = sum[cell]+weight*(v-mean), true
					}
				}
			}
		}
	}
	for i := range r.values {
		if !flown[i%cells] {
			r.values[i] = nan
		}
	}
	return r.values, nil, nil
}

package input

import (
	"fmt"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/message"
	"sfmap/internal/records"
	"sfmap/internal/table"
)

// covariatesAt samples the named covariates, and takes codes for no data among them as missing.
func (f Frame) covariatesAt(stack *covariates.Stack, x, y []float64, names []string) (values []float32, cloudy []bool, err error) {
	if values, cloudy, err = stack.Sample(x, y, names); err == nil {
		f.blankCodes(values, names)
	}
	return values, cloudy, err
}

func (f Frame) blankCodes(values []float32, names []string) {
	ranges := make([]records.Range, len(names))
	for j, name := range names {
		r, known := f.Ranges[name]
		if ranges[j] = r; !known {
			ranges[j] = records.Range{-1e20, 1e20}
		}
	}
	// A raster may well hold 999 or −99 where no site does, as an elevation model does on a hill.
	records.BlankCodes(values, ranges, func(_, _ int, code float32) bool { return code <= -999 || code >= 9999 })
}

// overlay copies a set's own covariate columns over the sampled values of the same names.
func overlay(values []float32, names []string, set *records.Set) {
	for k, column := range set.CovariateNames {
		if j := covariates.Index(names, column); j >= 0 {
			for i := range set.Rows() {
				values[i*len(names)+j] = set.CovariateRow(i)[k]
			}
		}
	}
}

// fromRasters returns the names with "" in place of those that a set has as columns, so that they are not sampled.
func fromRasters(names []string, set *records.Set) []string {
	names = slices.Clone(names)
	for j, name := range names {
		if covariates.Index(set.CovariateNames, name) >= 0 {
			names[j] = ""
		}
	}
	return names
}

// sample makes the named covariates the set's, and leaves out the records that lack one.
func (l *loader) sample(set *records.Set, names []string, noun string) error {
	sampled := fromRasters(names, set)
	values, cloudy, err := l.stack.Sample(set.X, set.Y, sampled)
	if err != nil {
		return err
	}
	if l.Frame.Ranges == nil {
		l.Frame.Ranges = map[string]records.Range{}
	}
	for j, r := range records.Ranges(values, len(names)) {
		if _, known := l.Frame.Ranges[names[j]]; !known && r[0] <= r[1] {
			l.Frame.Ranges[names[j]] = r
		}
	}
	l.Frame.blankCodes(values, names)
	overlay(values, names, set)
	set.CovariateNames, set.Covariates = names, values
	return l.dropUncovered(set, cloudy, sampled, noun)
}

func (l *loader) dropUncovered(set *records.Set, cloudy []bool, sampled []string, noun string) error {
	lacking := set.Which(func(i int) bool { return slices.ContainsFunc(set.CovariateRow(i), records.Missing) })
	if len(lacking) == set.Rows() {
		return l.refuseUncovered(set, cloudy, sampled, noun)
	}
	var clouded, others []int
	absent := make([]bool, len(sampled))
	for _, i := range lacking {
		if cloudy[i] {
			clouded = append(clouded, i)
			continue
		}
		others = append(others, i)
		for j, v := range set.CovariateRow(i) {
			absent[j] = absent[j] || records.Missing(v)
		}
	}
	report := func(rows []int, why, detail string) {
		if !l.Leave(noun+"s "+why, len(rows)) {
			return
		}
		text := fmt.Sprintf("%s: left out %d of the %d %ss %s (%s)", set.Path(), len(rows), set.Rows(), noun, why, detail)
		if noun == Noun && 20*len(rows) < set.Rows() {
			l.Noticef("%s", text)
		} else {
			l.Warnf("%s. To use them, give covariates that have values there", text)
		}
	}
	report(clouded, "under cloud", set.Labels(clouded))
	report(others, "without a covariate", table.List(records.Pick(set.CovariateNames, where(absent)))+": "+set.Labels(others))
	set.Drop(lacking)
	return nil
}

// refuseUncovered explains why no record has all its covariates.
func (l *loader) refuseUncovered(set *records.Set, cloudy []bool, sampled []string, noun string) error {
	var faults message.Faults
	for j, name := range set.CovariateNames {
		if len(set.Which(func(i int) bool { return !records.Missing(set.CovariateRow(i)[j]) })) > 0 {
			continue
		}
		layer := l.stack.LayerOf(sampled[j])
		if layer == nil {
			faults.Add(message.Inputf("%s: the column %s holds no value. Fill it in, or remove it from [covariates] columns", set.Path(), name))
			continue
		}
		at, _ := set.Bounds().Convert(set.CRS, layer.Grid.CRS)
		cause := "it is no-data there. Give a raster that covers them"
		if n := len(where(cloudy)); n > 0 {
			cause = fmt.Sprintf("%d lie under cloud. Choose a clearer scene", n)
		} else if !at.Meets(layer.Grid.Bounds()) {
			cause = fmt.Sprintf("in %s it spans %v, and they span %v. Check the CRS of both, and that x and y are not swapped",
				layer.Grid.CRS.Name(), layer.Grid.Bounds(), at)
		}
		faults.Add(message.Inputf("%s: has no value at any of the %d %ss of %s: %s", layer.Path, set.Rows(), noun, set.Path(), cause))
	}
	if err := faults.Err(); err != nil {
		return err
	}
	return message.Inputf("%s: none of the %ss has all of the covariates %s. If their rasters are tiles of one image, join them with gdalbuildvrt",
		set.Path(), noun, table.List(set.CovariateNames))
}

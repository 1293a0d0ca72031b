package totals

import (
	"math"
	"slices"

	"sfmap/internal/formats/table"
	"sfmap/pipeline/internal/store"
	"sfmap/vector"
)

// Totals returns a zone's amounts. They are the one source of every file, page and line that states a total.
func (zone Zone) Totals(quantities []Quantity) (all []store.Total) {
	rest := zone.Series
	if rest == nil {
		return nil
	}
	for _, q := range quantities {
		e := rest[0]
		units, perHectare, isDensity := PerArea(q.Units)
		if !isDensity {
			if perHectare = 1; q.Units != "" {
				units = q.Units + " × ha"
			}
		}
		area := zone.Hectares * perHectare
		t := store.Total{
			Name: q.Name, Units: q.Units, TotalUnits: units, SharedError: q.SharedError,
			Mean: store.Number(e.Mean), MeanLower: store.Number(e.Lower), MeanUpper: store.Number(e.Upper),
			MeanSE: store.Number(e.SE), MeanPercent: store.Number(100 * (e.Upper - e.Lower) / 2 / math.Abs(e.Mean)),
			Total:      store.Number(area * e.Mean),
			TotalLower: store.Number(area * e.Lower), TotalUpper: store.Number(area * e.Upper),
		}
		hectares := func(share float64) store.Number { return store.Number(zone.Hectares * min(max(share, 0), 1)) }
		for i, threshold := range q.Thresholds {
			s := rest[1+i]
			t.Areas = append(t.Areas,
				store.Area{Name: threshold.Name, Hectares: hectares(s.Mean), Lower: hectares(s.Lower), Upper: hectares(s.Upper)})
		}
		all, rest = append(all, t), rest[1+len(q.Thresholds):]
	}
	return all
}

// row returns the columns of a zone's results and its values, which are nil where they are not known.
func (r Request) row(zone Zone, withDifferences bool) (fields []vector.Field, values []any) {
	known := zone.Series != nil
	add := func(name string, v store.Number) {
		fields, values = append(fields, vector.Field{Name: name, Kind: vector.Real}), append(values, nil)
		if known && !math.IsNaN(float64(v*0)) {
			values[len(values)-1] = float64(v)
		}
	}
	withInterval := func(name, unit string, v, lower, upper store.Number) {
		add(name+unit, v)
		add(name+"_lower", lower)
		add(name+"_upper", upper)
	}
	if !known {
		for _, q := range r.Quantities {
			zone.Series = append(zone.Series, make([]Estimate, 1+len(q.Thresholds))...)
		}
		zone.Differences = make([]Estimate, len(r.Quantities))
	}
	all, extrapolated := zone.Totals(r.Quantities), math.NaN()
	fields, values = []vector.Field{{Name: "area_ha", Kind: vector.Real}}, []any{zone.Hectares}
	for _, t := range all {
		withInterval(t.Name+"_mean", "", t.Mean, t.MeanLower, t.MeanUpper)
		withInterval(t.Name+"_total", "", t.Total, t.TotalLower, t.TotalUpper)
	}
	if zone.Extrapolated != nil {
		extrapolated = *zone.Extrapolated
	}
	add("extrapolation_share", store.Number(extrapolated))
	for i, t := range all {
		add(t.Name+"_mean_se", t.MeanSE)
		add(t.Name+"_mean_percent", t.MeanPercent)
		fields, values = append(fields, vector.Field{Name: t.Name + "_total_units"}), append(values, t.TotalUnits)
		for _, a := range t.Areas {
			withInterval(t.Name+"_"+a.Name, "_ha", a.Hectares, a.Lower, a.Upper)
		}
		if withDifferences {
			e := zone.Differences[i]
			withInterval(t.Name+"_difference", "", store.Number(e.Mean), store.Number(e.Lower), store.Number(e.Upper))
		}
	}
	return append(fields, vector.Field{Name: "level", Kind: vector.Real}), append(values, float64(r.Level))
}

// Attach adds the zones' results to the layer of their features. An attribute that has a result's name is numbered, and
// so kept; Attach returns each such change as "area_ha as area_ha_2".
func (r Request) Attach(layer *vector.Layer, zones []Zone) (renamed []string) {
	withDifferences := slices.ContainsFunc(zones, func(z Zone) bool { return z.Differences != nil })
	added, _ := r.row(Zone{}, withDifferences)
	var names []string
	for _, field := range slices.Concat(added, layer.Fields) {
		names = append(names, field.Name)
	}
	for i, name := range table.Unique(names) {
		if own := i - len(added); own < 0 {
			added[i].Name = name
		} else if name != layer.Fields[own].Name {
			renamed = append(renamed, layer.Fields[own].Name+" as "+name)
			layer.Fields[own].Name = name
		}
	}
	layer.Fields = append(layer.Fields, added...)
	for i, zone := range zones {
		_, values := r.row(zone, withDifferences)
		layer.Features[i].Values = append(layer.Features[i].Values, values...)
	}
	return renamed
}

// WriteRow writes a table of one zone.
func (r Request) WriteRow(path string, zone Zone) error {
	fields, values := r.row(zone, false)
	var header []string
	for _, field := range fields {
		header = append(header, field.Name)
	}
	return table.WriteFile(path, table.Unique(header), func(w *table.Writer) error { return w.Row(values...) })
}

// WriteDraws writes each quantity's mean in each zone and draw. Rows with the same draw belong to one map.
func (r Request) WriteDraws(path string, labels []any, zones []Zone) error {
	header := []string{"zone", "draw"}
	for _, q := range r.Quantities {
		header = append(header, q.Name+"_mean")
	}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for i, zone := range zones {
			means := zone.means(r.Quantities)
			for d := 0; means != nil && d < zone.Draws; d++ {
				row := []any{labels[i], d + 1}
				for _, e := range means {
					row = append(row, float32(e.draws[d]))
				}
				if err := w.Row(row...); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

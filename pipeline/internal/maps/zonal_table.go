package maps

import (
	"slices"

	"sfmap/internal/formats/table"
	"sfmap/vector"
)

// Attach adds the zones' results to the layer of their polygons, under the targets' names. A total
// is the mean times the hectares. An attribute that has a result's name is numbered, and so kept;
// Attach returns each such change as "area_ha as area_ha_2".
func Attach(layer *vector.Layer, names []string, zones []Zone) (renamed []string) {
	added := []string{"area_ha"}
	for _, name := range names {
		for _, suffix := range []string{"_mean", "_mean_lower", "_mean_upper", "_total", "_total_lower", "_total_upper"} {
			added = append(added, name+suffix)
		}
	}
	added = append(added, "extrapolation_share")
	all := slices.Clone(added)
	for _, field := range layer.Fields {
		all = append(all, field.Name)
	}
	for i, name := range table.Unique(all)[len(added):] {
		if name != layer.Fields[i].Name {
			renamed = append(renamed, layer.Fields[i].Name+" as "+name)
			layer.Fields[i].Name = name
		}
	}
	for _, name := range added {
		layer.Fields = append(layer.Fields, vector.Field{Name: name, Kind: vector.Real})
	}
	for i, z := range zones {
		values := append(make([]any, 0, len(added)), z.Hectares)
		for _, e := range z.Means {
			values = append(values, e.Mean, e.Lower, e.Upper, z.Hectares*e.Mean, z.Hectares*e.Lower, z.Hectares*e.Upper)
		}
		if values = values[:len(added)]; z.Extrapolated != nil {
			values[len(added)-1] = *z.Extrapolated
		}
		layer.Features[i].Values = append(layer.Features[i].Values, values...)
	}
	return renamed
}

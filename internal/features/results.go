package features

import (
	"slices"
	"strings"

	"sfmap/internal/gdal"
)

// A ResultKind says which of sfmap's commands wrote a layer.
type ResultKind int

// A layer is a result only as long as it ends in the columns that the command wrote. One to which the user has added
// a column is theirs.
const (
	NoResult    ResultKind = iota
	Predictions            // of sfmap predict
	Totals                 // of sfmap zonal
)

// lastColumns holds the endings of the names of each result's last columns.
var lastColumns = map[ResultKind][]string{
	Predictions: {"_median", "_lower", "_upper", "_mean", "_sd"},
	Totals:      {"_mean_upper", "_total", "_total_lower", "_total_upper"},
}

// resultIn tells from its columns what kind of result a layer of the file at path holds.
func resultIn(path string, layer gdal.Layer) ResultKind {
	var names []string
	for _, field := range layer.Fields() {
		names = append(names, field.Name)
	}
	if isWorkbook(path) {
		layer.Rewind()
		if header, _ := layer.Next(); header != nil {
			for i := range names {
				names[i] = header.Text(i)
			}
			header.Close()
		}
	}
	for kind, endings := range lastColumns {
		if slices.EqualFunc(names[max(0, len(names)-len(endings)):], endings, strings.HasSuffix) {
			return kind
		}
	}
	return NoResult
}

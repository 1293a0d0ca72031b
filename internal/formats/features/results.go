package features

import (
	"regexp"
	"strings"

	"sfmap/internal/formats/gdal"
)

// A ResultKind says which of sfmap's commands wrote a layer.
type ResultKind int

// A layer is a result only as long as it ends in the columns that the command wrote. One to which the user has added
// a column is theirs.
const (
	NoResult    ResultKind = iota
	Predictions            // of sfmap predict
	Totals                 // of sfmap zonal
	NewPlots               // of sfmap plan
)

// lastColumns matches the names of each result's last columns, when those are joined by line breaks.
var lastColumns = map[ResultKind]*regexp.Regexp{
	Predictions: regexp.MustCompile(`_median\n.*_lower\n.*_upper\n.*_mean\n.*_sd(\n.*_q[\d.e-]+)*$`),
	NewPlots:    regexp.MustCompile(`^plot\nx\ny\nlongitude\nlatitude\nweight$`),
	Totals: regexp.MustCompile(`_mean_upper\n.*_total\n.*_total_lower\n.*_total_upper` +
		`(\nextrapolation_share(\n.*_mean_se\n(?s:.*)\nlevel)?)?$`),
}

// resultIn tells from its columns what kind of result a layer of the file at path holds. It passes over the carried
// columns at the end.
func resultIn(path string, layer gdal.Layer, carried []string) ResultKind {
	names := columnNames(path, layer)
	for n := min(len(carried), len(names)); n > 0 && strings.HasPrefix(names[len(names)-1], carried[n-1]); n-- {
		names = names[:len(names)-1] // it may have been numbered
	}
	for kind, pattern := range lastColumns {
		if pattern.MatchString(strings.Join(names, "\n")) {
			return kind
		}
	}
	return NoResult
}

var firstPredictions = regexp.MustCompile(`^x\ny\n.*_median\n.*_lower\n.*_upper\n.*_mean\n.*_sd(\n|$)`)

// beginsAsPredictions reports whether a layer was written by sfmap predict, whatever columns it carried along.
func beginsAsPredictions(path string, layer gdal.Layer) bool {
	return firstPredictions.MatchString(strings.Join(columnNames(path, layer), "\n"))
}

func columnNames(path string, layer gdal.Layer) []string {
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
	return names
}

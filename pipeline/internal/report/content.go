// Package report writes report.html: one offline page that says how good a fit is and what it shows.
package report

import (
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// Extremes is how many sites stand for each end of a factor.
const Extremes = 25

// These limits keep the page under 10 MB whatever the size of the study. The page says where one applies.
const (
	mostVariables = 12
	mostLayers    = 16
	mostBandMaps  = 6
	mostPoints    = 400
	mostLines     = 100
	mapPixels     = 2_400_000
)

// Content is all that the page tells.
type Content struct {
	Title     string
	Simulated bool // the inputs say that they are simulated
	Summary   store.Summary
	Estimates []store.Estimate // of both stages, with the derived quantities
	CRS       string           // the maps'
	GDAL      string           // its version
	PixelSize float64          // the maps', in metres
	Level     string           // of the maps' and totals' intervals, such as 95%
	// Unconverged is the warning that the fit has not converged, if so. The page says that in words of its own.
	Unconverged string

	Survey        figure.Survey
	Maps          []Map          // of the layers that Layers picks
	Mean          *figure.Raster // of the first of those, if it has a mean map
	Extrapolation *figure.Raster // nil if there is no such map
	Bands         []Band
	Factors       []Factor
	Variables     []Variable
	Covariates    []string // those that any variable uses
	Accuracies    []Accuracy
	Design        survey.Design      // of the plots
	Unchecked     string             // why there are no cross-validated predictions, if so
	Scorecard     validate.Scorecard // from sfmap validate; it may be empty
	Traces        []Trace            // of the estimates that Slowest picks
}

// A Map holds a layer's two pictures.
type Map struct {
	store.Layer
	Median, Width figure.Raster
}

// A Band is a LiDAR band that the model uses.
type Band struct {
	Name     string
	Mean, SD float64 // in the data's units
	Scale    float64 // the standard deviation on the scale of the loadings
	Unit     float64 // a loading that is fixed at one, on that scale
}

// A Factor holds the profiles, a value for each Band, of the sites where it is highest and lowest.
type Factor struct{ High, Low [][]float64 }

// A Variable is a plot variable.
type Variable struct {
	Name, Units string
	Transform   dataset.Transform
}

// A Trace holds an estimate's draws, by chain.
type Trace struct {
	store.Estimate
	Chains [][]float64
}

// Layers picks the layers to show, and the number of pixels that each of their pictures may have.
func Layers(all []store.Layer) (picked []store.Layer, pixels int) {
	byKind := map[string][]store.Layer{}
	for _, layer := range all {
		byKind[layer.Kind] = append(byKind[layer.Kind], layer)
	}
	picked = first(byKind[store.Variable], mostVariables)
	for _, i := range figure.Spread(len(byKind[store.Band]), mostBandMaps) {
		picked = append(picked, byKind[store.Band][i])
	}
	picked = first(append(picked, byKind[store.Factor]...), mostLayers)
	return picked, min(mapPixels/(2*len(picked)+2), 300_000)
}

func first[T any](all []T, most int) []T { return all[:min(len(all), most):min(len(all), most)] }

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Scale names the scale on which the variable is modelled.
func (v Variable) Scale() string {
	name := map[dataset.Transform]string{dataset.Sqrt: "square root", dataset.Log: "logarithm"}[v.Transform]
	if name == "" || v.Units == "" {
		return name + v.Units
	}
	return name + " of " + v.Units
}

// Noun says what the page's quantities are.
func (c *Content) Noun() string {
	if len(c.Variables) > 0 {
		return "Variable"
	}
	return "Band"
}

// Hectares is the area of so many of the maps' pixels.
func (c *Content) Hectares(pixels int) float64 {
	return float64(pixels) * c.PixelSize * c.PixelSize / 1e4
}

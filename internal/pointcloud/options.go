package pointcloud

import (
	"errors"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// Heights says how a return's z becomes a height above the ground, where there is no DEM.
type Heights string

// The ways to heights.
const (
	Auto   Heights = "auto"   // Given, unless z is an altitude; then Ground, or an attribute that holds heights
	Given  Heights = "given"  // z is the height
	Ground Heights = "ground" // z above a surface through the ground class
)

// Options say what to make of a cloud. Lengths are in metres.
type Options struct {
	To             string // the raster
	Cell, Bin, Top float64
	MinReturns     int

	Extent *crs.Box // in the cloud's CRS; nil for the whole cloud

	Heights         Heights
	HeightAttribute string // the attribute or column that holds heights, in the place of z
	DEM             string
	DEMUnit         float64 // zero takes it from the DEM, or else from the cloud's z

	CRS      crs.CRS // for files that state none
	CRSZUnit float64 // the unit of its vertical part, if it was given with one
	ZUnit    float64 // zero takes it from each file

	Plots, PlotsTo string // both empty, or where the plots are and where their waveforms go
	PlotsCRS       crs.CRS
	Radius         float64

	Threads int
	Memory  int   // bytes for the counts and the ground; zero means 256 MiB
	Spool   int64 // bytes of disk for decompressed returns; zero means 32 GiB
}

// Defaults returns the paper's cells and bins.
func Defaults() Options { return Options{Cell: 13, Bin: 0.5, Top: 28.5, MinReturns: 20, Heights: Auto} }

func (o Options) binning() binning {
	return binning{height: o.Bin, n: int(math.Ceil(o.Top/o.Bin - edgeTolerance)), minReturns: o.MinReturns}
}

func (o Options) check() error {
	var problems []error
	need := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, message.Inputf(format, args...))
		}
	}
	need(o.Cell >= 0.1 && o.Cell <= 250, "--cell %g: give 0.1 to 250 metres", o.Cell)
	need(o.Bin >= 0.01 && o.Bin <= 1000, "--bin %g: give 0.01 to 1000 metres", o.Bin)
	need(len(problems) > 0 || o.Top >= o.Bin && o.Top/o.Bin <= dataset.MaxBands,
		"--top %g: give a height of 1 to %d bins of %g m", o.Top, dataset.MaxBands, o.Bin)
	need(o.MinReturns >= 1, "--min-returns %d: give 1 or more", o.MinReturns)
	need(slices.Contains([]Heights{Auto, Given, Ground}, o.Heights), "--heights %s: choose auto, given or ground",
		o.Heights)
	need(o.DEM == "" || o.Heights == Auto, "--dem and --heights %s are two ways to the same end: give one", o.Heights)
	need(o.HeightAttribute == "" || o.DEM == "" && o.Heights == Auto,
		"--height-attribute takes the place of --dem and --heights: give one")
	need(o.DEM != "" || o.DEMUnit == 0, "--dem-unit needs --dem")
	need(o.Plots != "" || o.Radius == 0, "--radius needs --plots")
	need(o.Plots == "" || o.Radius > 0 && o.Radius <= 200, "--plots needs --radius, the plots' radius of up to 200 metres")
	return errors.Join(problems...)
}

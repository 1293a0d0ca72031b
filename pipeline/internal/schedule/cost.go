package schedule

import (
	"math"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/regions"
	"sfmap/pipeline/internal/store"
)

// FitSize is the size of a fit.
type FitSize struct {
	Records, Bands, Covariates, Missing int
	Raster                              bool // the sites are cells, most of which share their neighbourhoods
	Plots, Variables                    int
	Factors, PlotFactors, Neighbors     int
	Chains, Warmup, Keep                int

	Blended      bool // a plot model and a site model are learned
	BlendedBands int  // that the site model learns too
	Unsampled    int  // of the Records, those that stage 1 does not need
	// Regions is zero for a survey that is fitted as one. Otherwise all the rest is the size of one region.
	Regions int
}

// MapSize is the size of a run's maps.
type MapSize struct{ Pixels, Layers int }

const (
	mebibyte = 1 << 20
	// garbage is the heap's size over its live part, at the collector's setting in cmd/sfmap.
	garbage = 1.25
)

// lanes is the number of factors, rounded up to whole vectors.
func (f FitSize) lanes() float64 { return float64((f.Factors + 7) / 8 * 8) }

// row returns the bytes of one iteration's parameters, of both stages.
func (f FitSize) row() float64 {
	return 4 * float64(f.parameters()+f.Plots*(f.Variables+f.PlotFactors))
}

func (f FitSize) parameters() int {
	return (f.Bands+f.Variables)*(2+f.Covariates+f.Factors) + (1+f.Variables)*f.PlotFactors + f.Factors
}

// Sampled returns the number of records that stage 1 is fitted to.
func (f FitSize) Sampled() int { return f.Records - f.Unsampled }

// table returns the bytes of the LiDAR as it is read.
func (f FitSize) table() float64 { return float64(f.Records) * float64(24+4*(f.Bands+f.Covariates)) }

// program returns the bytes of the program itself, with GDAL and as much of its block cache as the inputs fill.
func (f FitSize) program() float64 { return 150*mebibyte + min(4*f.table(), 50*mebibyte) }

// reading returns the bytes that reading the LiDAR takes, as it is gathered, sorted and given its covariates.
func (f FitSize) reading() float64 { return 2.5 * f.table() }

// prepared returns the bytes of the files of prepared work, which are mapped into memory.
func (f FitSize) prepared() (bytes float64) {
	if f.Regions == 0 && f.Records >= store.PreparedFrom {
		bytes = f.table()
	}
	if f.Regions == 0 && f.Sampled() >= store.PreparedFrom { // the table again, with the graph
		bytes += float64(f.Sampled()) * float64(4*(f.Bands+f.Covariates)+16*f.Neighbors)
	}
	return bytes
}

// field returns the bytes of one draw of the factors.
func (f FitSize) field() float64 { return 4 * float64(f.Sampled()*f.Factors) }

// cachedFields returns the bytes of the stored fields that a predictor holds.
func (f FitSize) cachedFields() float64 {
	return min(256*mebibyte, f.field()*float64((f.Keep+15)/16*16))
}

// siteModel returns the bytes of a site model. It has a forest for each variable, and a few for all the bands.
func (f FitSize) siteModel() float64 {
	if !f.Blended {
		return 0
	}
	forests := float64(f.Variables + min(f.BlendedBands, 8))
	if f.Variables > 0 {
		forests = float64(f.Variables) + float64(min(f.BlendedBands, 2))/2
	}
	rows := float64(min(f.Sampled(), 30_000))
	trees := 30 * min(max(math.Floor(30_000/max(rows, 1)), 2), 10) // few sites get more of them
	perRow := max(7.5*trees, 580)                                  // and so do small leaves
	return forests*perRow*min(rows, blend.TreeRows) + 5*rows*float64(f.Variables+f.BlendedBands)
}

// plotModel returns the bytes of the plot model.
func (f FitSize) plotModel() float64 {
	if !f.Blended {
		return 0
	}
	return float64(f.Variables) * float64(100_000+1600*f.Plots)
}

// Memory returns the peak bytes of a fit whose chains reach the given length, with so many running at once.
func (f FitSize) Memory(length, atOnce int) float64 {
	n, m := float64(f.Sampled()), float64(f.Neighbors)
	values := 4 * n * float64(f.Bands+f.Covariates)
	shared := 1.1*values + n*(100+12*m) + 80*float64(f.Missing)
	setUp := max(values, f.table()) + n*(96+4*m) // the table as read, and the search for neighbours

	neighbourhoods := n
	if f.Raster {
		neighbourhoods = min(n, 5000+n/50)
	}
	chain := 4*n*(2*f.lanes()+2*float64(f.Factors)) + 8*neighbourhoods*(m+1)*f.lanes()
	chains := min(atOnce, f.Chains)
	rows := f.row() * float64(length*(f.Chains+chains))
	sampling := float64(chains)*chain + rows
	if !f.Blended {
		return f.program() + garbage*(shared+max(setUp, sampling))
	}
	held := 0.0 // a region has its chains in memory
	if f.Regions > 0 {
		held = f.field() * float64(f.Keep+f.Chains)
	}
	held += f.table()
	return f.program() + garbage*max(f.reading(), shared+max(setUp, held+sampling), held+rows+f.learning(atOnce))
}

// learning returns the bytes that the plot model and the site model take while they are learned.
func (f FitSize) learning(threads int) float64 {
	const heldOut = 600 // the bytes of one value that is held out, with its two quantile functions and its scores
	rows := min(f.Sampled(), 30_000)
	ofBands := min(f.BlendedBands*min(rows, 6000), max(40_000, 600*f.BlendedBands))
	held := heldOut * float64(f.Variables*(min(rows, 6000)+f.Plots)+ofBands)
	training := float64(rows) * float64(100+40*f.Covariates+12*(f.Variables+f.BlendedBands))
	return f.survey() + f.cachedFields() + f.plotModel() + f.siteModel() + held + training + float64(threads)*4*mebibyte
}

// survey returns the bytes of the sites with their index, and of the profiles that are kept at hand.
func (f FitSize) survey() float64 {
	if !f.Blended {
		return 100 * float64(f.Records)
	}
	return 60*float64(f.Records) + min(32*mebibyte, 4*float64(f.Records*f.Bands))
}

// Disk returns the peak bytes of a fit whose chains reach the given length, with its tables.
func (f FitSize) Disk(length int) float64 {
	const digits = 11 // of a number in CSV, with its comma
	draws := (f.row() + 4*float64(f.Plots*f.Factors) + digits*float64(f.parameters())) * float64(length*f.Chains)
	kept, survey := float64(min(f.Keep, length*f.Chains)), 16*float64(f.Records)
	if f.Blended {
		survey += 2 * float64(f.Records*f.Bands)
	}
	each := survey + f.siteModel() + 70*float64(f.Missing)
	if f.Regions > 0 { // the overview is counted as one more
		return float64(f.Regions+1)*(each+f.field()/4*kept) + f.plotModel() + draws
	}
	fields := f.field() * (kept + 2*float64(f.Chains)) // a checkpoint and its successor too
	return each + f.prepared() + fields + f.plotModel() + draws
}

// Memory returns the peak bytes of mapping a fit on so many threads.
func (m MapSize) Memory(f FitSize, threads int) float64 {
	const tile, simulation = 128 * 128, 1.5 * mebibyte // pixels; and the bytes of one layer's simulated errors
	open := f.survey() + f.cachedFields() + f.siteModel() + simulation*float64(m.Layers)
	if f.Regions > 0 {
		open *= float64(min(f.Regions, regions.KeptOpen) + 1)
	}
	thread := 4*mebibyte*float64(min(1+m.Layers, 4)) + 32*tile*float64(m.Layers)
	return f.program() + garbage*(open+f.plotModel()+float64(threads)*thread)
}

// ReportMemory returns the peak bytes of the report. It reads the LiDAR again if that was too large to be kept.
func (f FitSize) ReportMemory() float64 {
	if f.Regions > 0 { // it needs only the overview
		return f.program()
	}
	return f.program() + garbage*(f.survey()+f.cachedFields()+f.siteModel()+f.plotModel()+f.reading())
}

// Disk returns the peak bytes of the maps: five statistics in the tiles, and six in files that compress a little
// and have overviews.
func (m MapSize) Disk() float64 { return (20 + 27) * float64(m.Pixels*m.Layers) }

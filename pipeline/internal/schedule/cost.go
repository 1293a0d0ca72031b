package schedule

import "sfmap/pipeline/internal/store"

// FitSize is the size of a fit.
type FitSize struct {
	Records, Bands, Covariates, Missing int
	Raster                              bool // the sites are cells, most of which share their neighbourhoods
	Plots, Variables                    int
	Factors, PlotFactors, Neighbors     int
	Chains, Warmup, Keep                int
}

// MapSize is the size of a run's maps.
type MapSize struct{ Pixels, Layers int }

const (
	mebibyte = 1 << 20
	// program is the memory of the program itself, with GDAL and its block cache.
	program = 200 * mebibyte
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

// Memory returns the peak bytes of a fit whose chains reach the given length, with so many running at once.
func (f FitSize) Memory(length, atOnce int) float64 {
	n, m := float64(f.Records), float64(f.Neighbors)
	values := 4 * n * float64(f.Bands+f.Covariates)
	shared := 1.1*values + n*(100+12*m) + 80*float64(f.Missing)
	setUp := values + n*(120+4*m) // the table as read, and the search for neighbours

	neighbourhoods := n
	if f.Raster {
		neighbourhoods = min(n, 5000+n/50)
	}
	chain := 4*n*(2*f.lanes()+2*float64(f.Factors)) + 8*neighbourhoods*(m+1)*f.lanes()
	atOnce = min(atOnce, f.Chains)
	rows := f.row() * float64(length*(f.Chains+atOnce))
	return program + garbage*(shared+max(setUp, float64(atOnce)*chain+rows))
}

// Disk returns the peak bytes of a fit whose chains reach the given length, with its tables.
func (f FitSize) Disk(length int) float64 {
	const digits = 11 // of a number in CSV, with its comma
	field := 4 * float64(f.Records*f.Factors)
	fields := field * float64(min(f.Keep, length*f.Chains)+2*f.Chains) // a checkpoint and its successor too
	draw := f.row() + 4*float64(f.Plots*f.Factors) + digits*float64(f.parameters())
	site := 16
	if f.Variables > 0 {
		site += 4 * f.Bands // its profile
	}
	if f.Records >= store.PreparedFrom {
		site += 8*(f.Bands+f.Covariates) + 16*(1+f.Neighbors) // the table as read, and again with the graph
	}
	return fields + float64(site)*float64(f.Records) + draw*float64(length*f.Chains) + 70*float64(f.Missing)
}

// Memory returns the peak bytes of mapping a fit on so many threads.
func (m MapSize) Memory(f FitSize, threads int) float64 {
	const index, tile, fieldCache = 100, 128 * 128, 256 * mebibyte
	fields := min(fieldCache, 4*f.lanes()*float64(f.Records*f.Keep))
	thread := 32*mebibyte + 20*tile*float64(m.Layers)
	return program + garbage*(index*float64(f.Records)+fields+float64(threads)*thread)
}

// Disk returns the peak bytes of the maps: five statistics in the tiles, and six in files that compress a little
// and have overviews.
func (m MapSize) Disk() float64 { return (20 + 27) * float64(m.Pixels*m.Layers) }

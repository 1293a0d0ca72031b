package pointcloud

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"sync/atomic"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// A Result counts what went into the waveforms and what did not.
type Result struct {
	Returns      int64 // counted
	Unusable     int64 // withheld, noise or without coordinates
	Repeated     int64 // held by an earlier file too
	NoGround     int64 // with no ground to measure from
	Decompressed int64 // points, each as often as it was

	Bins   int
	Cells  int // with a waveform
	Sparse int // with some returns, but too few
	Plots  int // with a waveform
}

// A job is the making of one raster.
type job struct {
	Options
	rep  message.Reporter
	grid lattice
	bins binning

	sources       []*source
	cloudCRS, crs crs.CRS // the first that a file states, and the raster's
	dem           *dem
	spool         *spool
	decompressed  atomic.Int64

	window image.Rectangle // the cells that the extent touches, if there is one
	reach  crs.Box         // their area, with the margin whose ground returns bear on them
	cells  image.Rectangle // the raster's, on the lattice
	raster raster.Grid
	plots  []*plot

	classified []crs.Box // around each file that has ground returns

	assumedHeights bool // z is taken as the height for want of signs to the contrary
	tally          heightTally
	floors         floorTally
	result         Result
}

// Waveforms writes the raster of the LAS files, LAZ files and tables at paths, and the plots' waveforms if asked.
func Waveforms(ctx context.Context, paths []string, opt Options, rep message.Reporter) (_ Result, err error) {
	if err := opt.check(); err != nil {
		return Result{}, err
	}
	j := &job{Options: opt, rep: rep, grid: newLattice(opt.Cell), bins: opt.binning()}
	j.spool = newSpool(opt.To, cmp.Or(opt.Spool, mostSpool))
	defer j.spool.close()
	if err := j.open(paths); err != nil {
		return Result{}, err
	}
	if j.DEM != "" {
		if j.dem, err = openDEM(j.DEM, j.DEMUnit); err != nil {
			return Result{}, err
		}
		defer j.dem.close()
	}
	for _, step := range []func(context.Context) error{j.chooseCRS, j.layOut, j.prepareHeights, j.findRepeats, j.write} {
		if err := step(ctx); err != nil {
			return Result{}, err
		}
	}
	j.result.Decompressed = j.decompressed.Load()
	return j.result, nil
}

// name stands for the whole cloud in a message.
func (j *job) name() string { return nameAll(j.sources) }

func nameAll(sources []*source) string {
	if len(sources) == 1 {
		return sources[0].path
	}
	return fmt.Sprintf("%s and %d more", sources[0].path, len(sources)-1)
}

// layOut surveys the cloud, and lays the raster over its returns.
func (j *job) layOut(ctx context.Context) error {
	if err := j.placeExtent(); err != nil {
		return err
	}
	j.rep.Until(50)
	if err := j.explore(ctx, "surveying", j.grid.box(j.window)); err != nil {
		return err
	}
	for _, s := range j.sources {
		if err := j.checkSpan(s.path, s.cells); err != nil {
			return err
		}
		j.checkBounds(s)
		j.cells = j.cells.Union(s.cells)
		for _, p := range s.parts {
			j.result.Unusable += p.unusable * count(p.surveyed)
		}
	}
	j.makeRemarks()
	j.noteClasses()
	switch {
	case j.cells.Empty() && j.Extent != nil:
		return j.outsideExtent()
	case j.cells.Empty():
		return message.Inputf("%s: there is no return to count: it has no points, "+
			"or only withheld, incomplete or excluded ones, such as noise. Check the export", j.name())
	case j.crs == "":
		j.rep.Warnf("%s: no CRS is stated, so the raster has none, and x and y are taken as metres. "+
			"Give one with --crs, or --crs local", j.name())
	}
	if s := j.sources[0]; s.zUnit != 1 {
		j.rep.Noticef("%s: z is taken to be in units of %.4g m; --z-unit says otherwise", s.path, s.zUnit)
	}
	area := j.grid.box(j.cells)
	j.raster = raster.NorthUp(string(j.crs), area[0], area[3], j.Cell, j.cells.Dx(), j.cells.Dy())
	return j.checkSpan(j.name(), j.cells)
}

// prepareHeights chooses the way to heights, and gets what that needs.
func (j *job) prepareHeights(ctx context.Context) error {
	if err := j.chooseHeights(); err != nil {
		return err
	}
	defer j.noteSkipped()
	switch {
	case j.dem != nil:
		return j.placeDEM()
	case j.Heights == Ground && j.Extent != nil:
		if err := j.explore(ctx, "surveying the ground around the extent", j.reach); err != nil {
			return err
		}
	}
	if j.Heights == Ground {
		j.findUnclassified()
	}
	return nil
}

// errVoids says that the DEM has proved to have voids that were taken for ground, so the counting must start over.
var errVoids = errors.New("the DEM has voids")

// write counts the returns, and writes the raster and the plots' waveforms.
func (j *job) write(ctx context.Context) (err error) {
	rows := 0
	if j.Plots != "" {
		if j.plots, rows, err = j.readPlots(); err != nil {
			return err
		}
	}
	spec := raster.Spec{Grid: j.raster, Block: blockSide}
	for _, name := range j.bins.names() {
		spec.Bands = append(spec.Bands, raster.Band{Name: name})
	}
	j.rep.Until(100)
	for err = errVoids; errors.Is(err, errVoids); {
		var counting error // which is about the cloud, not about the file that is being written
		err = raster.WriteGeoTIFF(j.To, spec, func(out *raster.Writer) error {
			counting = j.countAll(ctx, out)
			return counting
		})
		if message.IsInput(counting) {
			return counting
		}
	}
	if err != nil || j.Plots == "" {
		return err
	}
	j.result.Plots, err = j.writePlots()
	if err == nil && j.result.Plots < rows {
		outside := ""
		if j.Extent != nil {
			outside = " or reach outside the extent"
		}
		j.rep.Warnf("%s: %d of %d plots have fewer than %d returns within %g m%s, and get no waveform of their own",
			j.Plots, rows-j.result.Plots, rows, j.MinReturns, j.Radius, outside)
	}
	return err
}

// countAll counts every batch from the start, and checks the heights.
func (j *job) countAll(ctx context.Context, out *raster.Writer) error {
	j.tally, j.floors = heightTally{}, floorTally{}
	j.result = Result{Unusable: j.result.Unusable, Repeated: j.result.Repeated, Bins: j.bins.n}
	for _, p := range j.plots {
		clear(p.counts)
	}
	batches, parts := j.batches(), 0
	for _, keys := range batches {
		parts += len(j.touching(keys, 0))
	}
	task := j.rep.Start("counting returns", parts)
	defer task.Done()
	for _, keys := range batches {
		if err := j.count(ctx, keys, out, task); err != nil {
			return err
		}
	}
	if j.dem != nil && j.dem.findFills() {
		return errVoids
	}
	j.result.Returns = j.tally.all
	return j.checkHeights()
}

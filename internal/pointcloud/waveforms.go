package pointcloud

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"maps"
	"math"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"sfmap/internal/crs"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
)

// A Result counts what went into the waveforms and what did not.
type Result struct {
	Returns  int64 // counted
	Unusable int64 // withheld, noise or without coordinates
	NoGround int64 // with no ground to measure from
	Bins     int
	Cells    int // with a waveform
	Sparse   int // with some returns, but too few
	Plots    int // with a waveform
}

type job struct {
	Options
	rep     progress.Reporter
	sources []*source
	grid    lattice
	bins    binning
	cells   image.Rectangle // the raster's, on the lattice
	raster  raster.Grid
	dem     *dem
	plots   []*plot
	tally   heightTally
	result  Result
}

// A surface turns altitudes into heights. The unit of the file's own z is zUnit metres.
type surface interface {
	subtract(p *las.Points, zUnit float64) error
}

// Waveforms writes the raster of the LAS files and tables at paths, and the plots' waveforms if asked.
func Waveforms(ctx context.Context, paths []string, opt Options, rep progress.Reporter) (Result, error) {
	if err := opt.check(); err != nil {
		return Result{}, err
	}
	j := &job{Options: opt, rep: rep, grid: lattice{1 / opt.Cell}, bins: opt.binning()}
	system, err := j.open(paths)
	if err != nil {
		return Result{}, err
	}
	if j.DEM != "" {
		if j.dem, err = openDEM(j.DEM, system); err != nil {
			return Result{}, err
		}
		defer j.dem.close()
	}
	if err := j.explore(ctx, system); err != nil {
		return Result{}, err
	}
	if err := j.chooseHeights(); err != nil {
		return Result{}, err
	}
	err = j.write(ctx)
	return j.result, err
}

// name stands for the whole cloud in a message.
func (j *job) name() string {
	if len(j.sources) == 1 {
		return j.sources[0].path
	}
	return fmt.Sprintf("%s and %d more", j.sources[0].path, len(j.sources)-1)
}

func (j *job) open(paths []string) (crs.CRS, error) {
	var problems []error
	known, seen := map[string]crs.CRS{}, map[int64][]os.FileInfo{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			if slices.ContainsFunc(seen[info.Size()], func(o os.FileInfo) bool { return os.SameFile(o, info) }) {
				j.rep.Noticef("%s: is named twice, and counts once", path)
				continue
			}
			seen[info.Size()] = append(seen[info.Size()], info)
		}
		if s, err := describe(path, j.Options, known); err == nil {
			j.sources = append(j.sources, s)
		} else if len(problems) < 10 {
			problems = append(problems, err)
		}
	}
	if len(problems) > 0 {
		return "", errors.Join(problems...)
	}
	return rasterCRS(j.sources)
}

func (j *job) explore(ctx context.Context, system crs.CRS) error {
	j.rep.Until(40)
	task := j.rep.Start("surveying", len(j.sources))
	defer task.Done()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(j.Threads, 1))
	for _, s := range j.sources {
		group.Go(func() error {
			defer task.Add(1)
			return s.explore(ctx, j.grid, j.bins.top())
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, s := range j.sources {
		j.cells = j.cells.Union(s.cells)
		j.result.Unusable += s.records - s.tally.all
	}
	if j.cells.Empty() {
		return message.Inputf("%s: there is no return to count: it has no points, or only withheld, "+
			"noise or incomplete ones. Check the export", j.name())
	}
	if system == "" {
		j.rep.Warnf("%s: no CRS is stated, so the raster has none, and x and y are taken as metres. Give one with --crs, "+
			"or --crs local", j.name())
	}
	if s := j.sources[0]; s.zUnit != 1 {
		j.rep.Noticef("%s: z is taken to be in units of %.4g m; --z-unit says otherwise", s.path, s.zUnit)
	}
	west, north := j.Cell*float64(j.cells.Min.X), j.Cell*float64(-j.cells.Min.Y)
	j.raster = raster.NorthUp(system, west, north, j.Cell, j.cells.Dx(), j.cells.Dy())
	return checkSpan(j.name(), j.cells, j.grid)
}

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
	j.result.Bins = j.bins.n
	batches := j.batches()
	j.rep.Until(100)
	task := j.rep.Start("counting returns", 0)
	defer task.Done()
	passes := 0
	for _, keys := range batches {
		passes += len(j.touching(keys, 0))
	}
	task.SetTotal(passes)
	err = raster.WriteGeoTIFF(j.To, spec, func(out *raster.Writer) error {
		for _, keys := range batches {
			if err := j.count(ctx, keys, out, task); err != nil {
				return err
			}
		}
		return j.checkHeights(j.tally)
	})
	if j.result.Returns = j.tally.all; err != nil || j.Plots == "" {
		return err
	}
	if j.result.Plots, err = j.writePlots(); err == nil && j.result.Plots < rows {
		j.rep.Warnf("%s: %d of %d plots have fewer than %d returns within %g m, and get no waveform of their own",
			j.Plots, rows-j.result.Plots, rows, j.MinReturns, j.Radius)
	}
	return err
}

// batches cuts the occupied blocks into groups that fit in memory. It takes them square by square,
// so that few files straddle two groups.
func (j *job) batches() [][]image.Point {
	occupied := map[image.Point]bool{}
	for _, s := range j.sources {
		maps.Copy(occupied, s.blocks)
	}
	bytes := float64(4 * blockSide * blockSide * (j.bins.n + 1))
	if j.Heights == Ground {
		patches := j.Cell*blockSide/(groundStep*patchSide) + 1 // along a block
		bytes += patchBytes * patches * patches
	}
	size := max(1, int(float64(cmp.Or(j.Memory, 256<<20))/bytes))
	side, origin := int(math.Sqrt(float64(size))), blockOf(j.cells.Min)
	keys := slices.SortedFunc(maps.Keys(occupied), func(a, b image.Point) int {
		return cmp.Or((a.Y-origin.Y)/side-(b.Y-origin.Y)/side, a.X-b.X, a.Y-b.Y)
	})
	return slices.Collect(slices.Chunk(keys, size))
}

// touching returns the files whose extent comes within a margin of cells of any of the blocks.
func (j *job) touching(keys []image.Point, margin int) (sources []*source) {
	for _, s := range j.sources {
		reach := s.cells.Inset(-margin)
		if !s.cells.Empty() && slices.ContainsFunc(keys, func(key image.Point) bool { return cellsOf(key).Overlaps(reach) }) {
			sources = append(sources, s)
		}
	}
	return sources
}

func cellsOf(block image.Point) image.Rectangle {
	return image.Rectangle{Min: block.Mul(blockSide), Max: block.Add(image.Pt(1, 1)).Mul(blockSide)}
}

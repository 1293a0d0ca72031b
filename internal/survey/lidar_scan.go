package survey

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// mostUnmarkedCells is the largest raster without a no-data value whose unwritten blocks count as zeros.
const mostUnmarkedCells = 100_000_000

// A piece is a window of a tile and, once it is read, the sites in it.
type piece struct {
	tile   int
	window raster.Window
	sites  int
	load   int // see loadOf
	x, y   []float64
	values []float32 // sites × bands

	shots map[string]int // of GEDI, by the reason for which they are left out
}

// A scan reads the tiles window by window, on several cores, and keeps only the cells with values.
type scan struct {
	tiles   []*tile
	missing []float64
	model   crs.CRS
	threads int // 0 means one for each core
	// sink, unless nil, takes each piece as it is read, in place of the scan's keeping it.
	sink     func(*piece) error
	mostLoad int // beyond which the scan ends with errLarge; 0 is no limit

	pieces                 []piece
	next                   atomic.Int64
	rows, load, undeclared atomic.Int64
}

// run reads all the tiles, unless they turn out to need several regions of so many sites. Zero is no limit.
func (s *scan) run(regionSites int) error {
	if err := s.planAll(false); err != nil {
		return err
	}
	s.mostLoad = Undivided(regionSites)
	return s.readPieces()
}

// planAll starts the scan anew, with pieces that are single blocks of the files or else larger windows.
func (s *scan) planAll(singleBlocks bool) error {
	*s = scan{tiles: s.tiles, missing: s.missing, model: s.model, threads: s.threads}
	for i := range s.tiles {
		if err := s.plan(i, singleBlocks); err != nil {
			return err
		}
	}
	return nil
}

// readPieces reads the pieces from the next one on.
func (s *scan) readPieces() error {
	var workers errgroup.Group
	for range s.workers() {
		workers.Go(func() error {
			err := s.work()
			if err != nil {
				s.next.Store(int64(len(s.pieces)))
			}
			return err
		})
	}
	return workers.Wait()
}

func (s *scan) workers() int {
	const most = 8 // each holds a window, and more would wait for the disk
	return min(cmp.Or(s.threads, runtime.GOMAXPROCS(0)), most, len(s.pieces))
}

// plan lists the windows of a tile that may hold values.
func (s *scan) plan(tile int, singleBlocks bool) error {
	r, err := s.open(tile)
	if err != nil {
		return err
	}
	defer r.close()
	// Without a no-data value an unwritten block reads as zeros, which count unless there are too many to be meant.
	canSkip := r.marked || raster.Cells(r.grid.All()) > mostUnmarkedCells
	empty := func(w raster.Window) bool {
		return canSkip && !slices.ContainsFunc(r.files, func(f *raster.File) bool { return !f.Unwritten(w) })
	}
	if empty(r.grid.All()) {
		return nil
	}
	for _, w := range windowsOf(r.files[0], len(r.bands)) {
		blocks := blocksOf(r.files[0], w)
		all := len(blocks)
		if blocks = slices.DeleteFunc(blocks, empty); 2*len(blocks) > all && !singleBlocks {
			blocks = []raster.Window{w}
		}
		for _, block := range blocks {
			s.pieces = append(s.pieces, piece{tile: tile, window: block})
		}
	}
	return nil
}

func (s *scan) work() (err error) {
	var r *tileReader
	defer func() { r.close() }()
	for i := int(s.next.Add(1)) - 1; i < len(s.pieces); i = int(s.next.Add(1)) - 1 {
		p := &s.pieces[i]
		if r == nil || r.tile != s.tiles[p.tile] {
			r.close()
			if r, err = s.open(p.tile); err != nil {
				return err
			}
		}
		if err := r.read(p); err != nil {
			return err
		}
		for _, f := range r.files {
			s.undeclared.Add(int64(f.Undeclared))
			f.Undeclared = 0
		}
		if err := s.take(p, r.paths[0], len(r.bands)); err != nil {
			return err
		}
	}
	return nil
}

// take counts a piece that has been read from a file, and hands it to the sink if there is one.
func (s *scan) take(p *piece, path string, bands int) error {
	rows := int(s.rows.Add(int64(p.sites)))
	if s.sink != nil {
		defer func() { p.x, p.y, p.values = nil, nil, nil }()
		return cmp.Or(observations.CheckSize(path, rows, 0), s.sink(p))
	}
	if load := int(s.load.Add(int64(p.load))); s.mostLoad > 0 && load > s.mostLoad {
		return errLarge
	}
	return observations.CheckSize(path, rows, bands)
}

// A tileReader is one goroutine's handle on a tile.
type tileReader struct {
	*tile
	files     []*raster.File
	indices   [][]int // of each file's bands that are in use
	planes    []int   // for each band of the study, its place among those of its file
	buffers   [][]float32
	lattice   raster.Grid // the first tile's grid where this one continues it, so that overlapping cells coincide
	shift     [2]int
	transform *crs.Transform
}

func (s *scan) open(tile int) (*tileReader, error) {
	t := s.tiles[tile]
	r := &tileReader{tile: t, lattice: t.grid}
	r.indices, r.buffers = make([][]int, len(t.paths)), make([][]float32, len(t.paths))
	for _, b := range t.bands {
		r.planes = append(r.planes, len(r.indices[b.file]))
		r.indices[b.file] = append(r.indices[b.file], b.index)
	}
	if offset, aligned := s.tiles[0].grid.Offset(t.grid); aligned {
		r.lattice, r.shift = s.tiles[0].grid, [2]int{offset.X, offset.Y}
	}
	var err error
	if r.transform, err = crs.NewTransform(crs.CRS(t.grid.CRS), s.model); err != nil {
		return nil, message.Inputf("%s: %w. Correct its CRS", t.paths[0], err)
	}
	for _, path := range t.paths {
		f, err := raster.Open(path)
		if err != nil {
			r.close()
			return nil, err
		}
		for _, code := range s.missing {
			f.Missing = append(f.Missing, float32(code))
		}
		r.files = append(r.files, f)
	}
	return r, nil
}

func (r *tileReader) close() {
	if r == nil {
		return
	}
	for _, f := range r.files {
		f.Close()
	}
	r.transform.Close()
}

func (r *tileReader) read(p *piece) (err error) {
	w, size := p.window, raster.Cells(p.window)
	for i, f := range r.files {
		if len(r.indices[i]) > 0 {
			if r.buffers[i], err = f.ReadBands(w, r.indices[i], r.buffers[i]); err != nil {
				return err
			}
		}
	}
	planes := make([][]float32, len(r.bands))
	for j, b := range r.bands {
		planes[j] = r.buffers[b.file][r.planes[j]*size:][:size]
	}
	cells, err := r.screenShots(p, cellsWithValues(planes))
	if err != nil {
		return err
	}
	p.sites, p.load = len(cells), loadOf(w, cells)
	p.x, p.y, p.values = make([]float64, p.sites), make([]float64, p.sites), make([]float32, p.sites*len(planes))
	for k, cell := range cells {
		p.x[k], p.y[k] = r.lattice.Center(r.shift[0]+w.Min.X+cell%w.Dx(), r.shift[1]+w.Min.Y+cell/w.Dx())
		for j, plane := range planes {
			p.values[k*len(planes)+j] = plane[cell]
		}
	}
	r.transform.Apply(p.x, p.y)
	if slices.ContainsFunc(p.x, math.IsNaN) {
		return message.Inputf("%s: some of its cells have no place in the model's CRS. Correct its CRS", r.paths[0])
	}
	roundToMicrons(p.x)
	roundToMicrons(p.y)
	return nil
}

func cellsWithValues(planes [][]float32) []int {
	has := make([]bool, len(planes[0]))
	for _, plane := range planes {
		for i, v := range plane {
			if !observations.Missing(v) {
				has[i] = true
			}
		}
	}
	var cells []int
	for i, ok := range has {
		if ok {
			cells = append(cells, i)
		}
	}
	return cells
}

// windowsOf cuts a raster into windows that follow its blocks and hold some millions of values in so many bands.
func windowsOf(f *raster.File, bands int) []raster.Window {
	const values, leastCells = 1 << 22, 1 << 12
	cells := max(values/bands, leastCells)
	block := f.BlockSize()
	width, height := min(max(block.X, 1), f.Grid.Width, cells), min(max(block.Y, 1), f.Grid.Height)
	if width < 256 {
		width *= 256 / width
	}
	if rows := max(1, cells/width); height > 4*rows {
		height = rows
	} else {
		height *= max(1, min(rows, 256)/height)
	}
	return raster.Tiles(f.Grid.All(), width, height)
}

// blocksOf cuts one of those windows into the blocks in which the file stores it.
func blocksOf(f *raster.File, w raster.Window) []raster.Window {
	const least = 32
	block := f.BlockSize()
	return raster.Tiles(w, max(block.X, least), max(block.Y, least))
}

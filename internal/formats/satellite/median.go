package satellite

import (
	"image"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

// A look is what one scene shows of one pixel. These two limits keep memory and file handles from growing with the
// number of scenes.
const (
	maxLooks      = 1 << 22 // held at once, at 12 bytes each
	maxOpenScenes = 16
)

// Read returns a window of the three indices, one plane after another, and what each pixel shows.
// The indices are NaN wherever that is not the ground.
func (c *Composite) Read(w raster.Window) (indices []float32, sky []Sky, err error) {
	if !c.slowToDecode {
		return c.readOnce(w)
	}
	out := newMedians(w)
	err = c.readByBlocks(out)
	return out.indices, out.sky, err
}

// readOnce is Read for a window whose cells will not be asked for again.
func (c *Composite) readOnce(w raster.Window) (indices []float32, sky []Sky, err error) {
	if len(c.scenes) == 1 {
		return c.scenes[0].read(w)
	}
	out := newMedians(w)
	err = c.readPart(w, out)
	return out.indices, out.sky, err
}

// medians is a window of the composite, which is filled in part by part.
type medians struct {
	window  raster.Window
	indices []float32
	sky     []Sky
}

func newMedians(w raster.Window) *medians {
	cells := raster.Cells(w)
	return &medians{w, slices.Repeat([]float32{nan}, indexCount*cells), slices.Repeat([]Sky{Fill}, cells)}
}

// readPart fills in a part of the result. It halves the part until all its looks fit in memory.
func (c *Composite) readPart(part raster.Window, out *medians) error {
	covering := slices.DeleteFunc(slices.Clone(c.scenes), func(s *placedScene) bool { return !s.reach.Overlaps(part) })
	if len(covering)*raster.Cells(part) > maxLooks && raster.Cells(part) > 1 {
		for _, half := range halves(part) {
			if err := c.readPart(half, out); err != nil {
				return err
			}
		}
		return nil
	}
	stack := newLookStack(part, len(covering))
	centers := map[crs.CRS][2][]float64{}
	for _, s := range covering {
		c.makeRoomFor(s, part)
		if err := c.addScene(stack, s, centers); err != nil {
			return err
		}
	}
	stack.writeMedians(out)
	return nil
}

func (c *Composite) addScene(stack *lookStack, s *placedScene, centers map[crs.CRS][2][]float64) error {
	if s.aligned {
		return stack.addAligned(s)
	}
	if err := c.project(stack.window, crs.CRS(s.grid.CRS), centers); err != nil {
		return err
	}
	return stack.addResampled(s, centers[crs.CRS(s.grid.CRS)])
}

// halves cuts a window across its longer side, on a power of two, since the scenes' files are tiled that way.
func halves(w raster.Window) []raster.Window {
	side := 1
	for 2*side < max(w.Dx(), w.Dy()) {
		side *= 2
	}
	if w.Dx() >= w.Dy() {
		return raster.Tiles(w, side, w.Dy())
	}
	return raster.Tiles(w, w.Dx(), side)
}

// makeRoomFor closes a scene if too many are open for another to be opened. It prefers one that the part does not
// need, and else takes the last: scenes are read in order, so those before it then stay open for the next part.
func (c *Composite) makeRoomFor(next *placedScene, part raster.Window) {
	open := c.openScenes()
	if next.isOpen() || len(open) < maxOpenScenes {
		return
	}
	unneeded := slices.IndexFunc(open, func(s *placedScene) bool { return !s.reach.Overlaps(part) })
	if unneeded < 0 {
		unneeded = len(open) - 1
	}
	open[unneeded].close()
}

func (c *Composite) openScenes() []*placedScene {
	return slices.DeleteFunc(slices.Clone(c.scenes), func(s *placedScene) bool { return !s.isOpen() })
}

// project adds the x and y of a part's cell centres in another CRS to centers, unless they are there.
func (c *Composite) project(part raster.Window, system crs.CRS, centers map[crs.CRS][2][]float64) error {
	if _, known := centers[system]; known {
		return nil
	}
	if c.transforms[system] == nil {
		transform, err := crs.NewTransform(crs.CRS(c.Grid.CRS), system)
		if err != nil {
			return err
		}
		c.transforms[system] = transform
	}
	x, y := c.Grid.Centers(part)
	c.transforms[system].Apply(x, y)
	centers[system] = [2][]float64{x, y}
	return nil
}

// A lookStack gathers the best looks at each cell of a window, one for each pass.
type lookStack struct {
	window raster.Window
	depth  int       // the most looks that a cell can get
	looks  []float32 // cells × indices × depth
	count  []int32   // how many each cell has
	pass   []int32   // the last that gave it one
	sky    []Sky     // of its looks, or why it has none
}

func newLookStack(w raster.Window, depth int) *lookStack {
	cells := raster.Cells(w)
	return &lookStack{
		window: w, depth: depth,
		looks: make([]float32, cells*indexCount*depth),
		count: make([]int32, cells), pass: make([]int32, cells), sky: slices.Repeat([]Sky{Fill}, cells),
	}
}

// offsetIn returns the place of a cell among a window's cells, which run row by row.
func offsetIn(w raster.Window, column, row int) int { return (row-w.Min.Y)*w.Dx() + column - w.Min.X }

// add gives a cell the look at one place of what a scene's read returned. A clear look displaces shaded ones.
func (l *lookStack) add(cell int, pass int32, indices []float32, sky []Sky, at int) {
	switch kind := sky[at]; {
	case !kind.Shows() && l.count[cell] == 0:
		l.sky[cell] = max(l.sky[cell], kind)
		return
	case kind < l.sky[cell]:
		l.sky[cell], l.count[cell] = kind, 0
	case kind > l.sky[cell] || pass == l.pass[cell]:
		return
	}
	for k := range indexCount {
		l.looks[(cell*indexCount+k)*l.depth+int(l.count[cell])] = indices[k*len(sky)+at]
	}
	l.count[cell]++
	l.pass[cell] = pass
}

func (l *lookStack) addAligned(s *placedScene) error {
	shared := l.window.Intersect(s.reach)
	indices, sky, err := s.read(shared.Sub(s.reach.Min))
	if err != nil {
		return err
	}
	for row := shared.Min.Y; row < shared.Max.Y; row++ {
		for column := shared.Min.X; column < shared.Max.X; column++ {
			l.add(offsetIn(l.window, column, row), s.pass, indices, sky, offsetIn(shared, column, row))
		}
	}
	return nil
}

// addResampled gives each cell the look of the scene's cell that holds its centre, which is given in the scene's CRS.
// A long strip lies aslant in another UTM zone, so it is read in short pieces, whose boxes hold little else.
func (l *lookStack) addResampled(s *placedScene, centers [2][]float64) error {
	const side = 512
	type source struct {
		cell int
		at   image.Point
	}
	var sources []source
	for _, piece := range raster.Tiles(l.window.Intersect(s.reach), side, side) {
		var needed raster.Window
		sources = sources[:0]
		for row := piece.Min.Y; row < piece.Max.Y; row++ {
			for column := piece.Min.X; column < piece.Max.X; column++ {
				cell := offsetIn(l.window, column, row)
				if x, y, ok := s.grid.Cell(centers[0][cell], centers[1][cell]); ok {
					sources, needed = append(sources, source{cell, image.Pt(x, y)}), needed.Union(image.Rect(x, y, x+1, y+1))
				}
			}
		}
		indices, sky, err := s.read(needed)
		if err != nil {
			return err
		}
		for _, from := range sources {
			l.add(from.cell, s.pass, indices, sky, offsetIn(needed, from.at.X, from.at.Y))
		}
	}
	return nil
}

func (l *lookStack) writeMedians(out *medians) {
	for cell, n := range l.count {
		at := offsetIn(out.window, l.window.Min.X+cell%l.window.Dx(), l.window.Min.Y+cell/l.window.Dx())
		out.sky[at] = l.sky[cell]
		if n == 0 {
			continue
		}
		for k := range indexCount {
			looks := l.looks[(cell*indexCount+k)*l.depth:][:n]
			slices.Sort(looks)
			out.indices[k*len(out.sky)+at] = (looks[(n-1)/2] + looks[n/2]) / 2
		}
	}
}

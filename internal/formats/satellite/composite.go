package satellite

import (
	"errors"
	"fmt"
	"image"
	"math"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// A Composite is the tasseled cap of one or more scenes of one family. Each index of a pixel is the median over the
// passes that show its ground. It belongs to one goroutine at a time.
type Composite struct {
	// Grid continues the cells of the first scene until they cover all the others.
	Grid raster.Grid
	// Log holds what the user should know of the scenes.
	Log message.Log

	scenes     []*placedScene // in the order of their passes
	passes     int
	transforms map[crs.CRS]*crs.Transform // from the grid's CRS to those of scenes in other zones

	slowToDecode bool        // some scene is in JPEG 2000
	anchor       image.Point // the first cell of the scene whose grid is continued
	blocks       []*medians  // kept only if slowToDecode, the most recently used last
}

// A placedScene is a scene with its place on a composite's grid.
type placedScene struct {
	*scene
	reach   raster.Window // the composite's cells that it may cover
	aligned bool          // its cells are exactly those of reach
	pass    int32         // counts from 1
}

// Open checks the scenes that the paths stand for. A path is a scene's folder, its archive, one of its files, or a
// folder that holds such things.
func Open(paths ...string) (*Composite, error) {
	c := &Composite{transforms: map[crs.CRS]*crs.Transform{}}
	products, err := findProducts(paths, &c.Log)
	if err != nil {
		return nil, err
	}
	if len(products) == 0 {
		return nil, errors.New("a composite needs a scene")
	}
	if err := checkAlike(products, &c.Log); err != nil {
		return nil, err
	}
	var faults message.Faults
	for _, p := range products {
		if s, err := checkScene(p, &c.Log); faults.Add(err) {
			c.scenes = append(c.scenes, &placedScene{scene: s})
			c.slowToDecode = c.slowToDecode || isJPEG2000(p.bands[0])
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	first := c.scenes[0].scene
	c.passes = sortByPass(c.scenes)
	return c, c.layOut(first)
}

// Files returns the files on disk that the scenes at the paths are read from, without opening their bands.
func Files(paths ...string) ([]string, error) {
	products, err := findProducts(paths, &message.Log{})
	return filesOf(products), err
}

func filesOf(products []*product) (files []string) {
	for _, p := range products {
		files = append(files, p.files()...)
	}
	return slices.Compact(files) // an archive may hold several scenes
}

// checkAlike refuses scenes whose indices cannot be compared.
func checkAlike(products []*product, log *message.Log) error {
	first := products[0]
	for _, p := range products {
		if p.family != first.family {
			return message.Inputf("%s: is a scene of %s, and %s one of %s. Their tasseled caps have different "+
				"coefficients, so one median cannot mix them. Keep one family, or use HLS, which puts Landsat and "+
				"Sentinel-2 on one scale, or run sfmap tasseled-cap for each family and give the results as rasters",
				p.path, p.family.name, first.path, first.family.name)
		}
	}
	otherLevel := func(p *product) bool { return p.topOfAtmosphere != first.topOfAtmosphere }
	if i := slices.IndexFunc(products, otherLevel); i > 0 {
		log.Warnf("%s is of %s, and %s of %s. Reflectance at the top of the atmosphere differs from that at the "+
			"surface, so the composite will show seams. Use scenes of one level",
			products[i].path, products[i].kind, first.path, first.kind)
	}
	return nil
}

// PreferCRS moves the grid onto the cells of a scene that is in the given CRS, if any is.
// A map in that CRS then reads those scenes without resampling.
func (c *Composite) PreferCRS(system crs.CRS) error {
	if crs.CRS(c.Grid.CRS).Equal(system) {
		return nil
	}
	for _, s := range c.scenes {
		if crs.CRS(s.grid.CRS).Equal(system) {
			c.Close()
			return c.layOut(s.scene)
		}
	}
	return nil
}

// layOut extends one scene's grid over all the scenes, and places each on it.
func (c *Composite) layOut(anchor *scene) error {
	var all raster.Window
	for _, s := range c.scenes {
		start, aligned := anchor.grid.Offset(s.grid)
		s.aligned, s.reach = aligned, s.grid.All().Add(start)
		if !aligned {
			var ok bool
			s.reach, ok = reachOn(anchor.grid, s.grid)
			if !ok {
				return message.Inputf("%s: cannot be placed on the grid of %s: its CRS is %s, and that one's %s. "+
					"Give scenes of one region, with the CRS that they came with",
					s.product.path, anchor.product.path, crs.CRS(s.grid.CRS).Name(), crs.CRS(anchor.grid.CRS).Name())
			}
		}
		all = all.Union(s.reach)
	}
	c.Grid, c.anchor = anchor.grid.Crop(all), image.Point{}.Sub(all.Min)
	for _, s := range c.scenes {
		s.reach = s.reach.Sub(all.Min)
	}
	return nil
}

// reachOn returns the cells of a grid, continued without end, that another grid may cover. It fails for one so far
// away that the grid's projection no longer holds there.
func reachOn(grid, other raster.Grid) (w raster.Window, ok bool) {
	box, err := crs.Box(other.Bounds()).Convert(crs.CRS(other.CRS), crs.CRS(grid.CRS))
	if err != nil || box.Empty() || (grid.CRS == "") != (other.CRS == "") {
		return w, false
	}
	back, err := box.Convert(crs.CRS(grid.CRS), crs.CRS(other.CRS))
	if err != nil || !back.Holds(crs.Box(other.Bounds()).Center()) {
		return w, false
	}
	columns, rows := make([]float64, 4), make([]float64, 4)
	for i := range 4 {
		columns[i], rows[i] = grid.Position(box[i%2*2], box[1+i/2*2])
	}
	const farthest = 250_000 // cells, which is 5,000 km of Sentinel-2
	cells := crs.Bounds(columns, rows)
	if !(max(-cells[0], -cells[1], cells[2], cells[3]) < farthest) {
		return w, false
	}
	first := image.Pt(int(math.Floor(cells[0])), int(math.Floor(cells[1])))
	return raster.Window{Min: first, Max: image.Pt(int(math.Ceil(cells[2])), int(math.Ceil(cells[3])))}, true
}

// Description names the satellite, the product and the dates.
func (c *Composite) Description() string {
	var kinds, dates []string
	for _, s := range c.scenes {
		kinds = append(kinds, s.product.kind)
		if s.product.date != "" {
			dates = append(dates, s.product.date)
		}
	}
	slices.Sort(kinds)
	text := c.scenes[0].product.family.name + ", " + strings.Join(slices.Compact(kinds), " and ")
	switch n := len(c.scenes); {
	case c.passes == 1 && n > 1:
		text = fmt.Sprintf("one pass in %d scenes of %s", n, text)
	case c.passes < n:
		text = fmt.Sprintf("the median of %d passes in %d scenes of %s", c.passes, n, text)
	case n > 1:
		text = fmt.Sprintf("the median of %d scenes of %s", n, text)
	}
	if len(dates) == 0 {
		return text
	}
	return text + ", " + strings.Join(slices.Compact([]string{slices.Min(dates), slices.Max(dates)}), " to ")
}

// Files returns the files on disk that the composite is read from.
func (c *Composite) Files() []string {
	var products []*product
	for _, s := range c.scenes {
		products = append(products, s.product)
	}
	return filesOf(products)
}

// Close closes the scenes' files.
func (c *Composite) Close() {
	for _, s := range c.scenes {
		s.close()
	}
	for _, t := range c.transforms {
		t.Close()
	}
	clear(c.transforms)
	c.blocks = nil
}

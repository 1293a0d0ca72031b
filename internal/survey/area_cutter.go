package survey

import "sfmap/raster"

// A Cutter cuts an area's ground for several workers, each of which opens the files when it first needs them.
type Cutter struct {
	area    *Area
	path    string
	readers []*AreaReader
	classes []*classReader
}

// NewCutter prepares for so many workers. classes names a raster by whose cells the ground is cut too, or is empty.
func (a *Area) NewCutter(workers int, classes string) *Cutter {
	return &Cutter{a, classes, make([]*AreaReader, workers), make([]*classReader, workers)}
}

// Cut reads a window's ground. No two calls at a time may have the same worker.
func (c *Cutter) Cut(worker int, w raster.Window) (_ *Ground, err error) {
	if c.readers[worker] == nil {
		if c.readers[worker], err = c.area.Open(); err != nil {
			return nil, err
		}
	}
	if c.classes[worker] == nil && c.path != "" {
		if c.classes[worker], err = c.area.openClasses(c.path, ""); err != nil {
			return nil, err
		}
	}
	return c.readers[worker].cut(w, c.classes[worker])
}

// Close closes the files.
func (c *Cutter) Close() {
	for worker, r := range c.readers {
		if r != nil {
			r.Close()
		}
		if classes := c.classes[worker]; classes != nil {
			classes.Close()
		}
	}
}

package crs

import "fmt"

// A Projector transforms batches of points. It keeps the way between the last two systems, which takes
// milliseconds to find. The zero value is ready, and belongs to one goroutine at a time.
type Projector struct {
	from, to  CRS
	transform *Transform
}

// Project transforms points in place, as a Transform does. The systems may be any text that Parse takes.
func (p *Projector) Project(from, to CRS, x, y []float64) error {
	if len(x) != len(y) {
		return fmt.Errorf("the points have %d x and %d y", len(x), len(y))
	}
	if p.transform == nil || from != p.from || to != p.to {
		p.Close()
		source, err := Parse(string(from))
		if err != nil {
			return err
		}
		if p.transform, err = NewTransform(source, to); err != nil {
			return err
		}
		p.from, p.to = from, to
	}
	p.transform.Apply(x, y)
	return nil
}

// Close frees what the Projector holds.
func (p *Projector) Close() {
	if p.transform != nil {
		p.transform.Close()
		p.transform = nil
	}
}

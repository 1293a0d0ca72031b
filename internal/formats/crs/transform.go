package crs

import (
	"fmt"

	"sfmap/internal/formats/gdal"
)

// A Transform takes points from one system to another. It belongs to one goroutine at a time.
type Transform struct {
	proj  *gdal.Transformation
	scale float64 // used where the systems differ in their unit at most
}

// NewTransform finds the way between two systems. If either is unknown, they are taken to be the same.
func NewTransform(from, to CRS) (*Transform, error) {
	if from == "" || to == "" || from.Equal(to) {
		return &Transform{scale: 1}, nil
	}
	if differInUnitOnly(from, to) {
		return &Transform{scale: from.Unit() / to.Unit()}, nil
	}
	t := &Transform{}
	err := withBoth(from, to, func(a, b gdal.SpatialRef) (err error) {
		t.proj, err = gdal.NewTransformation(a, b)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("there is no way from %s to %s", from.Name(), to.Name())
	}
	return t, nil
}

func differInUnitOnly(from, to CRS) bool {
	if from.Geographic() || to.Geographic() || from.Unit() == to.Unit() {
		return false
	}
	a, errA := from.InMetres()
	b, errB := to.InMetres()
	return errA == nil && errB == nil && a.Equal(b)
}

// Identity reports whether Apply changes nothing.
func (t *Transform) Identity() bool { return t.scale == 1 }

// Apply transforms points in place. One that has no place in the target becomes NaN.
func (t *Transform) Apply(x, y []float64) {
	switch {
	case t.proj != nil:
		t.proj.Apply(x, y)
	case !t.Identity():
		for i := range x {
			x[i] *= t.scale
			y[i] *= t.scale
		}
	}
}

// Close frees the transform.
func (t *Transform) Close() {
	if t.proj != nil {
		t.proj.Close()
		t.proj = nil
	}
}

// Convert transforms points in place, as a Transform does.
func Convert(from, to CRS, x, y []float64) error {
	t, err := NewTransform(from, to)
	if err != nil {
		return err
	}
	defer t.Close()
	t.Apply(x, y)
	return nil
}

package vector

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

// cells is a grid whose cells are the unit squares.
type cells struct{}

func (cells) Position(x, y float64) (column, row float64) { return x, y }

func polygon(rings ...[]float64) part {
	var out []Ring
	for _, xy := range rings {
		var r Ring
		for i := 0; i <= len(xy); i += 2 {
			r.X, r.Y = append(r.X, xy[i%len(xy)]), append(r.Y, xy[i%len(xy)+1])
		}
		out = append(out, r)
	}
	return newPart(out...)
}

// star returns a simple ring around a centre, whose radius varies between near and far.
func star(rng *rand.Rand, x, y, near, far float64) []float64 {
	var xy []float64
	n, direction := 8+rng.IntN(20), float64(2*rng.IntN(2)-1)
	for i := range n {
		sin, cos := math.Sincos(direction * 2 * math.Pi * float64(i) / float64(n))
		radius := near + (far-near)*rng.Float64()
		xy = append(xy, x+radius*cos, y+radius*sin)
	}
	return xy
}

func (p part) sql() string {
	var rings []string
	for _, r := range p.Rings {
		var vertices []string
		for i := range r.X {
			vertices = append(vertices, fmt.Sprint(r.X[i], " ", r.Y[i]))
		}
		rings = append(rings, "("+strings.Join(vertices, ",")+")")
	}
	return "ST_GeomFromText('POLYGON(" + strings.Join(rings, ",") + ")')"
}

// The shape has a hole and a second part that overlaps the first. It is cut by another shape, and by the window.
func TestSharesAgreeWithGEOS(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("none.csv", "a,b\n1,2\n")
	w := image.Rect(1, 2, 9, 10)
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 1))
		shape := Shape{polygon(star(rng, 4, 5, 2, 5), star(rng, 4, 5, 0.3, 1.5)), polygon(star(rng, 6.5, 6.5, 0.5, 4))}
		mask := polygon(star(rng, 5, 5, 2.5, 6))
		query := fmt.Sprintf(`WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 63)
			SELECT coalesce(ST_Area(ST_Intersection(ST_Intersection(ST_Union(%s, %s), %s),
			BuildMbr(1 + i %% 8, 2 + i / 8, 2 + i %% 8, 3 + i / 8))), 0.0) AS share FROM n`,
			shape[0].sql(), shape[1].sql(), mask.sql())
		want := strings.Fields(d.Run("ogr2ogr -f CSV /vsistdout/ none.csv -dialect SQLite -sql", query))[1:]
		got := sharesOfCells(w, shape.Outline(cells{}, w), Shape{mask}.Outline(cells{}, w.Inset(-3)))
		if len(want) != len(got) {
			t.Fatalf("GEOS gave %v", want)
		}
		for i := range got {
			if share, err := strconv.ParseFloat(want[i], 64); err != nil || math.Abs(got[i]-share) > 1e-8 {
				t.Errorf("seed %d, cell %d: got %v, want %s", seed, i, got[i], want[i])
			}
		}
	}
}

func TestSharesOfAwkwardShapes(t *testing.T) {
	w := image.Rect(0, 0, 2, 2)
	square := polygon([]float64{0, 0, 2, 0, 2, 1, 0, 1})
	for name, c := range map[string]struct {
		shape Shape
		want  string
	}{
		"on the cells' edges": {Shape{square}, "[1 1 0 0]"},
		"given twice":         {Shape{square, square}, "[1 1 0 0]"},
		"within a cell":       {Shape{polygon([]float64{1.25, 1.25, 1.5, 1.25, 1.5, 1.5, 1.25, 1.5})}, "[0 0 0 0.0625]"},
		"a bow tie":           {Shape{polygon([]float64{0, 0, 2, 1, 2, 0, 0, 1})}, "[0.5 0.5 0 0]"},
		"far larger":          {Shape{polygon([]float64{-1e12, -1e12, 1e12, -1e12, 0, 1e12})}, "[1 1 1 1]"},
		"without an area":     {Shape{polygon([]float64{0, 0, 2, 2})}, "[0 0 0 0]"},
		"not a number":        {Shape{polygon([]float64{0, 0, math.NaN(), 2, 2, 0})}, "[0 0 0 0]"},
	} {
		if got := fmt.Sprint(sharesOfCells(w, c.shape.Outline(cells{}, w))); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func sharesOfCells(w image.Rectangle, outlines ...*Outline) []float64 {
	lines := func(from, to int) (all []float64) {
		for i := from; i <= to; i++ {
			all = append(all, float64(i))
		}
		return all
	}
	return Shares(lines(w.Min.X, w.Max.X), lines(w.Min.Y, w.Max.Y), outlines...)
}

func TestSharesOfAnUnevenMesh(t *testing.T) {
	w := image.Rect(0, 0, 2, 2)
	triangle := Shape{polygon([]float64{0, 0, 2, 0, 0, 2})}.Outline(cells{}, w)
	got := Shares([]float64{0, 1.5, 2}, []float64{0, 0.5, 1, 2}, triangle)
	for i, want := range []float64{1, 0.5, 5.0 / 6, 0, 1.0 / 3, 0} {
		if math.Abs(got[i]-want) > 1e-12 {
			t.Errorf("rectangle %d has the share %v, want %v", i, got[i], want)
		}
	}
}

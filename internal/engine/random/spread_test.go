package random

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestASpreadSampleKeepsItsChancesAndSpreads(t *testing.T) {
	const points, n, repeats = 60, 12, 4000
	line, sizes := make([]float32, points), make([]float64, points)
	for i := range line {
		line[i], sizes[i] = float32(i), 1+float64(i%3)
	}
	sizes[7] = 100
	chances := Chances(sizes, n)
	if chances[7] != 1 || math.Abs(floats.Sum(chances)-n) > 1e-9 || math.Abs(chances[2]/chances[0]-3) > 1e-9 {
		t.Fatalf("%.3f", chances)
	}
	rng, drawn, squares := New(1), make([]float64, points), 0.0
	for range repeats {
		sample, surplus := rng.Spread(line, chances), -floats.Sum(chances[:points/2])
		if len(sample) != n {
			t.Fatalf("%d were drawn", len(sample))
		}
		for _, i := range sample {
			if drawn[i] += 1.0 / repeats; i < points/2 {
				surplus++
			}
		}
		squares += surplus * surplus / repeats
	}
	for i, p := range chances {
		if math.Abs(drawn[i]-p) > 4*math.Sqrt(p*(1-p)/repeats)+1e-9 {
			t.Errorf("point %d has a chance of %.3f, and was drawn %.3f of the time", i, p, drawn[i])
		}
	}
	// A sample that did not spread would have a variance of about n/4 · (1 − n/points), which is 2.4.
	if squares > 0.6 {
		t.Errorf("the number in one half has a variance of %.2f", squares)
	}
}

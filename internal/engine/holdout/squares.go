package holdout

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

// MinPlaces is the fewest places that are held out in Squares.
const MinPlaces = 20

// SquareFolds is the number of folds into which Squares are dealt.
const SquareFolds = 5

// Squares are blocks of ground, dealt into folds by a knight's move, so that no two of a fold touch.
type Squares struct{ West, South, Side float64 }

func (b Squares) cell(x, y float64) [2]int {
	return [2]int{int(math.Floor((x - b.West) / b.Side)), int(math.Floor((y - b.South) / b.Side))}
}

// Fold returns the fold of a place.
func (b Squares) Fold(x, y float64) int {
	c := b.cell(x, y)
	return ((c[0]+2*c[1])%SquareFolds + SquareFolds) % SquareFolds
}

// Deal returns each place's block, numbered as they come, and its fold. It also counts the blocks.
func (b Squares) Deal(x, y []float64) (blockOf, foldOf []int, count int) {
	numbers := map[[2]int]int{}
	for i := range x {
		c := b.cell(x[i], y[i])
		if _, known := numbers[c]; !known {
			numbers[c] = len(numbers)
		}
		blockOf, foldOf = append(blockOf, numbers[c]), append(foldOf, b.Fold(x[i], y[i]))
	}
	return blockOf, foldOf, len(numbers)
}

// ChooseSquares sizes the blocks so that held-out sites lie about as far from the remaining LiDAR as the ground
// around the sites lies from all of it (Linnenbrink, Milà, Ludwig and Meyer 2024). Sites held out at random have
// close neighbours, and would flatter both parts. The ground is the sites' bounding box with a margin, and not the
// map's extent, so that the fit does not depend on what is mapped.
//
// It reports false if no size leaves enough sites outside every fold.
func ChooseSquares(allX, allY []float64, rng random.Stream) (best Squares, ok bool) {
	const (
		mostSites, probes = 3000, 300
		margin, growth    = 0.05, 1.3
		wantedBlocks      = 10 // fewer would make the weights and the copula hang on one or two of them
	)
	if len(allX) < MinPlaces {
		return best, false
	}
	kept := rng.Sample(dataset.Rows(0, len(allX)), mostSites)
	x, y := dataset.Pick(allX, 1, kept), dataset.Pick(allY, 1, kept)
	west, south := slices.Min(x), slices.Min(y)
	width, height := slices.Max(x)-west, slices.Max(y)-south
	rim := margin * math.Hypot(width, height)

	nearest := func(px, py float64, foldOf []int, fold int) float64 {
		least := math.Inf(1)
		for i := range x {
			if square := (x[i]-px)*(x[i]-px) + (y[i]-py)*(y[i]-py); square < least && foldOf[i] != fold {
				least = square
			}
		}
		return math.Sqrt(least)
	}
	var ground []float64
	for none := make([]int, len(x)); len(ground) < probes; {
		px, py := west-rim+(width+2*rim)*rng.Float64(), south-rim+(height+2*rim)*rng.Float64()
		ground = append(ground, nearest(px, py, none, -1))
	}
	slices.Sort(ground)

	// Distances are compared rank by rank on the scale of their roots, so that neither end decides alone.
	probed, least := rng.Sample(dataset.Rows(0, len(x)), probes), math.Inf(1)
	for side := max(width, height) / 2; side > 1e-3; side /= growth {
		b := Squares{west - side/7, south - side/7, side} // the offset keeps the edges off a raster's cell centres
		_, foldOf, count := b.Deal(x, y)
		if count < min(wantedBlocks, len(x)/2) || !balanced(foldOf) {
			continue
		}
		if 10*count > 9*len(x) && !math.IsInf(least, 1) {
			break // the squares hold a site each, and smaller ones would hold the same
		}
		var held []float64
		for _, i := range probed {
			held = append(held, nearest(x[i], y[i], foldOf, foldOf[i]))
		}
		slices.Sort(held)
		var mismatch, excess float64
		for i, distance := range held {
			difference := math.Sqrt(distance) - math.Sqrt(ground[i*probes/len(held)])
			mismatch, excess = mismatch+math.Abs(difference), excess+difference
		}
		if mismatch < least {
			best, least = b, mismatch
		} else if excess < 0 {
			break // smaller blocks would only leave the sites nearer still
		}
	}
	return best, !math.IsInf(least, 1)
}

// balanced reports whether no fold holds most of the places.
func balanced(foldOf []int) bool {
	var counts [SquareFolds]int
	for _, fold := range foldOf {
		counts[fold]++
	}
	return 2*slices.Max(counts[:]) <= len(foldOf)
}

// SpatialFolds returns each place's fold of Squares. Places that are too few or too close together for that each get a
// fold of their own.
func SpatialFolds(x, y []float64, seed uint64) []int {
	squares, ok := ChooseSquares(x, y, random.New(seed, foldStream))
	if !ok {
		return dataset.Rows(0, len(x))
	}
	_, folds, _ := squares.Deal(x, y)
	return folds
}

package blend

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/parallel"
)

// treeRows is the most rows that one tree learns from. More would only be pruned away, or cost time.
const treeRows = 10000

// A foldedForest is a forest in which tree t has not seen the rows of fold t modulo the number of folds.
// The trees that left a fold out predict it, so cross-validation needs no forests of its own.
type foldedForest struct {
	*forest.Forest
	features []float32
	folds    int
	sizes    []int // ascending: the sizes at which a node may be left as a leaf
}

// growInFolds grows a forest on rows that lie in the given folds. At least two folds must have rows.
func growInFolds(ctx context.Context, t forest.Training, foldOf []int, folds int, sizes []int, pool *parallel.Pool) (*foldedForest, error) {
	others := make([][]uint16, folds)
	for row, own := range foldOf {
		for fold := range others {
			if fold != own {
				others[fold] = append(others[fold], uint16(row))
			}
		}
	}
	t.Rows, t.Smallest = func(tree int) []uint16 { return others[tree%folds] }, sizes[0]
	grown, err := forest.Grow(ctx, t, pool)
	return &foldedForest{grown, t.Features, folds, sizes}, err
}

// tested is a target of a forest with its trials. Trial i is of the forest's training row rows[i].
type tested struct {
	target *forest.Target
	rows   []int
	trials []*trial
}

// tune returns the forest pruned to the size of leaf whose held-out CRPS is least, and gives the trials their
// predictions at that size.
func (f *foldedForest) tune(targets []tested, pool *parallel.Pool) *forest.Forest {
	const mostJudges = 3 // of many targets, a few settle the size as well as all
	judges := make([]tested, min(len(targets), mostJudges))
	for i := range judges {
		judges[i] = targets[(2*i+1)*len(targets)/(2*len(judges))]
	}
	losses := make([]float64, len(f.sizes))
	for k, size := range f.sizes {
		f.predictHeldOut(size, judges, pool)
		for _, judge := range judges {
			sum := math.SmallestNonzeroFloat64
			for _, t := range judge.trials {
				sum += t.trees.loss(t.observed)
			}
			losses[k] += math.Log(sum)
		}
	}
	size := f.sizes[floats.MinIdx(losses)]
	f.predictHeldOut(size, targets, pool)
	return f.Pruned(size, func(int) bool { return true })
}

// predictHeldOut sets each trial's forest curve from the trees that left its fold out, pruned to a size.
func (f *foldedForest) predictHeldOut(size int, targets []tested, pool *parallel.Pool) {
	pool.Do(f.folds, func(fold, _ int) {
		reader := f.Pruned(size, func(tree int) bool { return tree%f.folds == fold }).NewReader()
		var rows []int
		placeOf := map[int]int{}
		for _, target := range targets {
			for i, t := range target.trials {
				if _, known := placeOf[target.rows[i]]; t.fold == fold && !known {
					placeOf[target.rows[i]], rows = len(rows), append(rows, target.rows[i])
				}
			}
		}
		reader.Locate(dataset.Pick(f.features, f.Features(), rows))
		for _, target := range targets {
			for i, t := range target.trials {
				if t.fold == fold {
					reader.Quantiles(t.trees[:], knotLevels, placeOf[target.rows[i]], target.target)
				}
			}
		}
	})
}

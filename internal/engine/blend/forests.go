package blend

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/host/parallel"
)

// treeRows is the most rows that one tree learns from. More would cost time, and gain little.
const treeRows = 10000

// A forestPlan is a forest to be grown, with the folds in which it is tested first.
type forestPlan struct {
	forest.Training
	foldOf []int // by row; at least two folds have some
	folds  int
	sizes  []int // ascending: the sizes at which a node may be left as a leaf
}

// tested is a target of a forest with its trials. Trial i is of the forest's training row rows[i].
type tested struct {
	target *forest.Target
	rows   []int
	trials []*trial
}

// grow returns the forest with the size of leaf that does best on held-out rows, and gives the trials their held-out
// predictions at that size.
//
// One forest serves all folds and sizes: its tree t has not seen fold t modulo the number of folds, and can be pruned.
// The forest that is returned is then grown on all rows.
func (p forestPlan) grow(ctx context.Context, targets []tested, pool *parallel.Pool) (*forest.Forest, error) {
	others := make([][]uint16, p.folds)
	for row, own := range p.foldOf {
		for fold := range others {
			if fold != own {
				others[fold] = append(others[fold], uint16(row))
			}
		}
	}
	inFolds := p.Training
	inFolds.Rows, inFolds.Smallest = func(tree int) []uint16 { return others[tree%p.folds] }, p.sizes[0]
	folded, err := forest.Grow(ctx, inFolds, pool)
	if err != nil {
		return nil, err
	}
	p.Smallest = p.bestSize(folded, targets, pool)
	p.predictHeldOut(folded, p.Smallest, targets, pool)
	return forest.Grow(ctx, p.Training, pool)
}

// bestSize returns the size of leaf whose held-out CRPS is least. A fold has few trees, whose noise larger leaves
// smooth away but the whole forest does not have, so each doubling must gain a little to be taken.
func (p *forestPlan) bestSize(folded *forest.Forest, targets []tested, pool *parallel.Pool) int {
	const (
		mostJudges = 3 // of many targets, a few settle the size as well as all
		leastGain  = 0.004
	)
	judges := make([]tested, min(len(targets), mostJudges))
	for i := range judges {
		judges[i] = targets[(2*i+1)*len(targets)/(2*len(judges))]
	}
	losses := make([]float64, len(p.sizes))
	for k, size := range p.sizes {
		p.predictHeldOut(folded, size, judges, pool)
		for _, judge := range judges {
			sum := math.SmallestNonzeroFloat64
			for _, t := range judge.trials {
				sum += t.trees.loss(t.observed)
			}
			losses[k] += math.Log(sum) + leastGain*float64(k)
		}
	}
	return p.sizes[floats.MinIdx(losses)]
}

// predictHeldOut sets each trial's forest curve from the trees that left its fold out, pruned to a size.
func (p *forestPlan) predictHeldOut(f *forest.Forest, size int, targets []tested, pool *parallel.Pool) {
	pool.Do(p.folds, func(fold, _ int) {
		reader := f.Pruned(size, func(tree int) bool { return tree%p.folds == fold }).NewReader()
		var rows []int
		placeOf := map[int]int{}
		for _, target := range targets {
			for i, t := range target.trials {
				if _, known := placeOf[target.rows[i]]; t.fold == fold && !known {
					placeOf[target.rows[i]], rows = len(rows), append(rows, target.rows[i])
				}
			}
		}
		reader.Locate(dataset.Pick(p.Features, f.Features(), rows))
		for _, target := range targets {
			for i, t := range target.trials {
				if t.fold == fold {
					reader.Quantiles(t.trees[:], knotLevels, placeOf[target.rows[i]], target.target)
				}
			}
		}
	})
}

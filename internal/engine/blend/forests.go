package blend

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/host/parallel"
)

// TreeRows is the most rows that one tree learns from. More would cost time, and gain little.
const TreeRows = 10000

// Small leaves need more trees. A few of them hold too few rows to have tails, and held-out values that fall beyond them
// would teach the blend to stretch tails that the whole forest does not lack. These are the least products of the trees
// and the size of leaf, for a fold and for the whole forest.
const foldRows, forestRows = 240, 800

// A ForestPlan is a forest to be grown, with the folds in which it is tested first.
type ForestPlan struct {
	forest.Training
	FoldOf []int // by row; at least two folds have some
	Folds  int
	// FoldTrees is the number of trees that test each fold, unless the leaves turn out small.
	FoldTrees int
	Sizes     []int // ascending: the sizes at which a node may be left as a leaf
}

// Tested is a target of a forest with its held-out values. Value i is that of the forest's training row Rows[i].
type Tested struct {
	Target *forest.Target
	Rows   []int
	Held   []*HeldOut
}

// Grow returns the forest with the size of leaf that does best on held-out rows, and gives the held-out values their
// predictions at that size.
//
// One forest serves all folds and sizes: its tree t has not seen fold t modulo the number of folds, and can be pruned.
// The forest that is returned is then grown on all rows.
func (p ForestPlan) Grow(ctx context.Context, targets []Tested, pool *parallel.Pool) (*forest.Forest, error) {
	others := make([][]uint16, p.Folds)
	for row, own := range p.FoldOf {
		for fold := range others {
			if fold != own {
				others[fold] = append(others[fold], uint16(row))
			}
		}
	}
	inFolds := p.Training
	inFolds.Rows, inFolds.Smallest = func(tree int) []uint16 { return others[tree%p.Folds] }, p.Sizes[0]
	inFolds.Trees = p.FoldTrees * p.Folds
	folded, err := forest.Grow(ctx, inFolds, pool)
	if err != nil {
		return nil, err
	}
	p.Smallest = p.bestSize(folded, targets, pool)
	if inFolds.Smallest = p.Smallest; p.FoldTrees*p.Smallest < foldRows {
		inFolds.Trees = foldRows / p.Smallest * p.Folds
		if folded, err = forest.Grow(ctx, inFolds, pool); err != nil {
			return nil, err
		}
	}
	p.predictHeldOut(folded, p.Smallest, targets, pool)
	p.Trees = max(p.Trees, forestRows/p.Smallest)
	for _, t := range targets {
		t.Target.Picked = true
	}
	return forest.Grow(ctx, p.Training, pool)
}

// bestSize returns the size of leaf whose held-out CRPS is least. A fold has few trees, whose noise larger leaves
// smooth away but the whole forest does not have, so each doubling must gain a little to be taken.
func (p *ForestPlan) bestSize(folded *forest.Forest, targets []Tested, pool *parallel.Pool) int {
	const (
		mostJudges = 3 // of many targets, a few settle the size as well as all
		leastGain  = 0.004
	)
	judges := make([]Tested, min(len(targets), mostJudges))
	for i := range judges {
		judges[i] = targets[(2*i+1)*len(targets)/(2*len(judges))]
	}
	losses := make([]float64, len(p.Sizes))
	for k, size := range p.Sizes {
		p.predictHeldOut(folded, size, judges, pool)
		for _, judge := range judges {
			sum := math.SmallestNonzeroFloat64
			for _, t := range judge.Held {
				sum += t.Forest.loss(t.Observed)
			}
			losses[k] += math.Log(sum) + leastGain*float64(k)
		}
	}
	return p.Sizes[floats.MinIdx(losses)]
}

// predictHeldOut sets each held-out value's forest curve from the trees that left its fold out, pruned to a size.
func (p *ForestPlan) predictHeldOut(f *forest.Forest, size int, targets []Tested, pool *parallel.Pool) {
	pool.Do(p.Folds, func(fold, _ int) {
		reader := f.Pruned(size, func(tree int) bool { return tree%p.Folds == fold }).NewReader()
		var rows []int
		placeOf := map[int]int{}
		for _, target := range targets {
			for i, t := range target.Held {
				if _, known := placeOf[target.Rows[i]]; t.Fold == fold && !known {
					placeOf[target.Rows[i]], rows = len(rows), append(rows, target.Rows[i])
				}
			}
		}
		reader.Locate(dataset.Pick(p.Features, f.Features(), rows))
		for _, target := range targets {
			for i, t := range target.Held {
				if t.Fold == fold {
					t.Forest.SetForest(reader, placeOf[target.Rows[i]], target.Target)
				}
			}
		}
	})
}

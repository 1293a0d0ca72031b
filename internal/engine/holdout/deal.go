package holdout

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"sfmap/internal/engine/dataset"
)

// DefaultFolds is the number of folds in which plots are held out.
const DefaultFolds = 10

// foldStream keeps the folds' random stream apart from the sampler's.
const foldStream = 0x666f6c64

// Deal deals records into at most k folds of like size, at random. Records with the same group stay
// together; an empty group is a record's own. The groups' names do not matter.
func Deal(groups []string, k int, seed uint64) [][]int {
	clusters := cluster(groups)
	shuffle(clusters, seed)
	if k >= len(clusters) {
		return clusters
	}
	slices.SortStableFunc(clusters, func(a, b []int) int { return len(b) - len(a) })
	folds := make([][]int, k)
	for _, members := range clusters {
		lightest := 0
		for f := range folds {
			if len(folds[f]) < len(folds[lightest]) {
				lightest = f
			}
		}
		folds[lightest] = append(folds[lightest], members...)
	}
	for _, fold := range folds {
		slices.Sort(fold)
	}
	return folds
}

func cluster(groups []string) (clusters [][]int) {
	index := map[string]int{}
	for row, group := range groups {
		if i, ok := index[group]; ok && group != "" {
			clusters[i] = append(clusters[i], row)
			continue
		}
		index[group], clusters = len(clusters), append(clusters, []int{row})
	}
	return clusters
}

func shuffle[T any](items []T, seed uint64) {
	rand.New(rand.NewPCG(seed, foldStream)).Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
}

// SquaresOf names, for each record, the square of the given side that holds it.
func SquaresOf(t *dataset.Table, side float64) []string {
	groups := make([]string, t.Rows())
	for i := range groups {
		groups[i] = fmt.Sprint(math.Floor(t.X[i]/side), math.Floor(t.Y[i]/side))
	}
	return groups
}

// mostScored bounds the held-out sites that are scored.
const mostScored = 5000

// SetAside sets aside one in so many of a table's places, or of the squares of side block that hold them.
// It returns the rows to fit, and those of the rest to score. Both are empty if there is no way to split.
func SetAside(t *dataset.Table, oneIn int, block float64, seed uint64) (fit, scored []int) {
	type square [2]float64
	side := cmp.Or(block, 0.001) // records at one place go together
	of := func(row int) square { return square{math.Floor(t.X[row] / side), math.Floor(t.Y[row] / side)} }
	squares := make([]square, t.Rows())
	for row := range squares {
		squares[row] = of(row)
	}
	slices.SortFunc(squares, func(a, b square) int { return slices.Compare(a[:], b[:]) })
	if squares = slices.Compact(squares); len(squares) < 2 {
		return nil, nil
	}
	shuffle(squares, seed)
	n := max(1, len(squares)/oneIn)
	if block == 0 {
		n = min(n, mostScored)
	}
	held := map[square]bool{}
	for _, s := range squares[:n] {
		held[s] = true
	}
	for row := range t.Rows() {
		if held[of(row)] {
			scored = append(scored, row)
		} else {
			fit = append(fit, row)
		}
	}
	return fit, Sample(scored, mostScored, seed)
}

// Sample returns at most n of the rows, at random but in order. It reorders its argument.
func Sample(rows []int, n int, seed uint64) []int {
	shuffle(rows, seed)
	rows = rows[:min(n, len(rows))]
	slices.Sort(rows)
	return rows
}

// Others returns the rows from 0 to n that are not in the sorted fold.
func Others(fold []int, n int) (rows []int) {
	for row := range n {
		if _, held := slices.BinarySearch(fold, row); !held {
			rows = append(rows, row)
		}
	}
	return rows
}

// FoldOf returns the fold of each of n records.
func FoldOf(folds [][]int, n int) []int {
	foldOf := make([]int, n)
	for fold, rows := range folds {
		for _, row := range rows {
			foldOf[row] = fold
		}
	}
	return foldOf
}

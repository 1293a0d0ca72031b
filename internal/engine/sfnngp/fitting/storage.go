package fitting

import (
	"context"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
)

// A Storage holds the chains of one model on one set of data.
type Storage interface {
	// Stage1 returns what setUp gives, which it may have kept from an earlier run.
	Stage1(ctx context.Context, setUp func() (*sfnngp.Stage1, error)) (*sfnngp.Stage1, error)
	// OpenChain opens chain k, from 0, of stage 1, or of the stage 2 that follows it. A chain that has not begun is
	// empty. So is a damaged one, which comes with an error that Lost accepts.
	OpenChain(stage, k int) (Chain, error)
	// Lost reports whether an error tells of something that sampling again would restore.
	Lost(err error) bool
	// Plots names the present plots, as a Source of stage 1.
	Plots() string
	// Verdict returns what SetVerdict stored last, or else the zero Verdict.
	Verdict() Verdict
	SetVerdict(Verdict) error
	// Keep gathers the fields of the rows kept[k] of each chain of stage 1, for a fit that ends at the given length.
	Keep(chains []Chain, length int, kept [][]int) (Kept, error)
}

// A Verdict spares a later run, or another machine, the rounds that have been judged.
type Verdict struct {
	Follows bool `json:"follows"` // stage 2 followed stage 1, and so was judged too
	Next    int  `json:"next"`    // all shorter lengths had not converged
}

// Kept are the fields of a finished stage 1, and what is stored because it depends on them alone.
type Kept interface {
	Fields() sfnngp.Fields
	// Regional returns the stored regional component, or else what learn gives.
	Regional(learn func() (*sfnngp.Regional, error)) (*sfnngp.Regional, error)
	// OpenCycling opens chain k of the stage 2 that cycles through these fields, with so many steps on each.
	OpenCycling(k, steps int) (Chain, error)
}

// A Chain is one chain of either stage, as of its last checkpoint. It has a row for each iteration after the warm-up.
type Chain interface {
	Status() Status
	// StartOver empties the chain.
	StartOver()
	// State returns the sampler's state at the checkpoint.
	State() (sfnngp.State, error)
	// FirstRows returns the first n rows.
	FirstRows(n int) ([][]float32, error)
	// AtPlots reads what stage 2 needs of each row, from the row first on.
	AtPlots(first int) (Cursor, error)
	// HasFields reports whether the chain stored the field of each of these rows that it has passed.
	HasFields(rows []int) bool
	// VerifyFields reads back the fields of these rows.
	VerifyFields(rows []int) error
	// Extend goes on from the checkpoint, and drops the fields of rows that are not in keep. The chain has the given
	// Source afterwards only if it was empty, or had that one already.
	Extend(source string, keep []int) (Writer, error)
}

// A Status says how far a chain has come.
type Status struct {
	Name      string // differs each time that the chain starts over, and is empty until it has begun
	Iteration int    // done, with the warm-up
	Rows      int
	// Source is, in stage 1, the plots at which every row has its factors stored. In stage 2 it is the Name of the
	// chain of stage 1 that the rows were made from.
	Source string
}

// A Cursor reads rows in order. Each is valid until the next call.
type Cursor interface {
	Next() ([]float32, error)
	Close()
}

// A Writer extends a chain. What it adds counts from the next Save on.
type Writer interface {
	// AddRow appends an iteration's parameters and, unless nil, what stage 2 needs of it.
	AddRow(row, atPlots []float32) error
	// AddField stores the factors of a row at all sites, as sites × factors.
	AddField(row int, field []float32, sites *dataset.Sites) error
	// Save makes a checkpoint, and adds to the time that the chain has taken.
	Save(state sfnngp.State, seconds float64) error
	Close()
}

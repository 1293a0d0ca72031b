package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"sfmap/internal/checked"
)

// The files of a chain's folder, besides its fields.
const (
	checkpointFile = "checkpoint.bin"
	rowsFile       = "rows.bin"
	atPlotsFile    = "at-plots.bin"
)

func fieldFile(dir string, row int) string { return fmt.Sprintf("%s/field-%d.bin", dir, row) }

// A Checkpoint says how far a chain has come, and vouches for the files that it has written.
type Checkpoint struct {
	Iteration int            `json:"iteration"` // done, with the warm-up
	Rows      checked.Extent `json:"rows"`      // one per iteration after the warm-up
	AtPlots   checked.Extent `json:"at_plots"`  // what stage 2 needs of each row
	Plots     string         `json:"plots"`     // the key of the plots that AtPlots is complete for, or ""
	Fields    map[int]uint32 `json:"fields"`    // the checksums of the stored fields, by row
	Seconds   float64        `json:"seconds"`   // this chain's share of the wall clock
}

// A Chain is one stored chain of either stage, as of its last checkpoint.
//
// A chain that starts over does so in a new folder, its next generation, since the finished fit may need the old one.
type Chain struct {
	Checkpoint
	Dir string // "" until a Writer starts the chain

	folder Folder
	stage  string
	index  int
	rows   [][]float32 // as far as they have been read
}

// OpenChain opens chain k, from 0, of a stage's folder, and writes nothing. A chain that has not begun is empty.
// So is one whose files are damaged, which comes with an error that checked.Lost accepts.
func (f Folder) OpenChain(stage string, k int) (*Chain, error) {
	c := &Chain{folder: f, stage: stage, index: k}
	generation, err := f.lastGeneration(stage, k)
	if err != nil || generation == 0 {
		return c, err
	}
	c.Dir = chainDir(stage, k, generation)
	blocks, err := checked.OpenBlocks(c.path(checkpointFile))
	if errors.Is(err, fs.ErrNotExist) {
		c.StartOver()
		return c, nil
	}
	if err == nil {
		err = c.load(blocks)
	}
	if err != nil {
		c.StartOver()
	}
	return c, err
}

func (c *Chain) load(blocks *checked.Blocks) error {
	meta, err := checked.ReadBlock[byte](blocks, 0)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(meta, &c.Checkpoint); err != nil {
		return checked.Damaged(c.path(checkpointFile), err.Error())
	}
	if err := blocks.Verify(); err != nil {
		return err
	}
	if err := checked.VerifySeries(c.path(rowsFile), c.Rows); err != nil {
		return err
	}
	return checked.VerifySeries(c.path(atPlotsFile), c.AtPlots)
}

func chainPrefix(k int) string { return fmt.Sprintf("chain-%d.", k+1) }

func chainDir(stage string, k, generation int) string {
	return path.Join(stage, chainPrefix(k)+strconv.Itoa(generation))
}

// lastGeneration returns the number of the chain's newest folder, or 0.
func (f Folder) lastGeneration(stage string, k int) (int, error) {
	entries, err := f.list(stage)
	last := 0
	for _, e := range entries {
		if suffix, ok := strings.CutPrefix(e.Name(), chainPrefix(k)); ok {
			generation, _ := strconv.Atoi(suffix)
			last = max(last, generation)
		}
	}
	return last, err
}

func (c *Chain) path(file string) string { return c.folder.Path(path.Join(c.Dir, file)) }

// StartOver empties the chain. Its files stay until a Writer starts it again.
func (c *Chain) StartOver() { c.Checkpoint, c.Dir, c.rows = Checkpoint{}, "", nil }

// State returns the sampler's state at the checkpoint.
func (c *Chain) State() (values []float64, field []float32, err error) {
	blocks, err := checked.OpenBlocks(c.path(checkpointFile))
	if err == nil {
		values, err = checked.ReadBlock[float64](blocks, 1)
	}
	if err == nil {
		field, err = checked.ReadBlock[float32](blocks, 2)
	}
	return values, field, err
}

// RowCursor reads the rows from first on.
func (c *Chain) RowCursor(first int) (*checked.Cursor, error) {
	return checked.OpenCursor(c.path(rowsFile), c.Rows, first)
}

// AtPlotsCursor reads what stage 2 needs of the rows from first on.
func (c *Chain) AtPlotsCursor(first int) (*checked.Cursor, error) {
	return checked.OpenCursor(c.path(atPlotsFile), c.AtPlots, first)
}

// FirstRows returns the first n rows, which it keeps in memory.
func (c *Chain) FirstRows(n int) ([][]float32, error) {
	if n <= len(c.rows) {
		return c.rows[:n], nil
	}
	cursor, err := c.RowCursor(len(c.rows))
	if err != nil {
		return nil, err
	}
	defer cursor.Close()
	width := c.Rows.Width
	for free := make([]float32, (n-len(c.rows))*width); len(c.rows) < n; free = free[width:] {
		row, err := cursor.Next()
		if err != nil {
			return nil, err
		}
		copy(free, row)
		c.rows = append(c.rows, free[:width:width])
	}
	return c.rows, nil
}

// HasFields reports whether the chain stored the field of each of these rows that it has passed.
func (c *Chain) HasFields(rows []int) bool {
	for _, row := range rows {
		if _, ok := c.Fields[row]; !ok && row < c.Rows.Rows {
			return false
		}
	}
	return true
}

// Finished describes the chain's first n rows, with the fields of the given ones, for a Manifest.
func (c *Chain) Finished(n int, fields []int) (Finished, error) {
	rows, err := c.FirstRows(n)
	done := Finished{Dir: c.Dir, Rows: checked.ExtentOf(rows)}
	for _, row := range fields {
		done.Fields = append(done.Fields, Field{row, c.Fields[row]})
	}
	return done, err
}

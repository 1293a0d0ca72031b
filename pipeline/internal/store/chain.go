package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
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
	Iteration  int            `json:"iteration"` // done, with the warm-up
	Rows       Extent         `json:"rows"`      // one per iteration after the warm-up
	AtPlotRows Extent         `json:"at_plots"`  // what stage 2 needs of each row
	Source     string         `json:"plots"`     // see fitting.Status
	Fields     map[int]uint32 `json:"fields"`    // the checksums of the stored fields, by row
	Seconds    float64        `json:"seconds"`   // this chain's share of the wall clock
}

// A chain is one stored chain of either stage, as of its last checkpoint.
//
// A chain that starts over does so in a new folder, its next generation, since the finished fit may need the old one.
type chain struct {
	Checkpoint
	Dir string // "" until a writer starts the chain

	folder Folder
	stage  string
	index  int
	rows   [][]float32 // as far as they have been read
}

// openChain opens chain k, from 0, of a stage's folder, and writes nothing. A chain that has not begun is empty.
// So is one whose files are damaged, which comes with an error that Lost accepts.
func (f Folder) openChain(stage string, k int) (*chain, error) {
	c := &chain{folder: f, stage: stage, index: k}
	generation, err := f.lastGeneration(stage, k)
	if err != nil || generation == 0 {
		return c, err
	}
	c.Dir = chainDir(stage, k, generation)
	blocks, err := OpenBlocks(c.path(checkpointFile))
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

func (c *chain) load(blocks *Blocks) error {
	meta, err := ReadBlock[byte](blocks, 0)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(meta, &c.Checkpoint); err != nil {
		return Damaged(c.path(checkpointFile), err.Error())
	}
	if err := blocks.Verify(); err != nil {
		return err
	}
	if err := VerifySeries(c.path(rowsFile), c.Rows); err != nil {
		return err
	}
	return VerifySeries(c.path(atPlotsFile), c.AtPlotRows)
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

func (c *chain) path(file string) string { return c.folder.Path(path.Join(c.Dir, file)) }

// StartOver empties the chain. Its files stay until a writer starts it again.
func (c *chain) StartOver() { c.Checkpoint, c.Dir, c.rows = Checkpoint{}, "", nil }

// Status implements fitting.Chain.
func (c *chain) Status() fitting.Status {
	return fitting.Status{Name: c.Dir, Iteration: c.Iteration, Rows: c.Rows.Rows, Source: c.Source}
}

// State returns the sampler's state at the checkpoint.
func (c *chain) State() (sfnngp.State, error) {
	state := sfnngp.State{Iteration: c.Iteration}
	blocks, err := OpenBlocks(c.path(checkpointFile))
	if err == nil {
		state.Values, err = ReadBlock[float64](blocks, 1)
	}
	if err == nil {
		state.Field, err = ReadBlock[float32](blocks, 2)
	}
	return state, err
}

// AtPlots reads what stage 2 needs of the rows from first on.
func (c *chain) AtPlots(first int) (fitting.Cursor, error) {
	return OpenCursor(c.path(atPlotsFile), c.AtPlotRows, first)
}

// FirstRows returns the first n rows, which it keeps in memory.
func (c *chain) FirstRows(n int) ([][]float32, error) {
	if n <= len(c.rows) {
		return c.rows[:n], nil
	}
	cursor, err := OpenCursor(c.path(rowsFile), c.Rows, len(c.rows))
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
func (c *chain) HasFields(rows []int) bool {
	for _, row := range rows {
		if _, ok := c.Fields[row]; !ok && row < c.Rows.Rows {
			return false
		}
	}
	return true
}

// VerifyFields reads back the fields of these rows.
func (c *chain) VerifyFields(rows []int) error {
	fields, err := c.folder.openFields(Finished{Dir: c.Dir, Fields: c.fieldsOf(rows)})
	if err != nil {
		return err
	}
	return fields.verify()
}

func (c *chain) fieldsOf(rows []int) (fields []Field) {
	for _, row := range rows {
		fields = append(fields, Field{row, c.Fields[row]})
	}
	return fields
}

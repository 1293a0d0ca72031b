package store

import (
	"encoding/json"
	"maps"
	"os"
	"path"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

// A writer extends a chain. What it adds counts from the next Save on.
type writer struct {
	chain         *chain
	next          Checkpoint
	rows, atPlots *Appender
}

// Extend goes on from the chain's checkpoint. It implements fitting.Chain.
func (c *chain) Extend(source string, keep []int) (fitting.Writer, error) {
	if c.Dir == "" {
		if err := c.begin(); err != nil {
			return nil, err
		}
	}
	w := &writer{chain: c, next: c.Checkpoint}
	if c.Rows.Rows == 0 {
		w.next.Source = source
	} else if c.Source != source {
		w.next.Source = ""
	}
	w.next.Fields = map[int]uint32{}
	for _, row := range keep {
		if sum, ok := c.Fields[row]; ok {
			w.next.Fields[row] = sum
		}
	}
	var err error
	if w.rows, err = Append(c.path(rowsFile), c.Rows); err != nil {
		return nil, err
	}
	if w.atPlots, err = Append(c.path(atPlotsFile), c.AtPlotRows); err != nil {
		w.rows.Close()
		return nil, err
	}
	return w, nil
}

// begin makes the folder of the chain's next generation, and clears the earlier ones.
func (c *chain) begin() error {
	last, err := c.folder.lastGeneration(c.stage, c.index)
	if err != nil {
		return err
	}
	c.Dir = chainDir(c.stage, c.index, last+1)
	if err := os.MkdirAll(c.folder.Path(c.Dir), 0o777); err != nil {
		return err
	}
	return c.folder.sweep(c.stage, func(name string) bool {
		return name != c.Dir && strings.HasPrefix(path.Base(name), chainPrefix(c.index))
	})
}

// AddRow appends an iteration's parameters and, unless nil, what stage 2 needs of it.
func (w *writer) AddRow(row, atPlots []float32) error {
	if err := w.rows.Add(row); err != nil || atPlots == nil {
		return err
	}
	return w.atPlots.Add(atPlots)
}

// AddField stores the field of a row, with a block of the file for each block of the sites.
func (w *writer) AddField(row int, field []float32, sites *dataset.Sites) error {
	blocks := sites.Blocks
	parts := make([][]byte, len(blocks)-1)
	factors := len(field) / max(blocks[len(parts)], 1)
	for b := range parts {
		parts[b] = Bytes(field[blocks[b]*factors : blocks[b+1]*factors])
	}
	sum, err := WriteBlocks(w.chain.folder.Path(fieldFile(w.chain.Dir, row)), parts...)
	if err == nil {
		w.next.Fields[row] = sum
	}
	return err
}

// Save writes a checkpoint with the sampler's state, and adds to the chain's time.
func (w *writer) Save(state sfnngp.State, seconds float64) (err error) {
	w.next.Iteration = state.Iteration
	w.next.Seconds += seconds
	if w.next.Rows, err = w.rows.Sync(); err != nil {
		return err
	}
	if w.next.AtPlotRows, err = w.atPlots.Sync(); err != nil {
		return err
	}
	meta, err := json.Marshal(w.next)
	if err != nil {
		return err
	}
	c := w.chain
	if _, err := WriteBlocks(c.path(checkpointFile), meta, Bytes(state.Values), Bytes(state.Field)); err != nil {
		return err
	}
	c.Checkpoint = w.next
	c.Fields = maps.Clone(w.next.Fields)
	return c.tidy()
}

// Close ends the writing.
func (w *writer) Close() {
	w.rows.Close()
	w.atPlots.Close()
}

// tidy removes the files that the checkpoint does not list: dropped fields, and what a killed run left.
func (c *chain) tidy() error {
	listed := map[string]bool{}
	for _, file := range []string{checkpointFile, rowsFile, atPlotsFile} {
		listed[path.Join(c.Dir, file)] = true
	}
	for row := range c.Fields {
		listed[fieldFile(c.Dir, row)] = true
	}
	return c.folder.sweep(c.Dir, func(name string) bool { return !listed[name] })
}

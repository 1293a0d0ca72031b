package fitting

import (
	"context"
	"errors"
	"maps"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// InMemory fits both stages without files. Its fields are a sfnngp.FieldsInMemory. Zero threads are one per processor.
func InMemory(ctx context.Context, data Data, options sfnngp.Options, plan Plan, threads int) (*Result, error) {
	if _, err := sfnngp.Check(data.LiDAR, data.Plots, options); err != nil {
		return nil, err
	}
	resources := Resources{Storage: &memory{}, Threads: parallel.NewPool(threads).Threads(), Progress: message.Discard}
	return New(data, options, plan, resources).Run(ctx)
}

// A memory is a Storage that lasts for one fit. Its plots never change, so its stage 2 always follows.
type memory struct{ verdict Verdict }

func (*memory) OpenChain(_, _ int) (Chain, error) { return &memoryChain{}, nil }
func (*memory) Lost(error) bool                   { return false }
func (*memory) Plots() string                     { return "plots" }
func (m *memory) Verdict() Verdict                { return m.verdict }

func (*memory) Stage1(_ context.Context, setUp func() (*sfnngp.Stage1, error)) (*sfnngp.Stage1, error) {
	return setUp()
}

func (m *memory) SetVerdict(v Verdict) error {
	m.verdict = v
	return nil
}

func (*memory) Keep(chains []Chain, _ int, kept [][]int) (Kept, error) {
	var fields memoryFields
	for k, chain := range chains {
		c := chain.(*memoryChain)
		for _, row := range kept[k] {
			fields.Sites, fields.Draws = c.sites, append(fields.Draws, c.fields[row])
		}
	}
	return fields, nil
}

type memoryFields sfnngp.FieldsInMemory

func (f memoryFields) Fields() sfnngp.Fields { return sfnngp.FieldsInMemory(f) }

func (memoryFields) Regional(learn func() (*sfnngp.Regional, error)) (*sfnngp.Regional, error) {
	return learn()
}

func (memoryFields) OpenCycling(_, _ int) (Chain, error) { return nil, errors.ErrUnsupported }

// A memoryChain is its own Writer.
type memoryChain struct {
	status        Status
	state         sfnngp.State
	rows, atPlots [][]float32
	fields        map[int][]float32
	sites         *dataset.Sites
}

func (c *memoryChain) Status() Status                       { return c.status }
func (c *memoryChain) StartOver()                           { *c = memoryChain{} }
func (c *memoryChain) State() (sfnngp.State, error)         { return c.state, nil }
func (c *memoryChain) FirstRows(n int) ([][]float32, error) { return c.rows[:n], nil }
func (c *memoryChain) AtPlots(first int) (Cursor, error) {
	return &memoryCursor{c.atPlots[first:]}, nil
}
func (c *memoryChain) VerifyFields([]int) error { return nil }
func (c *memoryChain) Close()                   {}

func (c *memoryChain) HasFields(rows []int) bool {
	return !slices.ContainsFunc(rows, func(row int) bool { return row < len(c.rows) && c.fields[row] == nil })
}

func (c *memoryChain) Extend(source string, keep []int) (Writer, error) {
	if c.status.Name == "" {
		c.status, c.fields = Status{Name: "memory", Source: source}, map[int][]float32{}
	}
	maps.DeleteFunc(c.fields, func(row int, _ []float32) bool { return !slices.Contains(keep, row) })
	return c, nil
}

func (c *memoryChain) AddRow(row, atPlots []float32) error {
	c.rows, c.atPlots = append(c.rows, row), append(c.atPlots, atPlots)
	return nil
}

func (c *memoryChain) AddField(row int, field []float32, sites *dataset.Sites) error {
	c.fields[row], c.sites = field, sites
	return nil
}

func (c *memoryChain) Save(state sfnngp.State, _ float64) error {
	c.state, c.status.Iteration, c.status.Rows = state, state.Iteration, len(c.rows)
	return nil
}

// A memoryCursor lets go of each row that it hands out, since stage 2 reads none twice.
type memoryCursor struct{ rows [][]float32 }

func (c *memoryCursor) Next() ([]float32, error) {
	row := c.rows[0]
	c.rows[0], c.rows = nil, c.rows[1:]
	return row, nil
}

func (c *memoryCursor) Close() {}

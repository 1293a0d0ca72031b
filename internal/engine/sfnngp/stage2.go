package sfnngp

import (
	"context"
	"errors"
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
)

// Stage2 is the model of the plots given stage 1's factors. It is the factor model again,
// with w among the covariates and v as the factors.
type Stage2 struct {
	opt            Options
	layout, stage1 *Layout
	plotSites      *PlotSites
	model          *gibbs.Model

	x, y       [][]float64 // each plot's intercept and covariates, and its variables, on the model's scale
	graph      *nngp.Graph // of v, or nil
	site       []int32
	directions gibbs.Directions
	inner      int // steps on each draw of w
}

// stage2Warmup is the number of steps that a chain takes on its first draw of w before any draw is kept.
const stage2Warmup = 300

// NewStage2 prepares the model. With a nil layout and plotSites it is the regression on the covariates alone.
func NewStage2(stage1 *Layout, plots *dataset.Table, plotSites *PlotSites, opt Options) (*Stage2, error) {
	if opt.Factors = 0; stage1 == nil {
		plotSites = &PlotSites{layout: &Layout{}}
	} else {
		opt.Factors = stage1.Factors
	}
	l, err := checkPlots(plots, opt)
	if err != nil {
		return nil, err
	}
	l.Stage, l.Slopes, l.Inherited, l.Factors, l.Plots = 2, true, opt.Factors, opt.PlotFactors, plots.Rows()
	l.Neighbors, l.Triangular = opt.Neighbors, opt.Triangular
	l.regress(plots)

	s := &Stage2{opt: opt, layout: l, stage1: stage1, plotSites: plotSites, model: opt.model(l)}
	s.site = make([]int32, l.Plots)
	for r := range l.Plots {
		x, y := make([]float64, l.fixedRows()), make([]float64, l.Modelled)
		l.scaled(plots, r, x, y)
		s.x, s.y = append(s.x, x), append(s.y, y)
	}
	floor := paperFloor
	if l.Factors > 0 {
		s.graph, s.site = nngp.New(plots.X, plots.Y, opt.Neighbors)
		s.directions.Shear = constantWithinSites(s.site, s.graph.Sites(), len(l.Covariates), plots.CovariateRow)
		for k := range l.Inherited {
			s.directions.Shear = append(s.directions.Shear, l.fixedRows()+k)
		}
		for j := range min(l.Modelled, maxAuxiliaries/2) {
			s.directions.LowNoise = append(s.directions.LowNoise, j)
		}
		l.SiteX, l.SiteY = s.graph.X, s.graph.Y
		s.model.Decay, s.model.Warmup = opt.decay(s.graph), stage2Warmup
		if !opt.Paper {
			floor = defaultFloor
		}
	}
	for j := range s.model.Floor {
		s.model.Floor[j] = floor
	}
	s.inner = s.innerSteps()
	return s, nil
}

// innerSteps returns enough steps to forget the last draw of w. A Gibbs sampler's lag-one correlation
// is about the share of the information that is imputed, so that share sets their number.
func (s *Stage2) innerSteps() int {
	const forgotten, most = 0.001, 30
	l := s.layout
	imputed := 0
	for j := range l.Modelled {
		count := 0
		for r, y := range s.y {
			if math.IsNaN(y[j]) || l.Inherited > 0 && !s.plotSites.HasLiDAR(r) {
				count++
			}
		}
		imputed = max(imputed, count)
	}
	share := float64(imputed+l.thetaRows()) / float64(l.Plots)
	if l.Factors > 0 {
		share = max(share, 0.5)
	}
	return min(most, int(math.Ceil(math.Log(forgotten)/math.Log(min(share, 0.9)))))
}

// Layout describes the rows that the chains give.
func (s *Stage2) Layout() *Layout { return s.layout }

// A Chain2 is one chain of stage 2.
type Chain2 struct {
	stage *Stage2
	gibbs *gibbs.Chain
	data  *gibbs.Data
	key   uint64
	rng   random.Stream

	w    []float64 // plots × q
	last []float64 // the last draw's Λ_z', and then its mean w over the plots
	work []float64
}

// NewChain starts chain k, from a point of its own.
func (s *Stage2) NewChain(k int) *Chain2 {
	l, q := s.layout, s.layout.Inherited
	c := &Chain2{stage: s, key: random.Hash(s.opt.Seed, streamStage2, uint64(k)), w: make([]float64, l.Plots*q)}
	c.rng, c.work = random.New(c.key, streamStart), make([]float64, q*q+q)
	if q > 0 {
		c.last = make([]float64, q*(s.stage1.Modelled+1))
	}
	start := gibbs.Parameters{Theta: make([]float64, len(s.model.Free))}
	for i, free := range s.model.Free {
		if free {
			start.Theta[i] = c.rng.NormFloat64() / 2
		}
	}
	for range l.Modelled {
		start.Psi = append(start.Psi, logUniform(c.rng, 0.1, 2))
	}
	if l.Factors > 0 {
		start.Phi = startDecays(c.rng, l.Factors, s.graph, s.model.Decay)
	}
	c.data = gibbs.NewData(s.graph, s.site, l.fixedRows()+q, l.Modelled, s.directions)
	c.gibbs = gibbs.NewChain(s.model, c.data, start, c.key)
	c.data.Load(c.record)
	return c
}

// State returns a copy of the chain's state.
func (c *Chain2) State() State {
	state := c.gibbs.State()
	state.Values = append(state.Values, c.last...)
	return state
}

// Resume returns chain k in a state that it was in.
func (s *Stage2) Resume(k int, state State) (*Chain2, error) {
	c := s.NewChain(k)
	own := max(len(state.Values)-len(c.last), 0)
	copy(c.last, state.Values[own:])
	state.Values = state.Values[:own]
	return c, c.gibbs.Restore(state)
}

// Step returns a draw given the next draw of stage 1: its row, and what Chain.AtPlots gave with it.
func (c *Chain2) Step(row1, atPlots []float32) ([]float32, error) {
	s := c.stage
	if len(atPlots) != s.plotSites.Width() || s.stage1 != nil && len(row1) != s.stage1.Width() {
		return nil, errors.New("the draw of stage 1 does not fit these plots")
	}
	for i := range c.w {
		c.w[i] = float64(atPlots[i])
	}
	c.realign(row1)
	steps := s.inner
	if c.gibbs.Iteration == 0 {
		steps += stage2Warmup
	}
	for step := range steps {
		if step == 0 || len(s.plotSites.latent) > 0 {
			c.drawLatent(atPlots)
			c.data.Reload(c.record)
		}
		if err := c.gibbs.Step(nil); err != nil {
			return nil, err
		}
	}
	return c.row(), nil
}

func (c *Chain2) record(plot int, x, y []float64) {
	q := c.stage.layout.Inherited
	copy(x[copy(x, c.stage.x[plot]):], c.w[plot*q:(plot+1)*q])
	copy(y, c.stage.y[plot])
}

// fitted returns a plot's mean in one variable, but for the part from w.
func (c *Chain2) fitted(plot, column int) float64 {
	l, mean := c.stage.layout, 0.0
	for i, x := range c.stage.x[plot] {
		mean += x * c.gibbs.Theta[i*l.Modelled+column]
	}
	for k := range l.Factors {
		mean += float64(*c.gibbs.W.At(int(c.stage.site[plot]), k)) * c.gibbs.Theta[l.Loading(column, l.Inherited+k)]
	}
	return mean
}

func (c *Chain2) row() []float32 {
	l := c.stage.layout
	row, labels := make([]float32, l.Width()), newLabels(l.Factors)
	for k := range l.Factors {
		// The model is the same with v_k and its loadings negated, so this makes Γ's diagonal half-normal.
		labels.sign[k] = float32(math.Copysign(1, c.gibbs.Theta[l.Loading(k, l.Inherited+k)]))
		for site := range l.SiteX {
			row[l.PlotFactor(site, k)] = labels.factor(c.gibbs.W, site, k)
		}
	}
	labels.write(row, l, c.gibbs)
	for plot := range l.Plots {
		for j := range l.Modelled {
			mean := c.fitted(plot, j)
			for k, w := range c.w[plot*l.Inherited:][:l.Inherited] {
				mean += w * c.gibbs.Theta[l.Loading(j, k)]
			}
			row[l.Fitted(plot, j)] = float32(mean)
		}
	}
	return row
}

// Cycle runs chain k for some steps on stored draws of stage 1. Row i is made from draw i modulo their number.
// Without stage 1, rows1 and atPlots may be empty.
func (s *Stage2) Cycle(ctx context.Context, rows1, atPlots [][]float32, k, steps int) ([][]float32, error) {
	if s.stage1 == nil {
		rows1, atPlots = [][]float32{nil}, [][]float32{nil}
	}
	c, rows := s.NewChain(k), make([][]float32, steps)
	for i := range rows {
		err := ctx.Err()
		if err == nil {
			rows[i], err = c.Step(rows1[i%len(rows1)], atPlots[i%len(rows1)])
		}
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

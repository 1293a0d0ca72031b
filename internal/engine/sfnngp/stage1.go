package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
	"sfmap/internal/host/parallel"
)

// Stage1 is the factor model of the LiDAR bands, with its data and neighbour graph prepared. Its chains share it.
type Stage1 struct {
	opt    Options
	layout *Layout
	graph  *nngp.Graph
	sites  *dataset.Sites
	data   *gibbs.Data
	model  *gibbs.Model
	start  *factorAnalysis
}

// NewStage1 prepares the model. A record without any value is left out, and is later predicted like any other place.
//
// A table of no bands gives a stage 1 of no factors, whose chains only count. Stage 2 is then a regression on the
// covariates, with v.
func NewStage1(lidar *dataset.Table, footprint dataset.Footprint, opt Options) (*Stage1, error) {
	if lidar.Empty() {
		return &Stage1{opt: opt, layout: &Layout{Stage: 1}, graph: &nngp.Graph{}, sites: &dataset.Sites{Blocks: []int{0}}}, nil
	}
	l, err := checkLiDAR(lidar, opt)
	if err != nil {
		return nil, err
	}
	l.Stage, l.Factors, l.Triangular, l.Slopes, l.Footprint = 1, opt.Factors, opt.Triangular, opt.JointTrend, footprint
	variances := make([]float64, l.Modelled)
	for _, o := range l.modelled {
		if variances[o.Column] = 1; opt.Paper {
			variances[o.Column], o.Scale = o.Scale*o.Scale, 1
		}
	}
	l.regress(lidar)

	var rows []int32
	var x, y []float64
	for r := range lidar.Rows() {
		if !dataset.Blank(lidar.Row(r)) {
			rows, x, y = append(rows, int32(r)), append(x, lidar.X[r]), append(y, lidar.Y[r])
		}
	}
	graph, site := nngp.New(x, y, opt.Neighbors)
	l.Neighbors, l.LongRange, l.Pixels = opt.Neighbors, !opt.Paper, lidar.Pixels
	s := &Stage1{opt: opt, layout: l, graph: graph, sites: sitesOf(graph), model: opt.stage1Model(l, graph, variances)}

	l.Blank = countBlank(s.sites, lidar)

	all := make([]float64, 1+len(l.Covariates))
	residuals := func(record int, z []float64) { l.residuals(lidar, int(rows[record]), all, z) }
	source := func(record int, x, z []float64) {
		if x[0] = 1; l.Slopes {
			l.scaled(lidar, int(rows[record]), x, z)
		} else {
			residuals(record, z)
		}
	}
	covariates := func(record int) []float32 { return lidar.CovariateRow(int(rows[record])) }
	shear := constantWithinSites(site, graph.Sites(), l.fixedRows()-1, covariates)
	s.start = analyseFactors(graph, site, residuals, s.model.Floor, opt.Factors)
	directions := s.start.directions(graph.Sites())
	directions.Shear = shear
	s.data = gibbs.NewData(graph, site, l.fixedRows(), l.Modelled, directions)
	s.data.Load(source)
	return s, nil
}

func (o Options) stage1Model(l *Layout, graph *nngp.Graph, variances []float64) *gibbs.Model {
	m := o.model(l)
	m.Decay, m.Warmup, m.HoldNoise = o.decay(graph), o.Warmup, o.Warmup/5
	for j, v := range variances {
		if m.Floor[j] = defaultFloor * v; o.Paper {
			m.Floor[j] = paperFloor * v
		}
	}
	if !o.Triangular {
		// A fixed N(0, 1) prior on many free loadings would inflate them, and the ranges with them.
		m.LoadingScale = loadingScale * stat.Mean(variances, nil)
	}
	return m
}

// model returns the priors that both stages have in common.
func (o Options) model(l *Layout) *gibbs.Model {
	m := &gibbs.Model{Factors: l.Factors, Free: l.free(), NoiseScale: noiseScale, Floor: make([]float64, l.Modelled)}
	for row := range l.thetaRows() {
		if row < l.fixedRows() {
			m.Precision = append(m.Precision, o.betaPrecision())
		} else {
			m.Precision = append(m.Precision, 1)
		}
	}
	return m
}

// constantWithinSites returns the columns of X, among the first p covariates, on which all of a site's records agree.
func constantWithinSites(site []int32, sites, p int, covariates func(record int) []float32) []int {
	first, differs := make([]int32, sites), make([]bool, p)
	for record, s := range site {
		if first[s] == 0 {
			first[s] = int32(record + 1)
		}
		for i := range p {
			differs[i] = differs[i] || covariates(record)[i] != covariates(int(first[s] - 1))[i]
		}
	}
	var columns []int
	for i := range p {
		if !differs[i] {
			columns = append(columns, 1+i)
		}
	}
	return columns
}

// Layout describes the rows that the chains give.
func (s *Stage1) Layout() *Layout { return s.layout }

// Sites returns the distinct sites, in the order of the chains' fields.
func (s *Stage1) Sites() *dataset.Sites { return s.sites }

// State is all that a chain needs to carry on, bit for bit.
type State = gibbs.State

// A Chain is one chain of stage 1.
type Chain struct {
	stage   *Stage1
	gibbs   *gibbs.Chain
	labels  labels
	kriging nngp.Kriging
}

// NewChain starts chain k, from a point of its own.
func (s *Stage1) NewChain(k int) *Chain {
	if s.data == nil {
		return &Chain{stage: s, gibbs: new(gibbs.Chain)}
	}
	rng := random.New(s.opt.Seed, streamStart, streamStage1, uint64(k))
	start := s.dispersedStart(rng)
	c := &Chain{stage: s, gibbs: gibbs.NewChain(s.model, s.data, start, random.Hash(s.opt.Seed, streamStage1, uint64(k)))}
	c.labels = newLabels(s.layout.Factors)
	return c
}

// Resume returns chain k in a state that it was in.
func (s *Stage1) Resume(k int, state State) (*Chain, error) {
	c := s.NewChain(k)
	return c, c.gibbs.Restore(state)
}

// State returns a copy of the chain's state.
func (c *Chain) State() State { return c.gibbs.State() }

// Iteration returns the number of iterations done, with warm-up.
func (c *Chain) Iteration() int { return c.gibbs.Iteration }

// Step advances the chain by one iteration.
func (c *Chain) Step(pool *parallel.Pool) error {
	if c.stage.data == nil {
		c.gibbs.Iteration++
		return nil
	}
	return c.gibbs.Step(pool)
}

// Row returns this iteration's parameters, as the layout describes them.
func (c *Chain) Row() []float32 {
	row := make([]float32, c.stage.layout.Width())
	c.relabel().write(row, c.stage.layout, c.gibbs)
	return row
}

// Field returns this iteration's factors, as sites × q, labelled as in Row.
func (c *Chain) Field() []float32 {
	labels, w := c.relabel(), c.gibbs.W
	field := make([]float32, w.Sites*w.Count)
	for k, from := range labels.order {
		values := w.Lane(from).Values
		for i := range w.Sites {
			field[i*w.Count+k] = labels.sign[k] * values[i*w.Width]
		}
	}
	return field
}

// AtPlots returns this iteration's factors at the plots, in the form that PlotSites describes.
func (c *Chain) AtPlots(plotSites *PlotSites) []float32 {
	labels := c.relabel()
	phi := make([]float64, len(labels.order))
	for k, from := range labels.order {
		phi[k] = float64(float32(c.gibbs.Phi[from])) // as a stored row has it
	}
	return plotSites.gather(&c.kriging, phi, func(site, k int) float32 { return labels.factor(c.gibbs.W, site, k) })
}

// logUniform draws between two positive bounds.
func logUniform(rng random.Stream, lo, hi float64) float64 {
	return lo * math.Pow(hi/lo, rng.Float64())
}

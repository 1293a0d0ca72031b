package sfnngp

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// A Regression stands in for stage 2. It ties variables that are known at the LiDAR's sites to the factors and the
// covariates. The many sites do that better than the few plots, and need no assumption that the plots are linear in
// the factors.
type Regression struct {
	Layout *Layout     `json:"layout"` // of a stage 2 without plots and without v
	Rows   [][]float32 `json:"rows"`   // one for each draw of stage 1
}

// A Response is a variable at some sites, on its transformed scale.
type Response struct {
	Name             string
	Transform        dataset.Transform
	Covariates       []string  // those that it has a slope on
	Means, Variances []float32 // by site; nil for a variable that is left out
}

// WithRegression returns the fit with r, which may be nil, in place of its stage 2.
func (f *Fit) WithRegression(r *Regression) *Fit {
	// What is learned at sites holds wherever those lie in a covariate's pixel, so no place may differ for that.
	stage1 := *f.Stage1
	stage1.Pixels = dataset.Pixels{}
	with := &Fit{Stage1: &stage1, Sites: f.Sites, Fields: f.Fields, Rows1: f.Rows1, Regional: f.Regional}
	if r != nil {
		with.Stage2, with.Rows2 = r.Layout, r.Rows
	}
	return with
}

// Regress fits the responses by least squares on each draw of the factors. The sites ascend, and the places hold
// their covariates.
func (f *Fit) Regress(sites []int, places dataset.Places, responses []Response) (*Regression, error) {
	l := regressionLayout(places, responses, f.Stage1.Factors)
	fixed := l.fixedRows()
	design := mat.NewDense(len(sites), l.thetaRows(), nil)
	for i := range sites {
		design.Set(i, 0, 1)
		for k, c := range l.Covariates {
			design.Set(i, 1+k, (float64(places.CovariateRow(i)[k])-c.Mean)/c.Scale)
		}
	}
	r, y := &Regression{Layout: l}, make([]float64, len(sites))
	for draw := range f.Rows1 {
		if err := f.readFactors(draw, sites, design, fixed); err != nil {
			return nil, err
		}
		var gram mat.SymDense
		gram.SymOuterK(1, design.T())
		row := make([]float32, l.Width())
		for j, o := range l.modelled {
			unexplained := 0.0
			for i := range sites {
				y[i] = (float64(responses[j].Means[i]) - o.Mean) / o.Scale
				unexplained += float64(responses[j].Variances[i]) / (o.Scale * o.Scale * float64(len(sites)))
			}
			unused := func(k int) bool { return k > 0 && k < fixed && !o.UsesCovariate[k-1] }
			coefficients, residual := kernel.LeastSquares(design, &gram, y, unused)
			for k, c := range coefficients {
				row[k*l.Modelled+o.Column] = float32(c)
			}
			row[l.Noise(o.Column)] = float32(unexplained + residual)
		}
		r.Rows = append(r.Rows, row)
	}
	return r, nil
}

func regressionLayout(places dataset.Places, responses []Response, factors int) *Layout {
	l := &Layout{Stage: 2, Slopes: true, Inherited: factors}
	for k, name := range places.CovariateNames {
		var s spread
		for i := range places.X {
			s.add(float64(places.CovariateRow(i)[k]))
		}
		l.Covariates = append(l.Covariates, dataset.Covariate{Name: name, Mean: s.mean(), Scale: s.scale()})
	}
	for _, r := range responses {
		o := Outcome{Name: r.Name, Transform: r.Transform, Scale: 1, Column: -1}
		for _, name := range places.CovariateNames {
			o.UsesCovariate = append(o.UsesCovariate, slices.Contains(r.Covariates, name))
		}
		if r.Means != nil {
			var s spread
			for _, v := range r.Means {
				s.add(float64(v))
			}
			o.Mean, o.Scale, o.Column = s.mean(), s.scale(), l.Modelled
			l.Modelled++
		}
		l.Outcomes = append(l.Outcomes, o)
	}
	return l
}

// readFactors puts one draw of the factors at some sites, which ascend, into the design's columns from first on.
func (f *Fit) readFactors(draw int, sites []int, design *mat.Dense, first int) (err error) {
	q, block := f.Stage1.Factors, -1
	var values []float32
	for i, site := range sites {
		if block < 0 || site >= f.Sites.Blocks[block+1] {
			block = f.Sites.BlockOf(site)
			if values, err = f.Fields.Block(draw, block); err != nil {
				return err
			}
		}
		for k, w := range values[(site-f.Sites.Blocks[block])*q:][:q] {
			design.Set(i, first+k, float64(w))
		}
	}
	return nil
}

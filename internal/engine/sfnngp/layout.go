package sfnngp

import (
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A Layout says how one stage's data were scaled, and what a row of its draws holds.
//
// A row begins with Θ, which has a row for the intercept, for each covariate if Slopes is set, for
// each inherited factor and for each own factor, and a column for each modelled outcome. Then come ψ
// and φ. Stage 2 goes on with each plot's fitted values, and each plot site's v. All is on the model's scale.
type Layout struct {
	Stage      int                 `json:"stage"`
	Outcomes   []Outcome           `json:"outcomes"`
	Modelled   int                 `json:"modelled"` // the number of outcomes that are not left out
	Covariates []dataset.Covariate `json:"covariates"`
	Slopes     bool                `json:"slopes"`    // whether slopes are sampled, or are each outcome's fixed Trend
	Inherited  int                 `json:"inherited"` // in stage 2, the number of stage 1's factors
	Factors    int                 `json:"factors"`   // the stage's own: w in stage 1, v in stage 2
	Neighbors  int                 `json:"neighbors"`
	Triangular bool                `json:"triangular"` // whether stage 1's loadings are lower triangular, as in the paper
	LongRange  bool                `json:"long_range"` // whether prediction may add a regional component to the factors

	Footprint dataset.Footprint `json:"footprint"`
	Pixels    dataset.Pixels    `json:"pixels"` // of stage 1's covariates
	Blank     int               `json:"blank"`  // how many places have records but no value, and so are not Sites
	Plots     int               `json:"plots"`
	SiteX     []float64         `json:"site_x,omitempty"` // where the plot factors v are drawn
	SiteY     []float64         `json:"site_y,omitempty"`
}

// An Outcome is a band or a variable. On the model's scale it is (transform(value) − Mean) / Scale.
type Outcome struct {
	Name          string            `json:"name"`
	Transform     dataset.Transform `json:"transform"`
	Mean          float64           `json:"mean"`
	Scale         float64           `json:"scale"`
	Column        int               `json:"column"`   // in Θ; −1 if the outcome is left out
	Constant      float64           `json:"constant"` // what an outcome that is left out is predicted as
	UsesCovariate []bool            `json:"uses"`     // for each covariate, whether the outcome has a slope on it
	Trend         []float64         `json:"trend"`    // least-squares slopes, on the model's scale
	// Limits are not the sampler's concern, nor the Predictor's: see blend.Limited.
	Limits dataset.Limits `json:"limits,omitzero"`
}

// fixedRows returns the number of rows of Θ before any factor's.
func (l *Layout) fixedRows() int {
	if l.Slopes {
		return 1 + len(l.Covariates)
	}
	return 1
}

func (l *Layout) thetaRows() int { return l.fixedRows() + l.Inherited + l.Factors }

// Intercept returns the place in a row of the intercept of the outcome in the given column.
func (l *Layout) Intercept(column int) int { return column }

// Slope returns an outcome's slope on covariate i, whether sampled or fixed.
func (l *Layout) Slope(row []float32, o *Outcome, i int) float64 {
	if l.Slopes {
		return float64(row[(1+i)*l.Modelled+o.Column])
	}
	return o.Trend[i]
}

// Loading returns the place in a row of a loading on factor k. In stage 2 the inherited factors come first.
func (l *Layout) Loading(column, k int) int { return (l.fixedRows()+k)*l.Modelled + column }

// Noise returns the place in a row of ψ.
func (l *Layout) Noise(column int) int { return l.thetaRows()*l.Modelled + column }

// Decay returns the place in a row of the φ of own factor k.
func (l *Layout) Decay(k int) int { return l.Noise(l.Modelled) + k }

// Fitted returns the place in a row of stage 2 of a plot's fitted value.
func (l *Layout) Fitted(plot, column int) int { return l.Decay(l.Factors) + plot*l.Modelled + column }

// PlotFactor returns the place in a row of stage 2 of v_k at a site.
func (l *Layout) PlotFactor(site, k int) int { return l.Fitted(l.Plots, 0) + site*l.Factors + k }

// Width returns the length of a row.
func (l *Layout) Width() int { return l.PlotFactor(len(l.SiteX), 0) }

// modelled visits the outcomes that are not left out, with their place in the table.
func (l *Layout) modelled(yield func(int, *Outcome) bool) {
	for i := range l.Outcomes {
		if o := &l.Outcomes[i]; o.Column >= 0 && !yield(i, o) {
			return
		}
	}
}

// freeLoading reports whether a loading on own factor k is sampled.
func (l *Layout) freeLoading(column, k int) bool {
	if l.Stage == 2 {
		return column >= k
	}
	return !l.Triangular || column > k
}

// free returns which entries of Θ are sampled.
func (l *Layout) free() []bool {
	free := make([]bool, l.thetaRows()*l.Modelled)
	for _, o := range l.modelled {
		free[l.Intercept(o.Column)] = true
		for i := range l.fixedRows() - 1 {
			free[(1+i)*l.Modelled+o.Column] = o.UsesCovariate[i]
		}
		for k := range l.Inherited + l.Factors {
			free[l.Loading(o.Column, k)] = k < l.Inherited || l.freeLoading(o.Column, k-l.Inherited)
		}
	}
	return free
}

// Bands returns the outcomes of stage 1 as a survey's bands.
func (l *Layout) Bands() []dataset.Band {
	bands := make([]dataset.Band, len(l.Outcomes))
	for j, o := range l.Outcomes {
		bands[j] = dataset.Band{
			Name: o.Name, Transform: o.Transform, Mean: o.Mean, Scale: o.Scale, Column: o.Column, Constant: o.Constant,
			Limits: o.Limits,
		}
	}
	return bands
}

// Limits returns those of a target.
func (f *Fit) Limits(t predict.Target) dataset.Limits {
	layout := f.Stage1
	if t.Kind == predict.Variable {
		layout = f.Stage2
	}
	if t.Kind == predict.Factor || layout == nil || t.Index >= len(layout.Outcomes) {
		return dataset.Limits{}
	}
	return layout.Outcomes[t.Index].Limits
}

// CovariatesOf returns the covariates on which outcome j has a slope.
func (l *Layout) CovariatesOf(j int) (names []string) {
	for i, c := range l.Covariates {
		if l.Outcomes[j].UsesCovariate[i] {
			names = append(names, c.Name)
		}
	}
	return names
}

package sfnngp

import (
	"errors"
	"fmt"

	"sfmap/internal/host/parallel"
)

// A Kind is a family of parameters, named by its symbol in the paper.
type Kind string

// The kinds of parameter. The last two are derived from the others.
const (
	BetaZ     Kind = "beta_z"   // a band's coefficient on a covariate
	LambdaZ   Kind = "lambda_z" // a band's loading on a factor w
	PsiZ      Kind = "psi_z"    // a band's noise variance
	PhiW      Kind = "phi_w"    // the decay of a factor w
	BetaY     Kind = "beta_y"   // a variable's coefficient on a covariate
	LambdaY   Kind = "lambda_y" // a variable's loading on a factor w
	Gamma     Kind = "gamma"    // a variable's loading on a plot factor v
	PsiY      Kind = "psi_y"    // a variable's noise variance
	PhiV      Kind = "phi_v"    // the decay of a plot factor v
	VarianceZ Kind = "variance_z"
	FittedY   Kind = "fitted_y"
)

// InterceptName stands for the intercept where a covariate's name would.
const InterceptName = "intercept"

// An ID says which parameter is meant. What its kind has no use for is left zero.
type ID struct {
	Kind      Kind
	Outcome   string // the band or variable
	Covariate string
	Number    int // of the factor or the plot, from 1
}

// String returns the name that parameters.csv gives, such as lambda_z[h05.0,2]. It is never parsed.
func (id ID) String() string {
	switch id.Kind {
	case BetaZ, BetaY:
		return fmt.Sprintf("%s[%s,%s]", id.Kind, id.Outcome, id.Covariate)
	case PsiZ, PsiY, VarianceZ:
		return fmt.Sprintf("%s[%s]", id.Kind, id.Outcome)
	case PhiW, PhiV:
		return fmt.Sprintf("%s[%d]", id.Kind, id.Number)
	default:
		return fmt.Sprintf("%s[%s,%d]", id.Kind, id.Outcome, id.Number)
	}
}

// A Parameter is a quantity that a row gives, on the transformed but unstandardised scale.
type Parameter struct {
	ID
	Name      string // the ID's String
	Derived   bool   // computed from others, for the sake of diagnostics
	Monitored bool   // whether convergence waits for it
	Value     func(row []float32) float64
}

func newParameter(id ID, monitored bool, value func(row []float32) float64) Parameter {
	derived := id.Kind == VarianceZ || id.Kind == FittedY
	return Parameter{ID: id, Name: id.String(), Derived: derived, Monitored: monitored, Value: value}
}

// Parameters lists what the stage samples. Free loadings and their ranges are only weakly
// identified, so convergence waits for what the maps depend on, and not for them.
func (l *Layout) Parameters() []Parameter {
	beta, ownLoading, psi, phi := BetaZ, LambdaZ, PsiZ, PhiW
	if l.Stage == 2 {
		beta, ownLoading, psi, phi = BetaY, Gamma, PsiY, PhiV
	}
	var list []Parameter
	add := func(id ID, monitored bool, at int, scale float64) {
		list = append(list, newParameter(id, monitored, func(row []float32) float64 { return scale * float64(row[at]) }))
	}
	for _, o := range l.modelled {
		list = append(list, newParameter(ID{Kind: beta, Outcome: o.Name, Covariate: InterceptName}, true, l.intercept(o)))
		for i, c := range l.Covariates[:l.fixedRows()-1] {
			if o.UsesCovariate[i] {
				add(ID{Kind: beta, Outcome: o.Name, Covariate: c.Name}, true, (1+i)*l.Modelled+o.Column, o.Scale/c.Scale)
			}
		}
	}
	for _, o := range l.modelled {
		for k := range l.Inherited {
			add(ID{Kind: LambdaY, Outcome: o.Name, Number: k + 1}, l.Triangular, l.Loading(o.Column, k), o.Scale)
		}
	}
	for _, o := range l.modelled {
		for k := range l.Factors {
			if l.freeLoading(o.Column, k) {
				id := ID{Kind: ownLoading, Outcome: o.Name, Number: k + 1}
				add(id, l.Triangular, l.Loading(o.Column, l.Inherited+k), o.Scale)
			}
		}
	}
	for _, o := range l.modelled {
		add(ID{Kind: psi, Outcome: o.Name}, true, l.Noise(o.Column), o.Scale*o.Scale)
	}
	for k := range l.Factors {
		add(ID{Kind: phi, Number: k + 1}, l.Triangular, l.Decay(k), 1)
	}
	return append(list, l.derived()...)
}

// intercept returns the intercept for covariates that are not centred.
func (l *Layout) intercept(o *Outcome) func([]float32) float64 {
	return func(row []float32) float64 {
		v := float64(row[l.Intercept(o.Column)])
		for i, c := range l.Covariates {
			v -= l.Slope(row, o, i) * c.Mean / c.Scale
		}
		return o.Mean + o.Scale*v
	}
}

// derived lists each band's modelled variance, Σ λ² + ψ, or each plot's fitted values.
func (l *Layout) derived() []Parameter {
	var list []Parameter
	for _, o := range l.modelled {
		if l.Stage == 1 {
			list = append(list, newParameter(ID{Kind: VarianceZ, Outcome: o.Name}, true, func(row []float32) float64 {
				v := float64(row[l.Noise(o.Column)])
				for k := range l.Factors {
					loading := float64(row[l.Loading(o.Column, k)])
					v += loading * loading
				}
				return v * o.Scale * o.Scale
			}))
		}
		for plot := range l.Plots {
			at := l.Fitted(plot, o.Column)
			list = append(list, newParameter(ID{Kind: FittedY, Outcome: o.Name, Number: plot + 1}, true,
				func(row []float32) float64 { return o.Mean + o.Scale*float64(row[at]) }))
		}
	}
	return list
}

// Summarize describes each of the layout's parameters, from the rows of chains of equal length.
func Summarize(l *Layout, chains [][][]float32, pool *parallel.Pool) []Summary {
	parameters := l.Parameters()
	summaries := make([]Summary, len(parameters))
	workers := make([]summarizer, pool.Threads())
	pool.Do(len(parameters), func(i, worker int) { summaries[i] = workers[worker].summarize(parameters[i], chains) })
	return summaries
}

// Converged reports whether every monitored parameter has converged.
func Converged(l *Layout, chains [][][]float32, pool *parallel.Pool) bool {
	parameters := l.Parameters()
	workers := make([]summarizer, pool.Threads())
	unconverged := errors.New("not converged")
	return nil == pool.Try(len(parameters), func(i, worker int) error {
		// The slowest come last in the list, and the first failure ends the check.
		if p := parameters[len(parameters)-1-i]; p.Monitored && !workers[worker].summarize(p, chains).Converged() {
			return unconverged
		}
		return nil
	})
}

type summarizer struct {
	Summarizer
	draws [][]float64
}

func (s *summarizer) summarize(p Parameter, chains [][][]float32) Summary {
	if s.draws == nil {
		s.draws = make([][]float64, len(chains))
	}
	for k, rows := range chains {
		s.draws[k] = s.draws[k][:0]
		for _, row := range rows {
			s.draws[k] = append(s.draws[k], p.Value(row))
		}
	}
	return s.Summarize(s.draws)
}

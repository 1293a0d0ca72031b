package sampler

import (
	"errors"
	"fmt"

	"sfmap/internal/engine/diagnose"
	"sfmap/internal/parallel"
)

// A Parameter is a quantity that a row gives, on the transformed but unstandardised scale.
type Parameter struct {
	Name      string
	Derived   bool // computed from others, for the sake of diagnostics
	Monitored bool // whether convergence waits for it
	Value     func(row []float32) float64
}

// Parameters lists what the stage samples. Free loadings and their ranges are only weakly
// identified, so convergence waits for what the maps depend on, and not for them.
func (l *Layout) Parameters() []Parameter {
	data, process := "z", "w"
	if l.Stage == 2 {
		data, process = "y", "v"
	}
	var list []Parameter
	add := func(monitored bool, at int, scale float64, format string, args ...any) {
		list = append(list, Parameter{Name: fmt.Sprintf(format, args...), Monitored: monitored,
			Value: func(row []float32) float64 { return scale * float64(row[at]) }})
	}
	for _, o := range l.modelled {
		name := fmt.Sprintf("beta_%s[%s,intercept]", data, o.Name)
		list = append(list, Parameter{Name: name, Monitored: true, Value: l.intercept(o)})
		for i, c := range l.Covariates[:l.fixedRows()-1] {
			if o.UsesCovariate[i] {
				add(true, (1+i)*l.Modelled+o.Column, o.Scale/c.Scale, "beta_%s[%s,%s]", data, o.Name, c.Name)
			}
		}
	}
	for _, o := range l.modelled {
		for k := range l.Inherited {
			add(l.Triangular, l.Loading(o.Column, k), o.Scale, "lambda_y[%s,%d]", o.Name, k+1)
		}
	}
	own := [...]string{1: "lambda_z", 2: "gamma"}[l.Stage]
	for _, o := range l.modelled {
		for k := range l.Factors {
			if l.freeLoading(o.Column, k) {
				add(l.Triangular, l.Loading(o.Column, l.Inherited+k), o.Scale, "%s[%s,%d]", own, o.Name, k+1)
			}
		}
	}
	for _, o := range l.modelled {
		add(true, l.Noise(o.Column), o.Scale*o.Scale, "psi_%s[%s]", data, o.Name)
	}
	for k := range l.Factors {
		add(l.Triangular, l.Decay(k), 1, "phi_%s[%d]", process, k+1)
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
			list = append(list, Parameter{fmt.Sprintf("variance_z[%s]", o.Name), true, true, func(row []float32) float64 {
				v := float64(row[l.Noise(o.Column)])
				for k := range l.Factors {
					loading := float64(row[l.Loading(o.Column, k)])
					v += loading * loading
				}
				return v * o.Scale * o.Scale
			}})
		}
		for plot := range l.Plots {
			at := l.Fitted(plot, o.Column)
			list = append(list, Parameter{fmt.Sprintf("fitted_y[%s,%d]", o.Name, plot+1), true, true,
				func(row []float32) float64 { return o.Mean + o.Scale*float64(row[at]) }})
		}
	}
	return list
}

// Summarize describes each of the layout's parameters, from the rows of chains of equal length.
func Summarize(l *Layout, chains [][][]float32, pool *parallel.Pool) []diagnose.Summary {
	parameters := l.Parameters()
	summaries := make([]diagnose.Summary, len(parameters))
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
	diagnose.Summarizer
	draws [][]float64
}

func (s *summarizer) summarize(p Parameter, chains [][][]float32) diagnose.Summary {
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

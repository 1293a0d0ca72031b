package main

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/simulate"
)

// data is a simulated data set and its truth.
type data struct {
	simulate.Truth
	Oracle                           holdout.Scores `json:"oracle"`
	sites, holdout, blanked, factors *dataset.Table
}

func read(dir string) (*data, error) {
	d := new(data)
	truth, err := os.ReadFile(filepath.Join(dir, "truth.json"))
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(truth, d)
	tables := map[string]**dataset.Table{
		"sites": &d.sites, "holdout": &d.holdout, "blanked": &d.blanked, "true_factors": &d.factors,
	}
	for name, table := range tables {
		*table = new(dataset.Table)
		err = errors.Join(err, readTable(*table, filepath.Join(dir, name+".csv")))
	}
	return d, err
}

// readTable reads the columns x and y, then covariates whose names begin with x, then outcomes.
func readTable(t *dataset.Table, path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) < 2 || len(rows[0]) < 3 {
		return errors.Join(fmt.Errorf("%s is not a table of sites", path), err)
	}
	first := 2 + max(0, slices.IndexFunc(rows[0][2:], func(name string) bool { return !strings.HasPrefix(name, "x") }))
	t.CovariateNames, t.Names = rows[0][2:first], rows[0][first:]
	t.Transforms = slices.Repeat([]dataset.Transform{dataset.None}, len(t.Names))
	for _, row := range rows[1:] {
		for j, cell := range row {
			v, err := strconv.ParseFloat(cmp.Or(cell, "NaN"), 64)
			switch {
			case err != nil:
				return fmt.Errorf("%s: %w", path, err)
			case j == 0:
				t.X = append(t.X, v)
			case j == 1:
				t.Y = append(t.Y, v)
			case j < first:
				t.Covariates = append(t.Covariates, float32(v))
			default:
				t.Values = append(t.Values, float32(v))
			}
		}
	}
	return nil
}

// parameterCoverage returns the percent of the true β, loadings, ψ and φ within their intervals.
// Loadings and φ have a truth only with the true number of factors.
func (d *data) parameterCoverage(fit *fitting.Result) string {
	truth := map[sfnngp.ID]float64{}
	for j, band := range d.sites.Names {
		for i, name := range append([]string{sfnngp.InterceptName}, d.sites.CovariateNames...) {
			truth[sfnngp.ID{Kind: sfnngp.BetaZ, Outcome: band, Covariate: name}] = d.Beta[j][i]
		}
		truth[sfnngp.ID{Kind: sfnngp.PsiZ, Outcome: band}] = d.Psi[j]
		for k := 0; k < len(d.Phi) && fit.Stage1.Factors == len(d.Phi); k++ {
			truth[sfnngp.ID{Kind: sfnngp.LambdaZ, Outcome: band, Number: k + 1}] = d.Loadings[j][k]
			truth[sfnngp.ID{Kind: sfnngp.PhiW, Number: k + 1}] = d.Phi[k]
		}
	}
	parameters, within, all := fit.Stage1.Parameters(), map[sfnngp.Kind]float64{}, map[sfnngp.Kind]float64{}
	for i, s := range sfnngp.Summarize(fit.Stage1, fit.Chains1, nil) {
		if v, known := truth[parameters[i].ID]; known {
			kind := parameters[i].Kind
			if all[kind]++; s.Lower <= v && v <= s.Upper {
				within[kind]++
			}
		}
	}
	var percents []string
	for _, kind := range []sfnngp.Kind{sfnngp.BetaZ, sfnngp.LambdaZ, sfnngp.PsiZ, sfnngp.PhiW} {
		percents = append(percents, strings.Replace(fmt.Sprintf("%.1f", 100*within[kind]/all[kind]), "NaN", "-", 1))
	}
	return strings.Join(percents, "\t")
}

// signalCoverage returns the percent of the true Λw, over all bands and observed sites, within their intervals.
func (d *data) signalCoverage(fit *fitting.Result) float64 {
	l, fields := fit.Stage1, fit.Fields.(sfnngp.FieldsInMemory).Draws
	var within, all float64
	w := make([]float64, len(d.Phi))
	for r := range d.factors.Rows() {
		near, own := fit.Sites.Locate(d.factors.X[r], d.factors.Y[r], 1, dataset.Footprint{}, 0)
		for k, v := range d.factors.Row(r) {
			w[k] = float64(v)
		}
		for j := 0; j < l.Modelled && own; j++ {
			truth, below := float32(floats.Dot(d.Loadings[j], w)), 0
			for draw, row := range fit.Rows1 {
				var signal float32
				for k, v := range fields[draw][near[0]*l.Factors:][:l.Factors] {
					signal += v * row[l.Loading(j, k)]
				}
				if signal < truth {
					below++
				}
			}
			if all++; 40*below >= len(fields) && 40*below <= 39*len(fields) {
				within++
			}
		}
	}
	return 100 * within / all
}

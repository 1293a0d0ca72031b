package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/simulate"
)

// published is the paper's Table 1.
var published = map[int]string{
	3:  "0.85\t1.61\t95.82\t6.14",
	5:  "0.67\t1.28\t95.43\t4.79",
	8:  "0.45\t0.83\t94.78\t3.10",
	10: "0.45\t0.83\t94.84\t3.10",
}

// study repeats the paper's simulation study under its preset, for 3, 5, 8 and 10 factors.
func (b *bench) study(ctx context.Context) error {
	dir := b.studyData
	if dir == "" {
		dir = filepath.Join(b.scratch, "study")
		if err := simulate.WritePaper(dir, 10_000, 1); err != nil {
			return err
		}
	}
	d, err := read(dir)
	if err != nil {
		return err
	}
	scores := []string{"q\t\tCRPS\tRMSPE\tcoverage\twidth", "\toracle\t" + cells(d.Oracle)}
	recovery := []string{"q\tseconds\tβ\tloadings\tψ\tφ\tsignal"}
	for _, q := range []int{3, 5, 8, 10} {
		log.Printf("fitting %d factors", q)
		start := time.Now()
		opt := sfnngp.Options{Factors: q, Neighbors: 10, Warmup: sfnngp.DefaultWarmup, Seed: 1}
		opt.Paper, opt.Triangular, opt.JointTrend = true, true, true
		fit, err := fitting.InMemory(ctx, fitting.Data{LiDAR: d.sites}, opt,
			fitting.Plan{Chains: 4, Iterations: b.iterations, Keep: 400}, 0)
		if err != nil {
			return err
		}
		recovery = append(recovery, fmt.Sprintf("%d\t%.0f\t%s\t%.1f",
			q, time.Since(start).Seconds(), d.parameterCoverage(fit), d.signalCoverage(fit)))
		for i, table := range []*dataset.Table{d.holdout, d.blanked} {
			s, err := scoreAt(fit, table)
			if err != nil {
				return err
			}
			scores = append(scores, fmt.Sprintf("%d\t%s\t%s", q, []string{"held out", "imputed"}[i], cells(s)))
		}
		scores = slices.Insert(scores, len(scores)-1, fmt.Sprintf("%d\tthe paper's\t%s", q, published[q]))
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, line := range slices.Concat([]string{"Predictions of simulated data"}, scores,
		[]string{"", "Percent of the true values within their 95% intervals"}, recovery) {
		if _, err := fmt.Fprintln(table, line); err != nil {
			return err
		}
	}
	return table.Flush()
}

func cells(s holdout.Scores) string {
	return fmt.Sprintf("%.4f\t%.4f\t%.2f\t%.3f", s.CRPS, s.RMSPE, s.Coverage, s.Width)
}

func scoreAt(fit *fitting.Result, t *dataset.Table) (holdout.Scores, error) {
	var tally holdout.Tally
	p, err := sfnngp.NewPredictor(&fit.Fit)
	if err != nil {
		return holdout.Scores{}, err
	}
	targets := make([]predict.Target, len(t.Names))
	for j := range targets {
		targets[j] = predict.Target{Kind: predict.Band, Index: j}
	}
	places := dataset.Places{X: t.X, Y: t.Y, CovariateNames: t.CovariateNames, Covariates: t.Covariates}
	err = p.Each(places, targets, predict.Options{}, func(place, j int, m predict.Distribution) {
		tally.Add(holdout.Of(m, float64(t.Row(place)[j])))
	})
	return tally.Scores(), err
}

package model

import (
	"context"
	"fmt"
	"strings"

	"sfmap/internal/engine"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/sitemodel"
)

// Learn learns the plot model and the site model beside a fitted SF-NNGP. It is the step of Fit that the sfmap command
// takes on chains that it has stored; other programs call Fit.
func Learn(ctx context.Context, job engine.Job) (*engine.Parts, error) {
	report := job.Progress
	if report == nil {
		report = func(float64) {}
	}
	lidar, plots, err := job.Prepare()
	if err != nil {
		return nil, err
	}
	parts := &engine.Parts{Linear: job.Linear, Survey: plots.Survey, Plots: job.Borrowed}
	if job.Plots != nil {
		if err := learnPlots(ctx, parts, plots, job); err != nil {
			return nil, err
		}
	}
	if report(engine.PlotsShare); lidar == nil {
		return parts, nil
	}
	in := sitemodel.Inputs{LiDAR: lidar, Bands: job.Bands, Rasters: job.Rasters, Time: job.Time, Seed: job.Seed, Pool: job.Pool}
	in.Progress = func(share float64) { report(engine.PlotsShare + (1-engine.PlotsShare)*share) }
	if parts.Plots != nil {
		if in.Plots, err = parts.Plots.On(parts.Survey); err != nil {
			return nil, err
		}
	}
	var notices []string
	parts.Sites, notices, err = sitemodel.Learn(ctx, in)
	parts.Notices = append(parts.Notices, notices...)
	report(1)
	return parts, err
}

func learnPlots(ctx context.Context, parts *engine.Parts, plots plotmodel.Plots, job engine.Job) (err error) {
	var counts []int
	if parts.Plots, counts, err = plotmodel.Learn(ctx, plots, job.Seed, job.Pool); err != nil {
		return err
	}
	noun := "plots with LiDAR"
	if plots.Survey == nil {
		noun = "plots"
	}
	few, fewest := []string(nil), blend.FewPlots
	for j, count := range counts {
		if parts.Plots.Variable(j) == nil {
			parts.Notices = append(parts.Notices, fmt.Sprintf(
				"%s is predicted by the SF-NNGP alone: its forest needs %d %s, and there are %d",
				plots.Names[j], plotmodel.MinPlots, noun, count))
		} else if count < blend.FewPlots {
			few, fewest = append(few, plots.Names[j]), min(fewest, count)
		}
	}
	if few != nil {
		parts.Notices = append(parts.Notices, fmt.Sprintf("only %d %s have %s. The intervals are the wider for it, but the "+
			"errors that are stated rest on those few, and are rough. `sfmap plan` says what more plots would buy",
			fewest, noun, strings.Join(few, ", ")))
	}
	return nil
}

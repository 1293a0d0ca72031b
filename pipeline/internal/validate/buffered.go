package validate

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// The SF-NNGP's error at a distance from the LiDAR is measured by withholding the LiDAR within that distance.

// chooseBuffers returns rising distances that span those of the ground around the sites from the nearest of them.
// The last is for a map that reaches far beyond the sites.
func chooseBuffers(fit *sfnngp.Fit, seed uint64) (buffers []float64) {
	const probes, margin, leastStep = 400, 0.05, 1.5
	sites, footprint := fit.Sites, fit.Stage1.Footprint
	west, south := slices.Min(sites.X), slices.Min(sites.Y)
	width, height := slices.Max(sites.X)-west, slices.Max(sites.Y)-south
	rim, rng := margin*math.Hypot(width, height), random.New(seed)
	ground := make([]float64, probes)
	for i := range ground {
		ground[i] = distanceOf(fit, west-rim+(width+2*rim)*rng.Float64(), south-rim+(height+2*rim)*rng.Float64(), 0)
	}
	ground = append(slices.DeleteFunc(ground, func(d float64) bool { return d == 0 }), footprint.Reach())
	slices.Sort(ground)
	at := func(share float64) float64 { return max(ground[int(share*float64(len(ground)))], footprint.Reach()) }
	for _, d := range []float64{at(0.05), at(0.2), at(0.45), at(0.8), 3 * at(0.8)} {
		if len(buffers) == 0 || d > leastStep*buffers[len(buffers)-1] {
			buffers = append(buffers, d)
		}
	}
	return buffers
}

// distanceOf returns the distance from a place to the nearest site beyond a buffer, which is zero under the LiDAR.
// If there is no such site it returns the buffer.
func distanceOf(fit *sfnngp.Fit, x, y, buffer float64) float64 {
	switch sites, own := fit.Sites.Locate(x, y, 1, fit.Stage1.Footprint, buffer); {
	case own:
		return 0
	case len(sites) == 0:
		return buffer
	default:
		return math.Hypot(x-fit.Sites.X[sites[0]], y-fit.Sites.Y[sites[0]])
	}
}

// distancesOf returns distanceOf for the rows of a pass, by row of the table.
func distancesOf(fit *sfnngp.Fit, t *dataset.Table, p pass) []float64 {
	distances := make([]float64, t.Rows())
	for _, row := range p.rows {
		distances[row] = distanceOf(fit, t.X[row], t.Y[row], p.buffer)
	}
	return distances
}

// passesOf returns a pass over some rows without a buffer, and one over other rows for each buffer.
func passesOf(plain, buffered []int, buffers []float64) []pass {
	passes := []pass{{0, plain}}
	for _, buffer := range buffers {
		passes = append(passes, pass{buffer, buffered})
	}
	return passes
}

// assessPlots fills in what the variables lack, from stage 2 fitted in folds.
func (t Trial) assessPlots(ctx context.Context, a *Assessment, f Fitted, buffers []float64, task message.Task) error {
	const mostBuffered = 1000
	n := f.Plots.Rows()
	passes := passesOf(dataset.Rows(0, n), holdout.Sample(dataset.Rows(0, n), mostBuffered, t.Options.Seed), buffers)
	results, err := t.plotPasses(ctx, f.Fit, f.Plots, f.Folds, passes, task)
	if err != nil {
		return err
	}
	for j := range a.Accuracies {
		if own := &a.Accuracies[j]; own.UnderLiDAR == nil {
			own.HeldOut = results[0].Outcomes[j]
		}
	}
	a.fill(f.Fit, f.Plots, passes, results)
	return nil
}

// assessBands fills in what the bands lack, from the fit as it is. Under the LiDAR nothing is held out: the map there
// smooths a site's own measurement, and the score says by how much the two differ.
func (t Trial) assessBands(ctx context.Context, a *Assessment, f Fitted, buffers []float64, rep message.Reporter) error {
	const budget, mostDraws = 8000, 32 // the budget is in sites × bands for one pass
	predictor, err := sfnngp.NewPredictor(f.Fit.Thinned(mostDraws))
	if err != nil {
		return err
	}
	rows := holdout.Sample(dataset.Rows(0, f.LiDAR.Rows()), min(max(budget/len(f.LiDAR.Names), 200), 1500), t.Options.Seed)
	passes := passesOf(rows, rows, buffers)
	task := rep.StartMinor("measuring the errors", len(passes))
	defer task.Done()
	results := make([]Result, len(passes))
	err = parallel.Each(ctx, t.Threads, len(passes), func(_ context.Context, k, _ int) (err error) {
		defer task.Add(1)
		results[k].Outcomes, err = Trial{Buffer: passes[k].buffer}.predict(predictor, predict.Band, f.LiDAR, rows, 0)
		return err
	})
	if err == nil {
		a.fill(f.Fit, f.LiDAR, passes, results)
	}
	return err
}

// A placed prediction has its distance from the LiDAR that was used for it.
type placed struct {
	Held
	distance float64
}

// fill sorts the passes' predictions into classes by their distance, and gives each accuracy the classes that it lacks.
// Class 0 is under the LiDAR, and class k starts at the buffer of pass k. A record counts once in a class.
func (a *Assessment) fill(fit *sfnngp.Fit, t *dataset.Table, passes []pass, results []Result) {
	var distances [][]float64
	for _, p := range passes {
		distances = append(distances, distancesOf(fit, t, p))
	}
	classOf := func(distance float64) (class int) {
		for class+1 < len(passes) && (passes[class+1].buffer <= distance || class == 0 && distance > 0) {
			class++
		}
		return class
	}
	for j := range a.Accuracies {
		classes, counted := make([][]placed, len(passes)), map[[2]int]bool{}
		for k, result := range results {
			for _, h := range result.Outcomes[j] {
				distance := distances[k][h.Row]
				if class := classOf(distance); !counted[[2]int{class, h.Row}] && (distance == 0 || len(passes) > 1) {
					classes[class], counted[[2]int{class, h.Row}] = append(classes[class], placed{h, distance}), true
				}
			}
		}
		a.Accuracies[j].fill(classes)
	}
}

func (a *Accuracy) fill(classes [][]placed) {
	if a.UnderLiDAR == nil && len(classes[0]) > 0 {
		a.UnderLiDAR = alone(classes[0])
	}
	if a.ByDistance != nil {
		return
	}
	most := 0
	for _, class := range classes[1:] {
		most = max(most, len(class))
	}
	for _, class := range classes[1:] {
		// A class that few records reach, as the near ones are among scattered sites, would add only noise.
		if len(class) > 0 && len(class) >= min(30, most/2) {
			a.ByDistance = append(a.ByDistance, *alone(class))
		}
	}
}

// alone scores predictions of the SF-NNGP alone.
func alone(class []placed) *blend.Comparison {
	var tally holdout.Tally
	var distances []float64
	for _, p := range class {
		tally.Add(p.Prediction)
		distances = append(distances, p.distance)
	}
	slices.Sort(distances)
	n := len(distances)
	return &blend.Comparison{
		From: distances[0], To: distances[n-1], Distance: distances[n/2], Weight: 1,
		Process: tally.Scores(), Blend: tally.Scores(),
	}
}

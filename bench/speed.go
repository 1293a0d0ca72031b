package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"sfmap/internal/engine/kernel"
)

const paperSimulation, stripForest = "paper-simulation", "strip-forest"

// againstLightGBM sets all of `sfmap run`, with its default settings, against the fitting and prediction of gradient boosting.
// Both are quick, so they take turns and each is credited with its best time.
func (b *bench) againstLightGBM(ctx context.Context) error {
	const rounds = 3
	w, own, peer, mebibytes := b.workload(stripForest), math.Inf(1), math.Inf(1), 0.0
	for range rounds {
		t, err := b.timed(ctx, "run", w)
		if err != nil {
			return err
		}
		seconds, err := b.peer(ctx, "lightgbm_job.py", filepath.Dir(w.config), b.python)
		if err != nil {
			return err
		}
		own, peer, mebibytes = min(own, t.wall), min(peer, seconds), max(mebibytes, t.mebibytes)
	}
	b.add(w, "run, against LightGBM\t%.1f and %.1f s\t%.2f times as long\t1", own, peer, own/peer)
	b.add(w, "run's memory\t\t%.0f MiB\t400 MiB", mebibytes)
	return nil
}

// againstRanger sets the same run against random forests in two steps.
func (b *bench) againstRanger(ctx context.Context) error {
	w := b.workload(stripForest)
	own, err := b.timed(ctx, "run", w)
	if err != nil {
		return err
	}
	peer, err := b.peer(ctx, "ranger.R", filepath.Dir(w.config))
	if err == nil {
		b.add(w, "run, against ranger\t%.1f and %.0f s\t%.1f times as fast\t30", own.wall, peer, peer/own.wall)
	}
	return err
}

// iteration adds the line that sets an iteration of sfmap against a peer's.
func (b *bench) iteration(ctx context.Context, w workload, length int, peer string, seconds, target float64) error {
	own, err := b.timed(ctx, "fit", w.fixedLength(4, length))
	if err == nil {
		b.add(w, "an iteration (%s), against %s\t%.3f and %.0f ms\t%.0f times as fast\t%.0f",
			own.Kernel, peer, 1000*own.iteration(), 1000*seconds, seconds/own.iteration(), target)
	}
	return err
}

// oneBand sets an iteration on one band at scattered sites against spNNGP's.
func (b *bench) oneBand(ctx context.Context) error {
	const peerIterations = 200
	plain, withCovariates, err := b.scatteredHeights(0)
	if err != nil {
		return err
	}
	peer, err := b.peer(ctx, "spnngp.R", filepath.Join(filepath.Dir(plain.config), heightsFile), fmt.Sprint(peerIterations))
	if err != nil {
		return err
	}
	for _, w := range []workload{plain, withCovariates} {
		if err := b.iteration(ctx, w, 1500, "spNNGP", peer, 100); err != nil {
			return err
		}
	}
	return nil
}

// manyBands sets an iteration on the two simulated data sets of the paper's sizes against spAbundance's.
func (b *bench) manyBands(ctx context.Context) error {
	const peerIterations = 20
	for _, c := range []struct {
		name    string
		factors int
		target  float64
	}{{paperSimulation, 8, 250}, {stripForest, 5, 600}} {
		w := b.workload(c.name)
		sites, err := b.writePeerTable(w)
		if err != nil {
			return err
		}
		peer, err := b.peer(ctx, "spabundance.R", sites, fmt.Sprint(c.factors), fmt.Sprint(peerIterations))
		if err != nil {
			return err
		}
		if err := b.iteration(ctx, w, 500, "spAbundance", peer, c.target); err != nil {
			return err
		}
	}
	return nil
}

// threeShapes returns a workload of each kind: one band, many at scattered sites, and many on a raster.
func (b *bench) threeShapes() ([]workload, error) {
	plain, _, err := b.scatteredHeights(0)
	return []workload{plain, b.workload(paperSimulation), b.workload(stripForest)}, err
}

// kernels sets an iteration with each narrower instruction set against one with the widest.
func (b *bench) kernels(ctx context.Context) error {
	workloads, err := b.threeShapes()
	if err != nil {
		return err
	}
	for _, w := range workloads {
		var widest timing
		for _, w.kernel = range slices.Backward(kernel.Available()) {
			length, target := 300, "1.4"
			if w.kernel == kernel.Portable {
				length, target = 30, "" // it is for processors without vector kernels, and for builds without cgo
			}
			own, err := b.timed(ctx, "fit", w.fixedLength(4, length))
			if err != nil {
				return err
			}
			if widest.Kernel == "" {
				widest = own
				continue
			}
			b.add(w, "an iteration (%s), against %s\t%.2f and %.2f ms\t%.2f times as long\t%s", own.Kernel, widest.Kernel,
				1000*own.iteration(), 1000*widest.iteration(), own.iteration()/widest.iteration(), target)
		}
	}
	return nil
}

// secondCore sets one chain on two threads against two separate runs side by side, each on one thread.
// Those show what the machine's second core is worth.
func (b *bench) secondCore(ctx context.Context) error {
	workloads, err := b.threeShapes()
	if err != nil {
		return err
	}
	for _, w := range workloads {
		w = w.fixedLength(1, 1000)
		shared, err := b.timed(ctx, "fit", w.with("--threads", "2"))
		if err != nil {
			return err
		}
		var separate [2]timing
		group, ctx := errgroup.WithContext(ctx)
		for i := range separate {
			group.Go(func() (err error) {
				separate[i], err = b.timed(ctx, "fit", w.with("--threads", "1"))
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		both := 1 / (1/separate[0].iteration() + 1/separate[1].iteration())
		b.add(w, "one chain on two cores, against two runs\t%.2f and %.2f ms\t%.2f of their gain\t0.9",
			1000*shared.iteration(), 1000*both, both/shared.iteration())
	}
	return nil
}

// convergence finds the draws that a chain needs on each real data set, for three seeds.
func (b *bench) convergence(ctx context.Context) error {
	const target, noise = 2500, 8 // draws; metres, which is about GEDI's
	_, noisy, err := b.scatteredHeights(noise)
	if err != nil {
		return err
	}
	northwest := b.workload("pacific-northwest")
	chehalis := workload{name: "chehalis", config: filepath.Join(filepath.Dir(northwest.config), "chehalis.toml")}
	workloads := []workload{northwest, northwest.set("model.factors", 8), chehalis, noisy}
	names := []string{"moscow-st-joe", "nouragues", "quatre-montagnes", "sweden", "foster", "bonanza-creek", "husby"}
	for _, name := range names {
		workloads = append(workloads, b.workload(name))
	}
	var unconverged error
	for _, w := range workloads {
		var draws []int
		var own timing
		converged := 0
		for seed := 1; seed <= 3; seed++ {
			seeded := w.chainsOnly().set("mcmc.seed", seed).set("mcmc.max_iterations", target)
			if own, err = b.timed(ctx, "fit", seeded); err != nil {
				return err
			}
			if draws = append(draws, own.Draws); own.Converged {
				converged++
			} else {
				unconverged = fmt.Errorf("%s has not converged with seed %d", w.name, seed)
			}
		}
		b.add(w, "fit with %d factors\t%v draws a chain\t%d of 3 converged\t%d", own.Factors, draws, converged, target)
	}
	return unconverged
}

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A mutation replaces right by wrong in a file under internal/engine/, after which a test must fail.
type mutation struct{ what, file, right, wrong, test string }

const stage1, stage2 = "sfnngp/gibbs TestGeweke/", "sfnngp Test"

var mutations = []mutation{
	{"the ridge's prior ratio left out", "sfnngp/gibbs/decay.go",
		" + math.Log(f.proposed.phi[k]/c.Phi[k])", "", stage1 + "free/ridge"},
	{"the ridge's scale not applied", "sfnngp/gibbs/decay.go",
		"c.scale(k, s)", "c.scale(k, 1)", stage1 + "learned/ridge"},
	{"the ridge's scale not reversible", "sfnngp/gibbs/decay.go",
		"to.centre(n) / from.centre(n)", "to.centre(n)", stage1 + "triangular/ridge"},
	{"the scale's Jacobian off by one", "sfnngp/gibbs/moves.go",
		"o.power -= count", "o.power -= count - 1", stage1 + "free/scale"},
	{"τ's part of the scale halved", "sfnngp/gibbs/moves.go",
		"o.power += 2 * ScaleShape", "o.power += ScaleShape", stage1 + "learned/scale"},
	{"a fixed loading ignored by the scale", "sfnngp/gibbs/moves.go",
		"o.linear += own + lambda*", "o.linear += own + 0*lambda*", stage1 + "triangular/scale"},
	{"the shear blind to the prior", "sfnngp/gibbs/moves.go",
		"t[a] += prior * lambda * theta[j]", "t[a] += 0 * theta[j]", stage1 + "free/shear"},
	{"the shear blind to fixed entries", "sfnngp/gibbs/moves.go",
		"} else if lambda != 0 {", "} else if false {", stage1 + "triangular/shear"},
	{"the rotation too concentrated", "sfnngp/gibbs/moves.go",
		"(dl-dk)/4, (xl-xk)/2", "(dl-dk)/2, xl-xk", stage1 + "learned/rotation"},
	{"the noise move's Jacobian off by one", "sfnngp/gibbs/noise.go",
		"c.data.records + 1)", "c.data.records)", stage1 + "free/noise"},
	{"the noise move blind to shared sites", "sfnngp/gibbs/noise.go",
		"c.W.Sites - c.data.records + 1", "1", stage1 + "free/awkward"},
	{"the shape of a | ψ as in the paper", "sfnngp/gibbs/conjugate.go",
		"Gamma((nu+1)/2.0,", "Gamma(0.5,", stage1 + "free/conjugate"},
	{"the shape of ψ off by a half", "sfnngp/gibbs/conjugate.go",
		"float64(nu+c.data.records)/2", "float64(nu+c.data.records+1)/2", stage1 + "free/conjugate"},
	{"ψ clamped at its floor", "sfnngp/gibbs/conjugate.go",
		"c.rng.GammaBelow(shape, rate, 1/c.model.Floor[j])",
		"min(c.rng.Gamma(shape, rate), 1/c.model.Floor[j])", stage1 + "free/conjugate"},
	{"the shape of τ² off by a half", "sfnngp/gibbs/conjugate.go",
		"ScaleShape+count/2", "ScaleShape+count/2+0.5", stage1 + "learned/conjugate"},
	{"missing values imputed without noise", "sfnngp/gibbs/sweep.go",
		"+ math.Sqrt(c.Psi[j])*", "+ 0*math.Sqrt(c.Psi[j])*", stage1 + "regression"},
	{"a gap's mean left in the sweep", "sfnngp/gibbs/sweep.go",
		"Mean: f.fitted(", "Mean: 0 * f.fitted(", stage1 + "learned/gaps"},
	{"the jump's Hastings ratio left out", "sfnngp/gibbs/decay.go",
		"logRatio += c.proposals[k]", "logRatio += 0 * c.proposals[k]", stage1 + "free/jump"},
	{"a jump out of bounds stopped at the bound", "sfnngp/gibbs/decay.go",
		"f.landingsOf(k), rng)", "f.landingsOf(k), rng); x = min(max(x, lo), hi)", stage1 + "free/jump"},
	{"a jump always to the first landing", "sfnngp/gibbs/proposal.go",
		"l := &all[chosen]", "l := &all[0]", "gibbs JumpsAmongLandings"},
	{"a later step on φ blind to the scale of an earlier one", "sfnngp/gibbs/decay.go",
		"proposed * taken * taken", "proposed * taken", stage1 + "learned/wander"},
	{"the reflection's Jacobian off by one", "sfnngp/gibbs/overrelax.go",
		"o.W.Sites-others-1", "o.W.Sites-others", stage1 + "free/overrelaxation"},
	{"a dependent column counted", "sfnngp/gibbs/overrelax.go",
		"o.W.Sites-others-1", "o.W.Sites-size+0*others", stage1 + "learned/overrelaxation"},
	{"the factors reflected too far", "sfnngp/gibbs/overrelax.go",
		"step[a] *= 2", "step[a] *= 2.1", stage1 + "triangular/overrelaxation"},
	{"ψ's reflection with a wrong power", "sfnngp/gibbs/overrelax.go",
		"c.data.records - 2", "c.data.records - 1", stage1 + "free/overrelaxation"},
	{"ψ's reflection blind to its prior", "sfnngp/gibbs/overrelax.go",
		"2.0*math.Log(prior)", "2.0*math.Log(prior/prior)", stage1 + "free/overrelaxation"},
	{"Θ's reflection blind to its prior", "kernel/regress.go",
		"/psi - r.Prior[l]*", "/psi - 0*r.Prior[l]*", stage1 + "free/overrelaxation"},
	{"the overrelaxed sweep's noise too wide", "sfnngp/gibbs/sweep.go",
		"	sweep := f.sweep\n",
		"	sweep := f.sweep\n	for i := range w.normals { w.normals[i] *= float32(1 + sweep.Overrelaxation) }\n",
		stage1 + "free/sweep"},
	{"latent factors that ignore y", "sfnngp/latent.go",
		"if math.IsNaN(y) {", "if math.IsNaN(y) || true {", stage2 + "GewekeStage2/v=0"},
	{"v left out of the latent update", "sfnngp/stage2.go", "mean += float64(*c.gibbs.W.At(",
		"mean += 0 * float64(*c.gibbs.W.At(", stage2 + "GewekeStage2/v=2"},
}

// mutate plants errors in the sampler, one at a time, and checks that its tests catch each.
func (*bench) mutate(ctx context.Context) error {
	missed := 0
	for _, m := range mutations {
		evidence, err := m.try(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", m.what, err)
		}
		if evidence == "" {
			evidence = "MISSED"
			missed++
		}
		fmt.Printf("%-40s %s\n", m.what, evidence)
	}
	if missed > 0 {
		return fmt.Errorf("%d of %d planted errors were missed", missed, len(mutations))
	}
	return nil
}

// try returns the test's first complaint about a statistic, or nothing if it has none.
func (m mutation) try(ctx context.Context) (string, error) {
	original := filepath.Join("internal", "engine", m.file)
	source, err := os.ReadFile(original)
	if err != nil {
		return "", err
	}
	if strings.Count(string(source), m.right) != 1 {
		return "", fmt.Errorf("%s does not hold %q exactly once", original, m.right)
	}
	dir, err := os.MkdirTemp("", "sfmap-mutate")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	mutant, overlay := filepath.Join(dir, "mutant.go"), filepath.Join(dir, "overlay.json")
	mapping, err := json.Marshal(map[string]map[string]string{"Replace": {original: mutant}})
	if err := errors.Join(err, os.WriteFile(overlay, mapping, 0o600),
		os.WriteFile(mutant, []byte(strings.Replace(string(source), m.right, m.wrong, 1)), 0o600)); err != nil {
		return "", err
	}
	pkg, test, _ := strings.Cut(m.test, " ")
	args := []string{"test", "-vet=off", "-overlay", overlay, "-run", test, "./internal/engine/" + pkg}
	output, err := exec.CommandContext(ctx, "go", args...).CombinedOutput()
	for line := range strings.Lines(string(output)) {
		if _, complaint, _ := strings.Cut(line, ": "); strings.Contains(complaint, "z = ") {
			return strings.TrimSpace(complaint), nil
		}
	}
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return "", nil
}

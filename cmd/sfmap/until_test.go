package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestTheChainsStopByTheRuleInForce(t *testing.T) {
	skipIfShort(t)
	type outcome struct {
		Converged  bool
		Parameters bool    `json:"parameters_converged"`
		Draws      int     `json:"draws_per_chain"`
		MapError   float64 `json:"map_error"`
	}
	fit := func(t *testing.T, flags string) (w *workspace, o outcome, said string) {
		t.Parallel()
		w = newWorkspace(t)
		w.edit("sfmap.toml", "warmup = 100\n", "")
		w.edit("sfmap.toml", `until = "parameters"`, "")
		p := w.start("fit sfmap.toml " + flags)
		<-p.ended
		check(t, json.Unmarshal([]byte(w.read("out/summary.json")), &o))
		return w, o, p.stdout.String() + p.stderr.String()
	}
	t.Run("stable maps leave the parameters rough, and say so", func(t *testing.T) {
		w, o, _ := fit(t, "")
		w.ok("report sfmap.toml")
		if !o.Converged || o.Parameters || o.Draws > 128 ||
			!strings.Contains(w.read("out/report.html"), `until = "parameters"`) ||
			!strings.Contains(w.columns("out/parameters.csv")["note"][0], "mcmc.until") {
			t.Errorf("%+v", o)
		}
	})
	t.Run("chains that still drift go on", func(t *testing.T) {
		if _, o, _ := fit(t, "--set mcmc.warmup=0"); !o.Converged || o.Draws <= 8 || o.MapError > 0.05 {
			t.Errorf("%+v", o)
		}
	})
	t.Run("and give up with a warning", func(t *testing.T) {
		_, o, said := fit(t, "--set mcmc.warmup=0 --set mcmc.max_iterations=8")
		if o.Converged || o.MapError <= 0.05 || !strings.Contains(said, "Stable maps have a Monte Carlo error") {
			t.Errorf("%+v: %s", o, said)
		}
	})
	t.Run("the parameters can be waited for", func(t *testing.T) {
		if _, o, _ := fit(t, "--set mcmc.until=parameters --set mcmc.max_iterations=4000"); !o.Parameters || o.Draws < 500 {
			t.Errorf("%+v", o)
		}
	})
}

func TestKeysOfTheLinearModelActOnTheBlendOrSaySo(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	w := newWorkspace(t)
	said := w.ok("fit sfmap.toml --set mcmc.until=maps --set mcmc.warmup=12 --set model.factors=auto --set model.plot_factors=1")
	for _, want := range []string{"the fewest whose blend has a CRPS", "plot_factors has no effect"} {
		if !strings.Contains(said.stderr.String(), want) {
			t.Errorf("it does not say %q: %s", want, &said.stderr)
		}
	}
}

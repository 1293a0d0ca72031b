package sfnngp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// autoregressive returns chains with the given lag-one correlation, each passed through shape.
func autoregressive(chains, n int, rho float64, shape func(chain int, v float64) float64) [][]float64 {
	rng := rand.New(rand.NewPCG(uint64(n), uint64(chains)))
	draws := make([][]float64, chains)
	for k := range draws {
		v := rng.NormFloat64()
		for range n {
			v = rho*v + math.Sqrt(1-rho*rho)*rng.NormFloat64()
			draws[k] = append(draws[k], shape(k, v))
		}
	}
	return draws
}

func plain(_ int, v float64) float64 { return v }

func TestAgreesWithPosterior(t *testing.T) {
	if err := exec.CommandContext(t.Context(), "Rscript", "-e", "library(posterior)").Run(); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("R's posterior package is needed: %v", err)
		}
		t.Skip("needs R's posterior package (r-cran-posterior)")
	}
	cases := [][][]float64{
		autoregressive(4, 1000, 0, plain),
		autoregressive(4, 501, 0.9, func(_ int, v float64) float64 { return math.Exp(2 * v) }),
		autoregressive(4, 3000, 0.995, plain),
		autoregressive(1, 800, -0.6, plain),
		autoregressive(3, 400, 0.5, func(k int, v float64) float64 { return v + float64(k) }),
		autoregressive(4, 600, 0.3, func(k int, v float64) float64 { return v * float64(1+k) }),
		autoregressive(2, 700, 0.7, func(_ int, v float64) float64 { return math.Round(2 * v) }),
		autoregressive(4, 20, 0.2, plain),
	}
	var input strings.Builder
	for _, chains := range cases {
		fmt.Fprintln(&input, len(chains), strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprint(chains)))
	}
	r := exec.CommandContext(t.Context(), "Rscript", "testdata/posterior.R")
	r.Stdin = strings.NewReader(input.String())
	output, err := r.Output()
	if err != nil {
		t.Fatal(err)
	}
	var summarizer Summarizer
	answers := strings.NewReader(string(output))
	for i, chains := range cases {
		s := summarizer.Summarize(chains)
		for j, got := range []float64{s.Median, s.Lower, s.Upper, s.Mean, s.SD, s.RHat, s.ESSBulk, s.ESSTail} {
			var want float64
			if _, err := fmt.Fscan(answers, &want); err != nil {
				t.Fatal(err)
			}
			if !(math.Abs(got-want) <= 1e-8*(1+math.Abs(want))) {
				t.Errorf("case %d, figure %d: got %v, and posterior %v", i, j, got, want)
			}
		}
	}
}

func TestKnownEffectiveSize(t *testing.T) {
	s := new(Summarizer).Summarize(autoregressive(4, 20000, 0.8, plain))
	if want := 80000 * 0.2 / 1.8; math.Abs(s.ESSBulk/want-1) > 0.1 || !s.Converged() {
		t.Errorf("got %+v, want a converged chain with an ESS near %v", s, want)
	}
}

func TestTooLittleIsNotConverged(t *testing.T) {
	for _, chains := range [][][]float64{nil, {{}}, {{1}}, {{1, 2, 3}}, {{1, 2, 4, 3, 5}}, {make([]float64, 900)}} {
		if s := new(Summarizer).Summarize(chains); s.Converged() {
			t.Errorf("%v counts as converged", chains)
		}
	}
}

package totals

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/survey"
)

// The sample has unequal weights, clusters of unequal sizes, a stratum of one cluster, and plots outside the area.
func TestDesignBasedEstimatesAgreeWithRsSurveyPackage(t *testing.T) {
	if err := exec.CommandContext(t.Context(), "Rscript", "-e", "find.package('survey')").Run(); err != nil {
		t.Skip("needs R and its package survey")
	}
	rng, table := rand.New(rand.NewPCG(5, 6)), "w,stratum,cluster,y,p\n"
	var all survey.Design
	var observed, predicted []float64
	for cluster := range 25 {
		stratum, common := cluster/8, 30*rng.NormFloat64()
		for range 1 + rng.IntN(4) {
			weight, y := float64(1+stratum)+rng.Float64(), 100+50*float64(stratum)+common+20*rng.NormFloat64()
			p := 0.8*y + 10*rng.NormFloat64()
			if cluster == 3 || cluster < 24 && rng.IntN(8) == 0 {
				p = math.NaN()
			}
			all.Weights = append(all.Weights, weight)
			all.Strata, all.Clusters = append(all.Strata, stratum), append(all.Clusters, cluster)
			observed, predicted = append(observed, y), append(predicted, p)
			table += fmt.Sprintf("%v,%d,%d,%v,%v\n", weight, stratum, cluster, y, p)
		}
	}
	r := exec.CommandContext(t.Context(), "Rscript", "-e", strings.Join(strings.Fields(`suppressMessages(library(survey));
		options(survey.lonely.psu = "adjust"); d <- read.csv("stdin"); d$one <- 1; d$r <- d$y - d$p;
		for (s in list(svydesign(~1, weights = ~one, data = d), svydesign(~1, strata = ~stratum, weights = ~w, data = d),
			svydesign(~cluster, weights = ~one, data = d), svydesign(~cluster, strata = ~stratum, weights = ~w, data = d))) {
			m <- svymean(~y + r, subset(s, !is.na(p))); cat(sprintf("%.12f", c(coef(m), SE(m))), "") }`), " "))
	r.Stdin = strings.NewReader(table)
	text, err := r.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	answers := strings.NewReader(string(text))
	for i, design := range []survey.Design{{}, {Weights: all.Weights, Strata: all.Strata}, {Clusters: all.Clusters}, all} {
		var mean, bias, meanSE, biasSE float64
		if _, err := fmt.Fscan(answers, &mean, &bias, &meanSE, &biasSE); err != nil {
			t.Fatalf("R said %s", text)
		}
		got, ok := Check(design, 120, observed, predicted)
		if !ok || !floats.EqualApprox(
			[]float64{float64(got.Mean), float64(got.Assisted), float64(got.MeanSE), float64(got.AssistedSE)},
			[]float64{mean, 120 + bias, meanSE, biasSE}, 1e-9) {
			t.Errorf("design %d: got %+v, and R %v ± %v and %v ± %v", i, got, mean, meanSE, 120+bias, biasSE)
		}
	}
}

// Over repeated samples of a population with a biased map, both estimates centre on the truth and spread as they say.
func TestTheChecksHoldUnderRandomSampling(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	truth, mapped := make([]float64, 20000), make([]float64, 20000)
	for i := range truth {
		truth[i] = 100 * rng.ExpFloat64()
		mapped[i] = 0.8*truth[i] + 20*rng.NormFloat64()
	}
	mapMean, trueMean := stat.Mean(mapped, nil), stat.Mean(truth, nil)
	var estimates, errors [2][]float64
	for range 1000 {
		rows := make([]int, 80)
		for i := range rows {
			rows[i] = rng.IntN(len(truth))
		}
		s, _ := Check(survey.Design{}, mapMean, dataset.Pick(truth, 1, rows), dataset.Pick(mapped, 1, rows))
		estimates[0], errors[0] = append(estimates[0], float64(s.Mean)), append(errors[0], float64(s.MeanSE))
		estimates[1], errors[1] = append(estimates[1], float64(s.Assisted)), append(errors[1], float64(s.AssistedSE))
	}
	for k := range estimates {
		mean, sd := stat.MeanStdDev(estimates[k], nil)
		if stated := stat.Mean(errors[k], nil); math.Abs(mean-trueMean) > 0.12*sd || math.Abs(stated/sd-1) > 0.08 {
			t.Errorf("estimate %d is %v ± %v for %v, and states ± %v", k, mean, sd, trueMean, stated)
		}
	}
}

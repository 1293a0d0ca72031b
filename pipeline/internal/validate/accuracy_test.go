package validate

import (
	"math"
	"reflect"
	"testing"

	"sfmap/internal/engine"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit/fittest"
)

func TestAssess(t *testing.T) {
	d, plots := study()
	fit, folds := fittest.Fit(t, d.Sites, plots, dataset.Footprint{}, options, 50), holdout.Deal(make([]string, 60), 3, 1)
	assess := func(threads int, f Fitted) *Assessment {
		return must(Trial{Options: options, Threads: threads}.Assess(t.Context(), f, message.Discard))(t)
	}
	linear := Fitted{Fit: fit, LiDAR: d.Sites, Plots: plots, Folds: folds}

	t.Run("the SF-NNGP's classes are its buffered predictions", func(t *testing.T) {
		all := assess(1, linear)
		a, far := all.Accuracies[0], all.Accuracies[0].ByDistance[len(all.Accuracies[0].ByDistance)-1]
		buffered := func(metres float64) holdout.Scores {
			trial := Trial{Options: options, Threads: 1, Buffer: metres}
			return must(trial.Plots(t.Context(), fit, plots, folds, silent))(t).Scores()
		}
		if a.UnderLiDAR.Blend != buffered(0) || Blended(a.UnderLiDAR) || a.Baseline.RMSPE < 1.5*a.FlownRMSPE() {
			t.Errorf("under the LiDAR %+v, and without it %+v", a.UnderLiDAR, a.Baseline)
		}
		if want := buffered(far.From * (1 - 1e-9)).RMSPE; math.Abs(far.Blend.RMSPE/want-1) > 0.05 || want < 1.3*a.FlownRMSPE() {
			t.Errorf("the farthest class is %+v, and a buffer gives %v", far, want)
		}
		if !reflect.DeepEqual(assess(3, linear), all) {
			t.Error("the threads matter")
		}
	})
	t.Run("without plots the bands are scored", func(t *testing.T) {
		for _, a := range assess(2, Fitted{Fit: fit, LiDAR: d.Sites}).Accuracies {
			if far := a.RMSPEAt(1e9); !(far > a.FlownRMSPE()) || a.HeldOut != nil {
				t.Errorf("%s has the error %v under the LiDAR and %v far from it", a.Name, a.FlownRMSPE(), far)
			}
		}
	})
	t.Run("a fold of the blend knows nothing of its plots", func(t *testing.T) {
		job := engine.Job{Linear: fit, LiDAR: d.Sites, Plots: plots}
		_, in, err := job.Prepare()
		if err != nil {
			t.Fatal(err)
		}
		before := must(plotmodel.CrossValidate(t.Context(), in, folds, 1, 2, func() {}))(t)[0]
		in.Table = plots.Subset(dataset.Rows(0, 60))
		for _, row := range folds[0] {
			in.Values[row] += 50
		}
		for row, p := range must(plotmodel.CrossValidate(t.Context(), in, folds, 1, 2, func() {}))(t)[0].Plots {
			same := p.Mean == before.Plots[row].Mean && p.Upper == before.Plots[row].Upper
			if p.Row != row || same != (len(common([]int{row}, folds[0])) == 1) {
				t.Errorf("plot %d went from %+v to %+v", row, before.Plots[row], p)
			}
		}
		if before.Blend.N != 60 || before.Blend.RMSPE > 14 || before.Forest == before.Process {
			t.Errorf("the scores are %+v", before.Comparison)
		}
		lopsided := [][]int{dataset.Rows(0, 56), dataset.Rows(56, 60)}
		if got := must(plotmodel.CrossValidate(t.Context(), in, lopsided, 1, 2, func() {}))(t); got[0] != nil {
			t.Error("a blend was learned from 4 plots")
		}
	})
}

func TestMapErrorWeighsSquaresByPixels(t *testing.T) {
	class := func(distance, rmspe float64) blend.Comparison {
		return blend.Comparison{Distance: distance, Blend: holdout.Scores{RMSPE: rmspe}}
	}
	flown := class(0, 10)
	a := Accuracy{Evidence: blend.Evidence{UnderLiDAR: &flown, ByDistance: []blend.Comparison{class(50, 20), class(500, 40)}}}
	pixels := applicability.Distances{Flown: 1, Between: make([]int, 41)}
	pixels.Between[8], pixels.Between[40] = 2, 5 // at 4 m and at 1 km
	if got, want := a.MapRMSPE(pixels), math.Sqrt((100+2*400+5*1600)/8.0); math.Abs(got-want) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
	a.UnderLiDAR = nil
	if a.MapRMSPE(applicability.Distances{Flown: 3}) != 20 || !math.IsNaN(a.MapRMSPE(applicability.Distances{})) {
		t.Error("flown pixels without plots do not take the nearest class, or no pixels have an error")
	}
}

func TestShareRoundsNeitherToNothingNorToAll(t *testing.T) {
	shares := map[float64]string{0: "0%", 1e-5: "under 0.1%", 0.034: "3.4%", 0.5: "50%", 0.996: "99.6%", 1: "100%"}
	for fraction, want := range shares {
		if got := Share(fraction); got != want {
			t.Errorf("%v is written %s", fraction, got)
		}
	}
}

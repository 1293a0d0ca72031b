package report

import (
	"fmt"
	"testing"

	"sfmap/pipeline/internal/validate"
)

func TestBiasIsStatedByClassAndEqualValuesStayTogether(t *testing.T) {
	held := make([]validate.Held, 25)
	for i := range held {
		held[i].Observed, held[i].Mean = float64(max(13-i, 0)), 4
	}
	var got []string
	for _, c := range biasClasses(held, func(h validate.Held) float64 { return h.Observed }) {
		got = append(got, fmt.Sprintf("%v-%v: %v ± %.2f of %d", c.From, c.To, c.Bias, c.SE, c.Plots))
	}
	if fmt.Sprint(got) != "[0-0: 4 ± 0.00 of 12 1-5: 1 ± 0.71 of 5 6-13: -5.5 ± 0.87 of 8]" {
		t.Errorf("got %q", got)
	}
}

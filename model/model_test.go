package model_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"sfmap/model"
)

func TestBadInputIsAnError(t *testing.T) {
	for want, spoil := range map[string]func(lidar, plots *model.Table, s *model.Settings){
		"top has 399 values": func(lidar, _ *model.Table, _ *model.Settings) {
			lidar.Outcomes[0].Values = lidar.Outcomes[0].Values[1:]
		},
		"X is NaN at index 3":  func(_, plots *model.Table, _ *model.Settings) { plots.X[3] = math.NaN() },
		`the transform "cube"`: func(lidar, _ *model.Table, _ *model.Settings) { lidar.Outcomes[1].Transform = "cube" },
		"3 factors are more":   func(_, _ *model.Table, s *model.Settings) { s.Factors = 3 },
		"negative":             func(_, _ *model.Table, s *model.Settings) { s.Chains = -1 },
	} {
		lidar, plots := simulatedForest()
		var s model.Settings
		spoil(lidar, plots, &s)
		if _, err := model.Fit(t.Context(), lidar, plots, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCancelStopsTheFit(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	lidar, plots := simulatedForest()
	if _, err := model.Fit(ctx, lidar, plots, model.Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

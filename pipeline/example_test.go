package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"

	"sfmap/pipeline"
)

// This maps a small simulated stand. An interrupt saves the chains, and the next run carries on from there.
func ExampleRun() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	out, err := os.MkdirTemp("", "stand")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(out) }()

	percent := 0.0
	result, err := pipeline.Run(ctx, "testdata/release-0.1.0/sfmap.toml", pipeline.Options{
		Out:      out,
		Set:      []string{"map.resolution=50", "map.bands=high"},
		Progress: func(e pipeline.Event) { percent = max(percent, e.Percent) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mapped %v, and came to %.0f%%\n", result.Maps, percent)
	// Output: mapped [AGB high], and came to 100%
}

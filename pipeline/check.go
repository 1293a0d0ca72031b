package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/schedule"
)

// checkSample is what Check reads of a large LiDAR raster, so that it answers in seconds.
var checkSample = survey.Sample{From: 1_000_000, Sites: 120_000}

// Check reads and checks all inputs, and writes nothing. It returns, for people, what it found and what time, memory
// and disk a run will need. It returns what it found with an error too.
func Check(ctx context.Context, configFile string, options Options) (string, error) {
	return inProject(ctx, configFile, options, func(p project) (found string, err error) {
		p.sample = &checkSample
		j, err := readJob(ctx, p)
		if err == nil && j.Share < 1 {
			p.progress.Noticef("the LiDAR is large, so only %.0f%% of it was read, "+
				"and what is said of its sites holds for that sample. "+
				"A run checks all of it before it fits", 100*j.Share)
		}
		if err == nil {
			countPlotsWithLiDAR(j.Study)
		}
		for i := 0; j.Study != nil && i < len(j.Found); i++ {
			found += strings.TrimRight(j.Found[i].String(), "\n") + "\n"
		}
		if err != nil {
			return found, err
		}
		if j.Unmappable != nil {
			p.progress.Warnf("%v", j.Unmappable)
		}
		size, err := sizeOf(p, j, true)
		if err != nil {
			return found, err
		}
		if err := refuseTooLarge(p, size); err != nil {
			return found, err
		}
		rates, err := measureRates(ctx, p, j, size)
		if err != nil {
			return found, err
		}
		return found + expectation(p, size, rates), nil
	})
}

// countPlotsWithLiDAR adds to the description of a study's plots how many of them lie on a LiDAR site.
func countPlotsWithLiDAR(st *survey.Study) {
	if st.Plots == nil || st.LiDAR.Empty() {
		return
	}
	flown := sfnngp.CountWithLiDAR(st.LiDAR, st.Footprint, st.Plots.X, st.Plots.Y)
	if i := slices.IndexFunc(st.Found, func(d survey.Description) bool { return d.Part == "Plots" }); i >= 0 {
		fact := fmt.Sprintf("%d of the %s have LiDAR", flown, message.Count(st.Plots.Rows(), "plot"))
		if flown < st.Plots.Rows() {
			fact += "; the others get it by kriging, and tell the model less"
		}
		st.Found[i].Facts = slices.Insert(st.Found[i].Facts, 1, fact)
	}
}

// expectation describes the model, and what a run of it will need.
func expectation(p project, s schedule.RunSize, rates schedule.Rates) string {
	f, first, last := s.Largest(), s.Shortest(), s.Longest()
	span := func(of func(length int) string) string {
		if of(first) == of(last) {
			return of(first)
		}
		return of(first) + " to " + of(last)
	}
	factors, draws := fmt.Sprint(f.Factors), span(message.Thousands)
	if len(s.Fits) > 1 {
		factors = fmt.Sprintf("the best of %d to %d", s.Fits[0].Factors, f.Factors)
	}
	if first < last {
		draws += " (until converged)"
	}
	last = s.Likely()
	if f.Regions > 0 {
		draws += fmt.Sprintf("\n  regions: about %s, each of %s sites",
			message.Thousands(f.Regions), message.Thousands(f.Records))
	}
	threads := float64(p.threads)
	time := span(func(n int) string { return message.Duration(s.FitSeconds(rates, n, p.threads)) })
	time += " to fit"
	if s.Maps.Layers > 0 {
		time += ", " + message.Duration(rates.Pixel*float64(s.Maps.Pixels)/threads) + " to map"
	}
	return fmt.Sprintf("Model\n  factors: %s; neighbours: %d; preset: %s\n"+
		"  chains: %d, each with %s iterations of warm-up and %s draws\n"+
		"Expect, with --threads %d\n  time: about %s\n  memory: about %s\n  disk: about %s\n",
		factors, f.Neighbors, p.cfg.Model.Preset, f.Chains, message.Thousands(f.Warmup), draws, p.threads, time,
		span(func(n int) string { return message.Bytes(s.Memory(n, p.threads)) }),
		span(func(n int) string { return message.Bytes(s.Disk(n)) }))
}

package schedule

import "sfmap/internal/engine/predict"

// A RunSize is the size of all that a run fits and maps.
type RunSize struct {
	Fits      []FitSize // one, or one for each candidate number of factors, the largest last
	Maps      MapSize
	Targets   []predict.Target // of the maps
	Lengths   []int            // that the rounds may reach
	UntilMaps bool             // the rounds stop when the maps are stable
}

// Largest returns the fit with the most factors.
func (s RunSize) Largest() FitSize { return s.Fits[len(s.Fits)-1] }

// Shortest returns the draws per chain at the end of the first round.
func (s RunSize) Shortest() int { return s.Lengths[0] }

// Longest returns the draws per chain at the end of the last round.
func (s RunSize) Longest() int { return s.Lengths[len(s.Lengths)-1] }

// Likely returns the most draws per chain that are to be reckoned with. Maps are stable long before the last round.
func (s RunSize) Likely() int {
	const stable = 64
	if !s.UntilMaps {
		return s.Longest()
	}
	return max(s.Shortest(), min(s.Longest(), stable))
}

// Memory returns the peak bytes of a run whose chains reach the given length.
func (s RunSize) Memory(length, threads int) float64 {
	memory := s.Largest().Memory(length, threads)
	if s.Maps.Layers > 0 {
		memory = max(memory, s.Maps.Memory(s.Largest(), threads), s.Largest().ReportMemory()+s.Largest().prepared())
	}
	return memory
}

// Disk returns the peak bytes on disk of a run whose chains reach the given length.
func (s RunSize) Disk(length int) float64 {
	bytes := s.Maps.Disk()
	for _, f := range s.Fits {
		bytes += f.Disk(length)
	}
	return bytes
}

// SamplingSeconds returns the core-seconds of all chains of both stages, at the largest fit's rates.
func (s RunSize) SamplingSeconds(rates Rates, length int) float64 {
	f := s.Largest()
	return float64(len(s.Fits)*f.Chains) * (float64(f.Warmup+length)*rates.Stage1 + float64(length)*rates.Stage2)
}

// FitSeconds returns the time by the clock of fitting on so many threads, if the chains reach the given length.
func (s RunSize) FitSeconds(rates Rates, length, threads int) float64 {
	one := rates.SetUp + (s.SamplingSeconds(rates, length)+rates.Blend)/float64(threads)
	return one * float64(1+s.Largest().Regions)
}

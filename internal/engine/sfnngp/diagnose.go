package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// The bounds that a converged quantity keeps.
const (
	MaxRHat = 1.01
	MinESS  = 400
)

// A Summary describes one quantity's draws. Lower and Upper bound the central 95%.
// The diagnostics are NaN for a constant, or for chains of under four draws.
type Summary struct {
	Median, Lower, Upper   float64
	Mean, SD               float64
	RHat, ESSBulk, ESSTail float64
}

// Converged reports whether R-hat and the bulk ESS are within their bounds.
func (s Summary) Converged() bool { return s.RHat <= MaxRHat && s.ESSBulk >= MinESS }

// A Summarizer summarises Markov chains, with the rank-normalised split R-hat and the bulk and tail effective sample
// sizes of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). It reuses its memory from one quantity to the next.
// Its zero value is ready.
type Summarizer struct {
	sorter
	all, work []float64
	scores    []float64 // the normal score of each rank
	covariance
}

// Summarize describes chains of equal length.
func (z *Summarizer) Summarize(chains [][]float64) Summary {
	nan := math.NaN()
	s := Summary{nan, nan, nan, nan, nan, nan, nan, nan}
	// The halves of the chains come first. The middle draw of an odd chain counts in all but the split.
	z.all = z.all[:0]
	if len(chains) == 0 || len(chains[0]) == 0 {
		return s
	}
	n := len(chains[0])
	half := n / 2
	for _, chain := range chains {
		z.all = append(append(z.all, chain[:half]...), chain[n-half:]...)
	}
	split := len(z.all)
	for _, chain := range chains {
		z.all = append(z.all, chain[half:n-half]...)
	}
	order := z.order(z.all)
	s.Median, s.Lower, s.Upper = quantile(z.all, order, 0.5), quantile(z.all, order, 0.025), quantile(z.all, order, 0.975)
	s.Mean, s.SD = stat.MeanStdDev(z.all, nil)
	if half < 2 || !(s.SD > 0) {
		return s
	}

	z.work = append(z.work[:0], z.all[:split]...)
	s.ESSTail = math.Inf(1)
	for _, p := range [...]float64{0.05, 0.95} {
		limit := quantile(z.all, order, p)
		for i := range z.work {
			if z.work[i] = 0; z.all[i] <= limit {
				z.work[i] = 1
			}
		}
		within, marginal := chainVariances(z.work, half)
		s.ESSTail = min(s.ESSTail, z.effectiveSize(z.work, half, within, marginal))
	}
	z.normalize(z.all, order)
	within, marginal := chainVariances(z.work, half)
	s.RHat, s.ESSBulk = math.Sqrt(marginal/within), z.effectiveSize(z.work, half, within, marginal)
	z.normalize(z.all, z.fold(z.all, order, s.Median))
	within, marginal = chainVariances(z.work, half)
	s.RHat = max(s.RHat, math.Sqrt(marginal/within))
	return s
}

// quantile interpolates between order statistics, as R does by default.
func quantile(v []float64, order []int32, p float64) float64 {
	whole, part := math.Modf(p * float64(len(v)-1))
	below, above := v[order[int(whole)]], v[order[min(int(whole)+1, len(v)-1)]]
	return below + part*(above-below)
}

// chainVariances returns the mean variance within the chains of length n that lie end to end in v,
// and the estimate of the marginal variance. It leaves each chain centred.
func chainVariances(v []float64, n int) (within, marginal float64) {
	var sum, squares float64
	chains := float64(len(v) / n)
	for ; len(v) > 0; v = v[n:] {
		mean := stat.Mean(v[:n], nil)
		for i := range n {
			v[i] -= mean
			within += v[i] * v[i]
		}
		sum, squares = sum+mean, squares+mean*mean
	}
	within /= chains * float64(n-1)
	return within, within*float64(n-1)/float64(n) + (squares-sum*sum/chains)/(chains-1)
}

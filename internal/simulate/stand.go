package simulate

import (
	"math"
	"math/rand/v2"
)

// The waveforms' height bins, as in the paper.
const (
	bins      = 57
	binHeight = 0.5
)

// The independent layers of a landscape's noise.
const (
	soilLayer = iota
	speciesLayer
	mosaicLayer
	edgeLayer
	gapLayer
	crownLayer
	shrubLayer
	waterLayer
	hazeLayer
	plotLayer
	sensorLayer
	returnLayer
	vigourLayer
	fireLayer
)

// A stand is the forest's structure on a plot-sized area. All that is observed derives from it,
// through nonlinear functions.
type stand struct {
	forest    bool
	height    float64 // of the canopy's top, in metres
	cover     float64 // share of the ground under crowns
	broadleaf float64 // share of birch and aspen, against spruce
	shrubs    float64 // share of the returns under the canopy that the understorey takes

	felling float64 // uniform, and the same all over a stand; those with the least are harvested
	fate    int     // between two years
}

// standAt combines variation over kilometres (soil, species), stands of some 300 m with sharp
// edges, and gaps of tens of metres.
func (n noise) standAt(x, y float64) stand {
	soil := n.layer(soilLayer).surface(x, y, 5000, 4)
	edge := 45 * n.layer(edgeLayer).surface(x, y, 200, 1)
	patch := n.layer(mosaicLayer).patch(x+edge, y-edge, 320)
	age, mix, stocking := patch.layer(0).normal(), patch.layer(1).normal(), patch.layer(2).normal()
	gaps := n.layer(gapLayer).surface(x, y, 110, 3)
	s := stand{
		forest:    n.layer(waterLayer).surface(x, y, 2400, 3)+edge/300 < 1.25,
		height:    2.5 + 25*logistic(0.1+0.7*soil+0.5*age+0.35*n.layer(crownLayer).surface(x, y, 150, 3)),
		cover:     logistic(0.6 + 0.35*soil + 0.45*stocking + 0.55*gaps),
		broadleaf: logistic(0.5*soil + 1.1*n.layer(speciesLayer).surface(x, y, 3000, 2) + 0.8*mix),
		shrubs:    logistic(-0.9 - 0.3*gaps + 0.7*n.layer(shrubLayer).surface(x, y, 400, 2)),
		felling:   patch.layer(3).uniform(),
	}
	if !s.forest {
		s.height, s.cover = 2.5, 0.15*s.cover
	}
	return s
}

// variables returns above-ground biomass in Mg/ha, trees per hectare and basal area in m²/ha.
// What the stand's structure leaves open is given by e.
func (s stand) variables(e [3]float64) [3]float64 {
	basalArea := 4.6 * s.cover * math.Pow(s.height, 0.78) * (1.1 - 0.2*s.broadleaf) * math.Exp(0.16*e[0])
	biomass := basalArea * (0.7 + 0.24*s.height) * (0.9 + 0.25*s.broadleaf) * math.Exp(0.08*e[1])
	diameter := (0.045 + 0.0078*s.height) * (1.05 - 0.1*s.broadleaf) * math.Exp(0.1*e[2]) // metres
	return [3]float64{biomass, basalArea / (math.Pi / 4 * diameter * diameter), basalArea}
}

// tasseledCap returns brightness, greenness and wetness. They see species and cover well and
// height poorly, and share an error that varies slowly, as haze and slope do.
func (s stand) tasseledCap(haze float64, e noise) [3]float64 {
	shadow := 1 - math.Exp(-s.height/11)
	return [3]float64{
		0.27 + 0.07*s.broadleaf*s.cover - 0.05*s.cover - 0.06*shadow + 0.008*haze + 0.008*e.layer(0).normal(),
		0.03 + 0.11*s.broadleaf*s.cover + 0.03*s.cover + 0.02*s.shrubs + 0.006*haze + 0.009*e.layer(1).normal(),
		-0.09 + 0.06*s.cover + 0.07*shadow - 0.015*s.broadleaf - 0.005*haze + 0.008*e.layer(2).normal(),
	}
}

// waveform fills shares with each bin's share of some hundreds of returns. Spruce crowns are deep and
// widest low down; broadleaf crowns crowd under the top.
func (s stand) waveform(shares *[bins]float64, rng *rand.Rand) {
	centre := s.height * (0.48 + 0.27*s.broadleaf)
	spread := 0.3 + s.height*(0.22-0.1*s.broadleaf)
	crowns := 0.0
	for b := range shares {
		h := (float64(b) + 0.5) * binHeight
		t := (h - centre) / spread
		shares[b] = 0
		if h < 1.1*s.height {
			shares[b] = math.Exp(-t * t / 2)
		}
		crowns += shares[b]
	}
	returns := 450 + 400*rng.Float64()
	understorey, total := 0.45*s.shrubs*(1-s.cover), 0.0
	for b := range shares {
		expected := s.cover*shares[b]/crowns + understorey
		if b == 0 {
			expected += (1 - s.shrubs) * (1 - s.cover)
		}
		understorey *= 0.55
		shares[b] = poisson(returns*expected, rng)
		total += shares[b]
	}
	for b := range shares {
		shares[b] /= max(total, 1)
	}
}

// poisson draws a count, from the normal approximation where the mean is large.
func poisson(mean float64, rng *rand.Rand) float64 {
	if mean > 8 {
		return max(0, math.Round(mean+math.Sqrt(mean)*rng.NormFloat64()))
	}
	count := 0.0
	for t := rng.ExpFloat64(); t < mean; t += rng.ExpFloat64() {
		count++
	}
	return count
}

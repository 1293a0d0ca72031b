package report

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/pipeline/internal/validate"
)

// noise makes the content of a study of the given size. Its maps are white noise, which compresses worst.
type noise struct {
	*rand.Rand
	name                             string // ends every name
	variables, bands, factors, plots int
}

func (n noise) values(count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = n.Float64()
	}
	return values
}

func (n noise) estimate(format string, args ...any) store.Estimate {
	v := store.Number(n.NormFloat64())
	return store.Estimate{
		Name: fmt.Sprintf(format, args...), Median: v, Lower: v - 1, Upper: v + 1,
		RHat: 1, ESSBulk: 900, Monitored: true,
	}
}

func (n noise) picture(pixels int) figure.Raster {
	side := int(math.Sqrt(float64(pixels)))
	r := figure.Raster{Extent: figure.Extent{East: 9000, North: 9000}, Width: side, Height: side}
	for _, v := range n.values(side * side) {
		r.Values = append(r.Values, float32(v))
	}
	return r
}

func (n noise) content() *Content {
	n.Rand = rand.New(rand.NewPCG(1, 2))
	c := &Content{Title: "study" + n.name, Covariates: []string{"wetness" + n.name}, CRS: "UTM" + n.name, PixelSize: 30}
	c.Summary = store.Summary{
		Converged: true, ParametersConverged: true, Sites: 1000,
		Chains: 4, Factors: n.factors, Bands: n.bands, Plots: n.plots, PlotsFlown: n.plots,
		Notices: []string{"notice" + n.name}, LeftOut: map[string]int{"reason" + n.name: 3},
		Inputs: []store.Input{{Path: "/home/ana/study/plots" + n.name}},
		Settings: &config.Config{
			File: "/home/ana/study/sfmap.toml", Plots: &config.Plots{Path: "/home/ana/study/plots" + n.name},
		},
	}
	flown := 0.1
	c.Level, c.Summary.FlownShare, c.Summary.Accuracy = "90%", &flown, map[string]store.Accuracy{}
	c.Summary.Totals = &store.Totals{Hectares: 8000, Unmapped: 100}
	c.Summary.Extrapolation = &store.Extrapolation{File: "maps/extrapolation.tif", Share: 0.034, Hectares: 272}
	for range n.plots {
		x, y := 9000*n.Float64(), 9000*n.Float64()
		c.Survey.X, c.Survey.Y = append(c.Survey.X, x), append(c.Survey.Y, y)
		c.Survey.Plots = append(c.Survey.Plots, figure.Plot{X: x, Y: y, Flown: x > 1000})
	}
	for j := range n.bands {
		c.Bands = append(c.Bands, Band{Name: fmt.Sprintf("b%d%s", j, n.name), SD: 1, Scale: 1})
	}
	for k := 1; k <= n.factors; k++ {
		var f Factor
		for range Extremes {
			f.High, f.Low = append(f.High, n.values(n.bands)), append(f.Low, n.values(n.bands))
		}
		c.Factors = append(c.Factors, f)
		for _, band := range c.Bands {
			c.Estimates = append(c.Estimates, n.estimate("lambda_z[%s,%d]", band.Name, k))
		}
	}
	for j := range n.variables {
		n.addVariable(c, fmt.Sprintf("v%d%s", j, n.name))
	}
	layers, pixels := Layers(c.Summary.Maps)
	for _, layer := range layers {
		c.Maps = append(c.Maps, Map{layer, n.picture(pixels), n.picture(pixels)})
	}
	mean, index := n.picture(pixels), n.picture(pixels)
	c.Mean, c.Extrapolation = &mean, &index
	for _, e := range Slowest(c.Estimates) {
		c.Traces = append(c.Traces, Trace{e, slices.Repeat([][]float64{n.values(2000)}, 16)})
	}
	return c
}

func (n noise) addVariable(c *Content, name string) {
	v := Variable{Name: name, Units: "t" + n.name + "/ha", Transform: dataset.Sqrt}
	a := Accuracy{Units: v.Units, Survey: &Survey{DesignBased: store.DesignBased{Plots: n.plots, Mean: 121, Assisted: 123}}}
	for row, mean := range n.values(n.plots) {
		observed := 100 + 50*mean + n.NormFloat64()
		a.HeldOut = append(a.HeldOut, validate.Held{Row: row, Prediction: holdout.OfNormal(100+50*mean, 1.1, observed)})
	}
	scores := holdout.Scores{N: n.plots, CRPS: 0.6, RMSPE: 1.11, Coverage: 95}
	class := blend.Comparison{From: 100, To: 1200, Weight: 0.7, Process: scores, Forest: scores, Blend: scores}
	a.Name, a.UnderLiDAR, a.Between, a.ByDistance = name, &class, &class, []blend.Comparison{class}
	a.Baseline = &holdout.Scores{RMSPE: 15}
	for _, band := range c.Bands {
		a.FromLiDAR = append(a.FromLiDAR, blend.Importance{Name: band.Name, Share: 1 / float64(n.bands)})
	}
	c.Variables, c.Accuracies = append(c.Variables, v), append(c.Accuracies, a)
	c.Summary.Accuracy[name] = store.Accuracy{MapRMSPE: 25, FlownRMSPE: 1.11}
	c.Summary.Totals.Quantities = append(c.Summary.Totals.Quantities, totals.Zone{
		Hectares: 8000, Series: []totals.Estimate{{Mean: 125, Lower: 120, Upper: 131}},
	}.Totals([]totals.Quantity{{Name: name, Units: v.Units}})...)
	c.Summary.Maps = append(c.Summary.Maps, store.Layer{Name: name, Kind: store.Variable, Units: v.Units})
	for k := range n.factors + 1 {
		c.Estimates = append(c.Estimates, n.estimate("lambda_y[%s,%d]", name, k+1))
		c.Scorecard.Scores = append(c.Scorecard.Scores, validate.Score{
			Variable: name, Factors: k, Scores: holdout.Scores{CRPS: n.Float64()},
		})
	}
}

func small() *Content { return noise{variables: 2, bands: 6, factors: 2, plots: 100}.content() }

func written(t *testing.T, c *Content) string {
	t.Helper()
	var b bytes.Buffer
	if err := Write(&b, c); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestLargestStudyStaysUnderTenMegabytes(t *testing.T) {
	if testing.Short() {
		t.Skip("draws every figure at its largest")
	}
	c := noise{variables: dataset.MaxVariables, bands: dataset.MaxBands, factors: dataset.MaxFactors, plots: 5000}.content()
	if size := len(written(t, c)); size >= 10e6 {
		t.Errorf("the page has %d bytes", size)
	}
}

func TestVerdict(t *testing.T) {
	for name, c := range map[string]struct {
		change       func(*Content)
		says, saysNo string
	}{
		"sound":       {func(*Content) {}, "The fit converged", "1 warning"},
		"unconverged": {func(c *Content) { c.Summary.Converged = false }, "mcmc.max_iterations", "The fit converged"},
		"rough":       {func(c *Content) { c.Summary.ParametersConverged = false }, "parameters are rough", "The fit converged"},
		"simulated":   {func(c *Content) { c.Simulated = true }, "These data are simulated", "/home/ana"},
		"warned":      {func(c *Content) { c.Summary.Warnings = []string{"mend this"} }, "<li>Mend this.</li>", "2 warnings"},
		"overconfident": {func(c *Content) {
			for i := range 15 {
				c.Accuracies[1].HeldOut[i].Upper = 0
			}
		}, "intervals of v1 held only", "intervals of v0"},
		"LiDAR of no use": {func(c *Content) {
			c.Accuracies[0].Baseline.RMSPE = 1
		}, "did not improve the predictions of v0", "predictions of v1"},
		"plots off the flight lines, as most of the area is": {
			func(c *Content) { c.Accuracies[0].Survey.Flown = 14 }, "probability sample", "do not look like",
		},
		"plots along the flight lines": {
			func(c *Content) { c.Accuracies[0].Survey.Flown = 90 }, "90% of them have LiDAR", "not held out",
		},
		"no plots": {
			func(c *Content) { c.Variables, c.Scorecard.Scores, c.Accuracies = nil, nil, nil },
			"has not been measured", "Typical error",
		},
	} {
		content := small()
		content.Maps, content.Summary.Maps, content.Mean, content.Extrapolation = nil, nil, nil, nil
		c.change(content)
		if page := written(t, content); !strings.Contains(page, c.says) || strings.Contains(page, c.saysNo) {
			t.Errorf("%s: the page should say %q and not %q", name, c.says, c.saysNo)
		}
	}
}

func TestFirstSectionIsForAForester(t *testing.T) {
	c := small()
	c.Summary.Converged, c.Unconverged = false, "R-hat is up to 2"
	c.Summary.Warnings = []string{c.Unconverged}
	top, rest, _ := strings.Cut(base64Images.ReplaceAllString(written(t, c), ""), `<section id="maps">`)
	for _, phrase := range []string{
		"<b>125</b> t/ha<small>120 to 131", "<b>1,000,000</b> t<small>", "90% intervals", "100 ha more are unmapped",
		"20% of the mean</span> <b class=\"error\">±25.0</b></td><td>±1.11", "3.4% of the area",
		"Mean (t/ha)", "intervals may be too narrow",
	} {
		if !strings.Contains(top, phrase) {
			t.Errorf("the first section lacks %q", phrase)
		}
	}
	for _, term := range []string{"R-hat", "ESS", "ψ", "actor"} {
		if strings.Contains(top, term) || !strings.Contains(rest, term) {
			t.Errorf("%q should come after the first section, and only there", term)
		}
	}
}

func TestMappedAreaCountsOnlyPixelsWithAValue(t *testing.T) {
	c := small()
	c.Summary.Pixels, c.Maps = 5000, c.Maps[:1]
	c.Maps[0].Pixels = 2000
	if !strings.Contains(written(t, c), "2,000 pixels of 30 m, 180 ha") {
		t.Error("2,000 pixels of 0.09 ha are not given as 180 ha")
	}
}

func TestCoefficientsThatExcludeZeroAreMarked(t *testing.T) {
	c := small()
	c.Maps, c.Mean, c.Estimates = nil, nil, []store.Estimate{
		{Name: "lambda_y[v0,1]", Lower: -9, Median: -7.77, Upper: -1},
		{Name: "lambda_y[v1,1]", Lower: -1, Median: 6.66, Upper: 9},
		{Name: "beta_y[v1,wetness]", Lower: 1, Median: 5.55, Upper: 9},
	}
	page := written(t, c)
	for _, cell := range []string{`"marked">−7.77*<`, `<td>6.66<`, `<td>–</td><td class="marked">5.55*<`} {
		if !strings.Contains(page, cell) {
			t.Errorf("no cell %s", cell)
		}
	}
}

// One band, one site, one draw and values that are not numbers still give a page that a browser can draw.
func TestDegenerateContent(t *testing.T) {
	c := noise{variables: 1, bands: 1, factors: 1, plots: 1}.content()
	nan := math.NaN()
	c.Summary.MaxRHat, c.Estimates[0].Lower = store.Number(nan), store.Number(nan)
	c.Traces[0].Chains, c.Traces[1].Chains = [][]float64{{3}}, [][]float64{{nan, nan}}
	c.Factors[0].High[0][0] = nan
	c.Maps[0].Median.Values = slices.Repeat([]float32{float32(nan)}, len(c.Maps[0].Median.Values))
	page := base64Images.ReplaceAllString(written(t, c), "")
	if at := max(strings.Index(page, "NaN"), strings.Index(page, "Inf")); at >= 0 {
		t.Errorf("the page holds %q", page[at-60:at+20])
	}
}

func TestAxisReadsHeightsFromNames(t *testing.T) {
	for names, want := range map[string]struct {
		heights []float64
		profile bool
	}{
		"h00.0 h00.5 h10.0": {[]float64{0, 0.5, 10}, true},
		"h00_05 h05_10":     {[]float64{0, 5}, true},
		"rh0 rh50 rh100":    {nil, true},
		"zq5 zq10 zpcum1":   {nil, false},
		"zmax zq5":          {nil, false},
	} {
		var bands []Band
		for _, name := range strings.Fields(names) {
			bands = append(bands, Band{Name: name})
		}
		if got, profile := axis(bands); !slices.Equal(got.Heights, want.heights) || profile != want.profile {
			t.Errorf("%s: heights %v, profile %v", names, got.Heights, profile)
		}
	}
}

func TestSlowestRanksByTheConvergenceRule(t *testing.T) {
	var names []string
	for _, e := range Slowest([]store.Estimate{
		{Name: "fine", Monitored: true, RHat: 1.001, ESSBulk: 2000},
		{Name: "ignored", RHat: 3, ESSBulk: 4},
		{Name: "few draws", Monitored: true, RHat: 1.002, ESSBulk: 200},
		{Name: "apart", Monitored: true, RHat: 1.05, ESSBulk: 500},
	}) {
		names = append(names, e.Name)
	}
	if want := []string{"apart", "few draws", "fine"}; !slices.Equal(names, want) {
		t.Errorf("picked %v, want %v", names, want)
	}
}

package figure

import (
	"encoding/base64"
	"image/color"
	"image/png"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
)

func TestNumber(t *testing.T) {
	for v, want := range map[float64]string{
		0: "0", 1: "1.00", -0.012345: "−0.0123", 9.996: "10.0", 99.96: "100", 0.001: "0.00100",
		-1234567.8: "−1,234,568", 3e-7: "3.00e-07", math.Inf(1): "–",
	} {
		if got := message.Number(v); got != want {
			t.Errorf("Number(%v) = %q, want %q", v, got, want)
		}
	}
}

func TestTicksAreRoundAndDistinct(t *testing.T) {
	for ends, want := range map[[2]float64]string{
		{0, 260}:           "0 100 200",
		{-0.31, 0.3}:       "−0.2 0 0.2",
		{12.3405, 12.3435}: "12.341 12.342 12.343",
	} {
		var labels []string
		for _, tick := range roundTicks(ends[0], ends[1]) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%v: ticks %q, want %q", ends, got, want)
		}
	}
}

func TestMapHasItsPixelsColoursAndATrueScaleBar(t *testing.T) {
	r := Raster{Extent{0, 0, 8000, 4000}, 2, 2, []float32{-5, 10, float32(math.NaN()), 99}}
	svg := string(Map(r, maps.Scale{Ramp: maps.AmountRamp, Low: 0, High: 10}, "label"))
	encoded := regexp.MustCompile(`base64,([^"]*)`).FindStringSubmatch(svg)[1]
	img, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []color.NRGBA{maps.AmountRamp.At(0), maps.AmountRamp.At(1), {}, maps.AmountRamp.At(1)} {
		if got := color.NRGBAModel.Convert(img.At(i%2, i/2)); got != want {
			t.Errorf("pixel %d is %v, want %v", i, got, want)
		}
	}
	// 8 km take the figure's 400 points, so 2 km take 100.
	if !strings.Contains(svg, ">2 km<") || !strings.Contains(svg, "L296,36L396,36") {
		t.Errorf("no scale bar of 2 km in %s", svg)
	}
}

func TestSpreadKeepsBothEnds(t *testing.T) {
	if got := Spread(101, 3); !slices.Equal(got, []int{0, 50, 100}) {
		t.Errorf("Spread(101, 3) = %v", got)
	}
	if got := Spread(2, 5); !slices.Equal(got, []int{0, 1}) {
		t.Errorf("Spread(2, 5) = %v", got)
	}
}

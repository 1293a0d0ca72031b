package maps

import (
	"bytes"
	"encoding/xml"
	"testing"
)

func TestStyleHoldsStretchAndUnitsAsText(t *testing.T) {
	const units = `m²/ha "<&>`
	var b bytes.Buffer
	if err := writeStyle(&b, Scale{Ramp: AmountRamp, Low: 20, High: 180}, units); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Items []struct {
			Value  float64 `xml:"value,attr"`
			Colour string  `xml:"color,attr"`
			Label  string  `xml:"label,attr"`
		} `xml:"pipe>rasterrenderer>rastershader>colorrampshader>item"`
	}
	if err := xml.Unmarshal(b.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	if len(got.Items) != 9 {
		t.Fatalf("%d colours, want 9", len(got.Items))
	}
	first, middle, last := got.Items[0], got.Items[4], got.Items[8]
	if first.Value != 20 || first.Colour != "#440154" || middle.Label != "100 "+units || last.Value != 180 {
		t.Errorf("stops are %+v", got.Items)
	}
}

func TestPath(t *testing.T) {
	if got := stylePath("out.v2/h05.0_median.tif"); got != "out.v2/h05.0_median.qml" {
		t.Errorf("Path = %q", got)
	}
}

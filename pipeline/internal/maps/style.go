package maps

import (
	"encoding/xml"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"
)

// stylePath returns where QGIS looks for a raster's style.
func stylePath(raster string) string {
	return strings.TrimSuffix(raster, filepath.Ext(raster)) + ".qml"
}

// writeStyle writes a style that colours band 1 by scale, with units, which may be empty, in its legend.
func writeStyle(w io.Writer, scale Scale, units string) error {
	type stop struct{ Value, Colour, Label string }
	number := func(v float64) string { return strconv.FormatFloat(v, 'g', 10, 64) }
	decimals := max(0, 2-int(math.Floor(math.Log10(scale.High-scale.Low))))
	suffix := strings.TrimRight(" "+units, " ")
	stops := make([]stop, len(scale.Ramp))
	for i := range stops {
		v := scale.Low + (scale.High-scale.Low)*float64(i)/float64(len(stops)-1)
		stops[i] = stop{number(v), scale.Ramp.Hex(i), strconv.FormatFloat(v, 'f', decimals, 64) + suffix}
	}
	return style.Execute(w, map[string]any{
		"Low": number(scale.Low), "High": number(scale.High), "Stops": stops, "Suffix": suffix, "Decimals": decimals,
	})
}

func escape(text string) (string, error) {
	var b strings.Builder
	err := xml.EscapeText(&b, []byte(text))
	return b.String(), err
}

var style = template.Must(template.New("qml").Funcs(template.FuncMap{"escape": escape}).Parse(
	`<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"` +
		` classificationMin="{{.Low}}" classificationMax="{{.High}}">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0"` +
		` minimumValue="{{.Low}}" maximumValue="{{.High}}" labelPrecision="{{.Decimals}}">
{{- range .Stops}}
          <item value="{{.Value}}" color="{{.Colour}}" alpha="255" label="{{escape .Label}}"/>
{{- end}}
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix="{{escape .Suffix}}"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
`))

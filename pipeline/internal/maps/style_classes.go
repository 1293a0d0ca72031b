package maps

import (
	"io"
	"strconv"
	"strings"
	"text/template"
)

// writeClasses writes a style that gives each class of band 1's values one colour.
func writeClasses(w io.Writer, classes []Class) error {
	type stop struct{ Value, Colour, Label string }
	stops := make([]stop, len(classes))
	for i, class := range classes {
		upTo := strings.Replace(strconv.FormatFloat(class.UpTo, 'g', -1, 64), "+Inf", "inf", 1)
		stops[i] = stop{upTo, Ramp{class.Colour}.Hex(0), class.Label}
	}
	return classStyle.Execute(w, map[string]any{"High": 1.5 * classes[len(classes)-2].UpTo, "Stops": stops})
}

var classStyle = template.Must(template.New("qml").Funcs(template.FuncMap{"escape": escape}).Parse(
	`<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1"` +
		` classificationMin="0" classificationMax="{{.High}}">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="1" clip="0" minimumValue="0" maximumValue="{{.High}}">
{{- range .Stops}}
          <item value="{{.Value}}" color="{{.Colour}}" alpha="255" label="{{escape .Label}}"/>
{{- end}}
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
`))

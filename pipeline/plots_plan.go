package pipeline

import (
	"context"
	"encoding/xml"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/vector"
)

// NewPlots say what PlanPlots is to plan, and where the results go. Either Count or Target is set.
type NewPlots struct {
	Count    int     // of new plots
	Target   float64 // asks for as many as bring each variable's mean over the area within so many percent
	Seed     uint64
	Within   string // polygons to keep to, in any CRS; empty for anywhere
	To       string // the file for the plots' places, as vector.Write takes it, or a .gpx file; empty to draw none
	Forecast string // a CSV file for the intervals that more plots would give; may be empty
}

// mostNewPlots keeps the drawing to seconds.
const mostNewPlots = 5000

// PlanPlots draws places for new plots, and foretells from the stored fit what they would gain. It returns what it found,
// for people. Like Predict it writes nothing in the output folder.
func PlanPlots(ctx context.Context, configFile string, plots NewPlots, options Options) (string, error) {
	return inProject(ctx, configFile, options, func(p project) (string, error) { return planPlots(ctx, p, plots) })
}

func planPlots(ctx context.Context, p project, asked NewPlots) (string, error) {
	to, err := checkPlan(p, asked)
	if err != nil {
		return "", err
	}
	f, err := newForecast(ctx, p, asked)
	if err != nil {
		return "", err
	}
	text, count := f.describeShares(), asked.Count
	if asked.Target > 0 {
		var verdict string
		count, verdict = f.reach(asked.Target)
		text += verdict
	}
	text += f.describeGain(count)
	if to != "" && count > 0 {
		drawn, err := writeNewPlots(ctx, p, asked, count, to)
		if err != nil {
			return "", err
		}
		text += drawn
	} else if to != "" {
		text += fmt.Sprintf("plots:   none were drawn, so %s was not written\n", asked.To)
	}
	if asked.Forecast != "" {
		err = f.write(asked.Forecast, count)
	}
	return text, err
}

// checkPlan makes the refusals that need no reading, and returns where the plots go.
func checkPlan(p project, asked NewPlots) (to string, err error) {
	switch {
	case !p.cfg.HasLiDAR():
		return "", message.Inputf("%s: has no [lidar], and plots are planned on the LiDAR's sites. "+
			"To plan on a covariate raster, name that as path under [lidar]", p.cfg.File)
	case (asked.Count == 0) == (asked.Target == 0):
		return "", message.Inputf("give either --plots, a number of new plots, or --target, the ± percent that they are to reach")
	case asked.Count < 0 || asked.Count > mostNewPlots:
		return "", message.Inputf("--plots %d: give a number from 1 to %d", asked.Count, mostNewPlots)
	case !(asked.Target >= 0 && asked.Target <= 1000):
		return "", message.Inputf("--target %g: give a percentage, such as 10 for ±10%%", asked.Target)
	case asked.Within != "" && asked.To == "":
		return "", message.Inputf("--within has no effect without --to, since the forecast is for the whole area. " +
			"Add --to, or remove it")
	case asked.Forecast != "" && host.Extension(asked.Forecast) != ".csv":
		return "", message.Inputf("%s: --forecast writes a CSV file. End its name in .csv", asked.Forecast)
	case asked.Forecast != "" && isSameName(asked.Forecast, features.ParseDestination(asked.To).File):
		return "", message.Inputf("%s: --to and --forecast name the same file. Give each its own", asked.Forecast)
	case asked.Forecast != "":
		if _, err := settleOutput(p, asked.Forecast, features.NewPlots, asked.Within); err != nil {
			return "", err
		}
	default:
	}
	if asked.To == "" {
		return "", nil
	}
	if host.Extension(asked.To) != ".gpx" {
		return settleOutput(p, asked.To, features.NewPlots, asked.Within)
	}
	inputs := append(inputFiles(p.cfg), asked.Within)
	if slices.ContainsFunc(inputs, func(file string) bool { return host.SameFile(file, asked.To) }) {
		return "", message.Inputf("%s: is an input, and would be lost. Write to another file", asked.To)
	}
	return asked.To, host.CheckOutput(asked.To)
}

// writeNewPlots draws the plots and writes them, and says what they are.
func writeNewPlots(ctx context.Context, p project, asked NewPlots, count int, to string) (string, error) {
	var within *vector.Shape
	var polygons *vector.Layer
	if asked.Within != "" {
		var err error
		if polygons, err = vector.ReadPolygons(asked.Within, ""); err != nil {
			return "", err
		}
	}
	quiet := p
	quiet.progress = message.Discard // a run has said, or will say, what the inputs give rise to
	st, err := readStudy(ctx, quiet)
	if err != nil {
		return "", err
	}
	if polygons != nil {
		shapes, err := vector.Shapes(polygons, asked.Within, st.Frame.LiDARCRS, st.Frame.CRS, st.Frame.Extent)
		if err != nil {
			return "", err
		}
		within = new(slices.Concat(shapes...))
	}
	plots, sites, err := st.DrawPlots(p.cfg, count, within, asked.Seed)
	if err != nil {
		return "", err
	}
	layer, err := newPlotsLayer(st, plots)
	if err != nil {
		return "", err
	}
	if host.Extension(to) == ".gpx" {
		err = writeWaypoints(to, layer)
	} else {
		err = vector.Write(to, layer)
	}
	return fmt.Sprintf("plots:   %d in %s, drawn with seed %d from about %s of the LiDAR\n"+
		"%smeasure every one, and keep its weight: that is what makes them a probability sample\n",
		len(plots), asked.To, asked.Seed, message.Count(sites, "site"), indent), err
}

// newPlotsLayer numbers the new plots after the study's own, and gives their places in the LiDAR's CRS and in degrees.
// The degrees are empty where the coordinates are local.
func newPlotsLayer(st *survey.Study, plots []survey.NewPlot) (*vector.Layer, error) {
	var x, y []float64
	for _, plot := range plots {
		x, y = append(x, plot.X), append(y, plot.Y)
	}
	longitude, latitude := slices.Clone(x), slices.Clone(y)
	onEarth := crs.Convert(st.Frame.CRS, crs.LonLat, longitude, latitude) == nil
	if err := crs.Convert(st.Frame.CRS, st.Frame.LiDARCRS, x, y); err != nil {
		return nil, err
	}
	layer, first := &vector.Layer{CRS: string(st.Frame.LiDARCRS), Fields: []vector.Field{{Name: "plot", Kind: vector.Integer}}}, 1
	for _, name := range []string{"x", "y", "longitude", "latitude", "weight"} {
		layer.Fields = append(layer.Fields, vector.Field{Name: name, Kind: vector.Real})
	}
	if st.Plots != nil {
		first += st.Plots.Rows()
	}
	round := func(v, steps float64) float64 { return math.Round(v*steps) / steps }
	for i, plot := range plots {
		values := []any{int64(first + i), round(x[i], 1e7), round(y[i], 1e7), nil, nil, round(plot.Weight, 1e4)}
		if onEarth {
			values[3], values[4] = round(longitude[i], 1e7), round(latitude[i], 1e7)
		}
		layer.Features = append(layer.Features, vector.Feature{Point: &[2]float64{x[i], y[i]}, Values: values})
	}
	return layer, nil
}

// writeWaypoints writes a newPlotsLayer as GPX 1.1, for a GPS receiver.
func writeWaypoints(path string, layer *vector.Layer) error {
	type waypoint struct {
		Latitude    string `xml:"lat,attr"`
		Longitude   string `xml:"lon,attr"`
		Name        string `xml:"name"`
		Description string `xml:"desc"`
	}
	file := struct {
		XMLName   xml.Name   `xml:"http://www.topografix.com/GPX/1/1 gpx"`
		Version   string     `xml:"version,attr"`
		Creator   string     `xml:"creator,attr"`
		Waypoints []waypoint `xml:"wpt"`
	}{Version: "1.1", Creator: "sfmap " + host.Version}
	for _, f := range layer.Features {
		v := f.Values
		if v[3] == nil {
			return message.Inputf("%s: GPX needs longitude and latitude, and the LiDAR's coordinates are local. "+
				"Write a .csv or .gpkg, or state crs under [lidar]", path)
		}
		file.Waypoints = append(file.Waypoints, waypoint{
			fmt.Sprintf("%.7f", v[4]), fmt.Sprintf("%.7f", v[3]), fmt.Sprint(v[0]),
			fmt.Sprintf("x %.10g, y %.10g, weight %v", v[1], v[2], v[5]),
		})
	}
	text, err := xml.MarshalIndent(file, "", "  ")
	if err != nil {
		return err
	}
	return host.WriteBytes(path, slices.Concat([]byte(xml.Header), text, []byte("\n")))
}

package survey

import (
	"fmt"
	"math"
	"strings"

	"sfmap/covariates"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// A Description says what was found in one input, a fact a line.
type Description struct {
	Part  string   `json:"part"` // LiDAR, Plots, Covariates or Map
	Path  string   `json:"path,omitempty"`
	Facts []string `json:"facts"`
}

// String lays the description out for a terminal.
func (d Description) String() string {
	return strings.TrimSpace(d.Part+": "+d.Path) + "\n  " + strings.Join(d.Facts, "\n  ")
}

func (l *loader) describe() {
	if l.sites != nil && !l.Frame.NoLiDAR {
		l.Found = append(l.Found, l.describeLiDAR())
	}
	if l.plots != nil {
		l.Found = append(l.Found, l.describePlots())
	}
	if l.covariates != nil {
		for _, source := range l.covariates.stack.Sources {
			l.Found = append(l.Found, l.describeSource(source))
		}
	}
	if l.Unmappable != nil {
		const why = "none, since some covariates are only columns; fit, validate and predict work"
		l.Found = append(l.Found, Description{Part: "Map", Facts: []string{why}})
	} else if l.Area != nil {
		l.Found = append(l.Found, l.describeMap())
	}
}

func (l *loader) describeSource(source covariates.Source) Description {
	d := Description{"Covariates", source.Parts[0].Path, []string{source.Description}}
	if more := len(source.Parts) - 1; more > 0 {
		d.Path += " (and " + message.Count(more, "more file") + ")"
	}
	for _, c := range source.Covariates {
		if classes := l.Frame.categorical(c.Name); classes != nil && classes.Classes != nil {
			d.Facts = append(d.Facts, classes.describe())
		}
	}
	return d
}

func (l *loader) describeLiDAR() Description {
	d := l.sites
	form := string(d.Kind)
	if d.Kind == LiDARRaster {
		form += " with cells of " + CellSize(d.Footprint)
	}
	sites := message.Count(d.Rows(), "site")
	if l.Census != nil {
		sites = fmt.Sprintf("%d sites, of which %d make the overview", l.Census.Sites, d.Rows())
	}
	if l.Share < 1 {
		sites = fmt.Sprintf("about %.0f sites, of which a sample of %d was read",
			math.Round(float64(d.Rows())/l.Share/1e3)*1e3, d.Rows())
	}
	system := d.Source.Name()
	if !d.Source.Equal(d.MapCRS) {
		system += ", modelled in " + d.MapCRS.Name()
	}
	return Description{"LiDAR", d.Path(), []string{
		fmt.Sprintf("%s; %s; %s", sites, form, d.Layout),
		message.Count(len(d.Names), "band") + ": " + table.List(d.Names),
		fmt.Sprintf("%s; %.4g × %.4g km", system, (d.Extent[2]-d.Extent[0])/1e3, (d.Extent[3]-d.Extent[1])/1e3),
		"covariates: " + table.List(d.CovariateNames),
	}}
}

func (l *loader) describePlots() Description {
	p := l.plots
	facts := []string{message.Count(p.Rows(), plotNoun) + "; " + p.system.Name()}
	for j, t := range p.Tallies() {
		uses := p.CovariateNames
		if p.Uses != nil {
			uses = observations.Pick(uses, where(p.Uses[j]))
		}
		span := strings.TrimSpace(fmt.Sprintf("%.5g to %.5g %s", t.Least, t.Most, l.Units[p.Names[j]]))
		facts = append(facts, fmt.Sprintf("%s: %s from %s; covariates: %s",
			p.Names[j], message.Count(t.N, "value"), span, table.List(uses)))
	}
	return Description{"Plots", p.Path(), facts}
}

func (l *loader) describeMap() Description {
	g, about := l.Area.FileGrid, ""
	if l.Pixels.Estimated {
		about = "about "
	}
	mapped := l.Pixels.Inside - l.Pixels.Cloudy - l.Pixels.Uncovered
	return Description{"Map", l.cfg.Map.Mask, []string{
		fmt.Sprintf("%d × %d pixels of %g m; %s%d to be mapped (%.0f ha)",
			g.Width, g.Height, l.cfg.Map.Resolution, about, mapped, float64(mapped)*l.Area.Grid.CellArea()/1e4),
		fmt.Sprintf("%s; %v", crs.CRS(g.CRS).Name(), crs.Box(g.Bounds())),
	}}
}

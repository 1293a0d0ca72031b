package plotmodel

import (
	"fmt"
	"slices"

	"sfmap/internal/engine/dataset"
)

// Applied is a plot model with the survey at which it predicts. It is safe for concurrent use.
type Applied struct {
	*Model
	survey *dataset.Survey
	from   []*dataset.Band // the survey's, for each of the model's bands
	years  []*Applied      // the model's Yearly, if it has one
}

// On applies the model to a survey, which must have its bands. For a model of no bands the survey may be nil.
func (m *Model) On(survey *dataset.Survey) (*Applied, error) {
	a := &Applied{Model: m, survey: survey}
	for _, band := range m.Bands {
		i := -1
		if survey != nil {
			i = slices.IndexFunc(survey.Bands, func(b dataset.Band) bool { return b.Name == band.Name })
		}
		if i < 0 {
			return nil, fmt.Errorf("the LiDAR lacks the band %q, on which the plot model was learned", band.Name)
		}
		a.from = append(a.from, &survey.Bands[i])
	}
	for year := 0; m.Yearly != nil && year < 2; year++ {
		own, err := m.Yearly.model(year).On(survey)
		if err != nil {
			return nil, err
		}
		a.years = append(a.years, own)
	}
	return a, nil
}

// Profiles returns the bands at some sites as the model sees them, as sites × its bands.
func (a *Applied) Profiles(sites []int) ([]float32, error) {
	if len(a.Bands) == 0 {
		return nil, nil
	}
	profiles, err := a.survey.Profiles(sites)
	return a.rescale(profiles), err
}

// rescale takes profiles from the survey's scales to the model's.
func (a *Applied) rescale(profiles []float32) []float32 {
	if len(a.Bands) == 0 {
		return nil
	}
	width, h := a.survey.Width(), len(a.Bands)
	rows := len(profiles) / width
	scaled := make([]float32, rows*h)
	for j, from := range a.from {
		to := &a.Bands[j]
		same := from.Column >= 0 && from.Transform == to.Transform && from.Mean == to.Mean && from.Scale == to.Scale
		for row := range rows {
			profile := profiles[row*width:][:width]
			if same {
				scaled[row*h+j] = dataset.Bounded(profile[from.Column])
			} else {
				scaled[row*h+j] = dataset.Bounded(to.Standard(to.Transform.Nearest(from.Value(profile))))
			}
		}
	}
	return scaled
}

// Flown are places that hold LiDAR, with all that the model sees of it.
type Flown struct {
	dataset.Places
	*Components
	profiles     []float32 // places × bands
	scores       []float32 // places × principal components
	nearbyScores []float32 // places × nearbyCount
	years        []*Flown  // the same with each year's LiDAR alone, if a variable is pooled
}

// At reads the LiDAR at and around some places, each of which lies on the given site.
func (a *Applied) At(places dataset.Places, sites []int) (*Flown, error) {
	profiles, err := a.Profiles(sites)
	if err != nil {
		return nil, err
	}
	f, err := a.flown(places, profiles)
	for year := 0; err == nil && year < len(a.years); year++ {
		f.years = append(f.years, nil)
		f.years[year], err = a.years[year].At(places, sites)
	}
	return f, err
}

// flown adds to some places' profiles their components, and those of the sites around them.
func (a *Applied) flown(places dataset.Places, profiles []float32) (f *Flown, err error) {
	c := a.Components
	f = &Flown{Places: places, Components: c, profiles: profiles, scores: c.project(profiles, c.count())}
	if c.nearbyCount() > 0 {
		f.nearbyScores, err = c.nearby(places, f.scores, a.survey.Sites, a.Profiles)
	}
	return f, err
}

func (f *Flown) some(rows []int) *Flown {
	var years []*Flown
	for _, year := range f.years {
		years = append(years, year.some(rows))
	}
	return &Flown{
		f.Subset(rows), f.Components, dataset.Pick(f.profiles, f.Bands, rows),
		dataset.Pick(f.scores, f.count(), rows), dataset.Pick(f.nearbyScores, f.nearbyCount(), rows), years,
	}
}

package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/internal/survey/observations"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// A loan is the plot model that plots.fit names, with what its run knew of it. The new fit keeps a copy, so the other
// run is needed only while fitting.
type loan struct {
	survey.Lender
	store.Borrowed
	model *plotmodel.Model
}

// borrow reads the plot model that plots.fit names. It returns nil if that is not set.
func borrow(p project) (*loan, error) {
	if !p.cfg.Borrows() {
		return nil, nil //nolint:nilnil // Most runs have plots of their own.
	}
	dir := p.cfg.Plots.Fit
	folder := store.In(dir)
	m, err := folder.Manifest()
	switch {
	case host.SameFile(dir, p.cfg.Output.Dir):
		return nil, message.Inputf("%s: is both plots.fit and the output folder, so the run would replace the fit that it "+
			"takes from. Choose another folder with dir under [output]", dir)
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR):
		return nil, message.Inputf("%s: holds no finished fit. Set fit under [plots] to the output folder of a finished run, "+
			"such as %s", dir, filepath.Join("..", "2019", "out"))
	case err != nil:
		return nil, unreadableLoan(dir, err)
	}
	l := &loan{Lender: survey.Lender{Dir: dir, Units: m.Units, Bands: m.Layout1.Bands(), Footprint: m.Layout1.Footprint}}
	if l.model, err = folder.PlotModel(m); err != nil {
		return nil, unreadableLoan(dir, err)
	}
	if l.model == nil {
		return nil, message.Inputf("%s: its fit has no plot model to take. That needs the default preset of sfmap 0.2.0 or "+
			"later, and at least %d plots with LiDAR. Run it again so", dir, plotmodel.MinPlots)
	}
	if err := json.Unmarshal(m.Frame, &l.Frame); err != nil {
		return nil, unreadableLoan(dir, err)
	}
	l.Borrowed = store.Borrowed{From: dir, Fit: m.Summary.Fit, Plots: m.Summary.Plots, Domain: plotsDomain(folder, m)}
	if m.Borrowed != nil {
		l.Plots = m.Borrowed.Plots
	}
	return l, l.choose(p.cfg, m.Variables())
}

func unreadableLoan(dir string, err error) error {
	// If it were wrapped, explain would advise mending this run.
	return message.Inputf("%s: the fit that plots.fit names cannot be read: %v. "+
		"Run that one again, or copy its folder whole", dir, err)
}

// plotsDomain returns the part of a fit's domain that its plots make up, or nil if it has none.
func plotsDomain(folder store.Folder, m *store.Manifest) *applicability.Domain {
	d := store.ReadNote[fitNote[applicability.Domain]](folder, domainNote).Content
	if m.Borrowed != nil {
		return m.Borrowed.Domain
	}
	if d == nil || d.Flown == nil {
		return nil
	}
	return &applicability.Domain{Flown: d.Flown}
}

// choose keeps those of the model's variables that the configuration wants. The names are those of all, in their order.
func (l *loan) choose(cfg *config.Config, names []string) error {
	var known []string
	var kept []*plotmodel.Variable
	for j, v := range l.model.Each {
		known = append(known, names[j])
		if cfg.Plots.Variables == nil || config.MatchesAny(cfg.Plots.Variables, l.Frame.Time.Base(names[j]), nil) {
			kept, l.Variables = append(kept, v), append(l.Variables, names[j])
			l.Borrowed.Covariates = append(l.Borrowed.Covariates, dataset.NamesOf(v.Covariates)...)
		}
	}
	l.model.Variables = kept
	if l.Domain != nil { // it was measured in the covariates of all the variables
		l.Borrowed.Covariates = append(l.Borrowed.Covariates, l.Domain.Flown.Covariates...)
	}
	l.Borrowed.Covariates = slices.Compact(slices.Sorted(slices.Values(l.Borrowed.Covariates)))
	l.Lender.Covariates = l.Borrowed.Covariates
	return observations.CheckNames(cfg.File, "plots.variables", cfg.Plots.Variables, l.Frame.Time.WithBases(known))
}

// lender returns what reading the study needs of a loan, which may be nil.
func (l *loan) lender() *survey.Lender {
	if l == nil {
		return nil
	}
	return &l.Lender
}

// modelIn returns the plot model with its places in another CRS. Where that one cannot be reached, they are put out of reach.
func (l *loan) modelIn(system crs.CRS) *plotmodel.Model {
	const farAway = 1e7 // metres
	if system.Equal(l.Frame.CRS) {
		return l.model
	}
	l.model.Move(func(x, y []float64) {
		ownX, ownY := slices.Clone(x), slices.Clone(y)
		err := crs.Convert(l.Frame.CRS, system, x, y)
		for i := range x {
			if err != nil || (x[i]+y[i])*0 != 0 {
				x[i], y[i] = ownX[i]+farAway, ownY[i]+farAway
			}
		}
	})
	return l.model
}

// notChecked says what a borrowed plot model leaves open.
func notChecked(b *store.Borrowed) string {
	return fmt.Sprintf("the plot model is that of %s, and its accuracy was not checked here. The intervals take this LiDAR "+
		"to mean what that run's did: they do not allow for another sensor, season or kind of forest", b.From)
}

// warnOfLoan says how much of the LiDAR is unlike that of the plots whose model was borrowed.
func warnOfLoan(p project, j *job, fit *store.Fit) error {
	const usual = 0.1 // of a survey that the plots were drawn from, about this much is outside them by chance
	b, r := fit.Borrowed, j.remarks(p)
	if b == nil {
		return nil
	}
	r.Warnf("%s", notChecked(b))
	if b.Domain == nil {
		r.Warnf("%s: does not say what LiDAR its plots had, so the extrapolation map ignores them. "+
			"Run `sfmap map` on it while its data are there", b.From)
		return nil
	}
	lidar, _, err := (&storedFit{Fit: fit}).modelInputs()
	if err != nil {
		return err
	}
	index, _, err := applicability.NewJudge(b.Domain, lidar).Places(sampleOf(sampling{Data: dataOf(j.Study)}).lidar.Places())
	if err != nil {
		return err
	}
	outside := float64(len(slices.DeleteFunc(slices.Clone(index), func(v float32) bool { return !applicability.Outside(v) })))
	say := r.Noticef
	if outside /= float64(len(index)); outside > usual {
		say = r.Warnf
	}
	if outside > 0 {
		say("%s of the LiDAR is unlike that of the %s behind %s, so the model of %s extrapolates there. "+
			"The extrapolation map shows where; plots of its own would mend it", validate.Share(outside),
			message.Count(b.Plots, "plot"), b.From,
			table.List(b.Variables))
	}
	return nil
}

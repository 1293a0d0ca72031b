package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"syscall"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// A storedFit is the output folder's finished fit, open for prediction.
type storedFit struct {
	*store.Fit
	frame survey.Frame
	stale bool // its inputs have changed since

	// These are nil until they are needed.
	assessment *validate.Assessment
	domain     *applicability.Domain
}

// openManifest opens the fit that a manifest describes.
func openManifest(p project, m *store.Manifest) (*storedFit, error) {
	fit, err := p.folder.Open(m)
	if err != nil {
		return nil, err
	}
	return withFrame(fit)
}

func withFrame(fit *store.Fit) (*storedFit, error) {
	opened := &storedFit{Fit: fit}
	return opened, json.Unmarshal(fit.Frame, &opened.frame)
}

// readManifest returns the description of the finished fit, or says how to come by one.
func readManifest(p project) (*store.Manifest, error) {
	m, err := p.folder.Manifest()
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, message.Inputf("%s holds no finished fit: run `sfmap fit` or `sfmap run` first, with the same --out",
			p.cfg.Output.Dir)
	}
	return m, err
}

// openFit opens the stored fit, and warns if its inputs have changed since.
func openFit(ctx context.Context, p project) (*storedFit, error) {
	m, err := readManifest(p)
	if err != nil {
		return nil, err
	}
	stale := warnOfChangedInputs(p, m.Summary.Inputs)
	fit, err := openManifest(p, m)
	if store.Lost(err) {
		//nolint:errorlint // If it were wrapped, explain would give the advice again.
		return nil, fmt.Errorf("the stored fit is not whole: %v. `sfmap run` or `sfmap fit` makes that part again", err)
	} else if err != nil {
		return nil, err
	}
	fit.stale = stale
	return fit, ctx.Err()
}

// withLockedFit does work on the stored fit, under the lock.
func withLockedFit(ctx context.Context, p project, work func(*storedFit) error) error {
	if _, err := readManifest(p); err != nil {
		return err // before the lock makes a folder
	}
	p.fresh = false // there is nothing here to fit anew
	return p.locked(func() error {
		fit, err := openFit(ctx, p)
		if err != nil {
			return err
		}
		return work(fit)
	})
}

// units returns a function that gives a band's or variable's units: the configuration's, or else those known when it
// was fitted.
func (fit *storedFit) units(cfg *config.Config) func(name string) string {
	return func(name string) string {
		if plots := cfg.Plots; plots != nil {
			for _, key := range slices.Sorted(maps.Keys(plots.Units)) {
				if strings.EqualFold(key, fit.Time.Base(name)) {
					return plots.Units[key]
				}
			}
		}
		if fit.Units[name] != "" || cfg.Plots == nil {
			return fit.Units[name]
		}
		for _, whole := range slices.Sorted(maps.Keys(cfg.Plots.Parts)) { // a part has its whole's
			if slices.ContainsFunc(cfg.Plots.Parts[whole], func(part string) bool { return config.Matches(part, name) }) {
				unit, _ := config.PerOutcome[string]{Each: cfg.Plots.Units}.For(whole)
				return unit
			}
		}
		return ""
	}
}

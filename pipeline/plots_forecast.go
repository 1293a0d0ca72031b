package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
)

// A forecast says what more plots would do to the intervals of the area's means. It has no budgets before there are plots.
type forecast struct {
	budgets []totals.Budget
	level   totals.Level
}

// newForecast makes the stored fit's. Where there can be none, it refuses only what cannot be answered without.
func newForecast(ctx context.Context, p project, asked NewPlots) (*forecast, error) {
	f := &forecast{level: p.level()}
	if p.cfg.Plots == nil || p.cfg.Borrows() {
		const why = "has no plots of its own yet, so nothing tells how well the LiDAR predicts them"
		if asked.Target > 0 || asked.To+asked.Forecast == "" {
			return nil, message.Inputf("%s: %s. Draw a first 30 or so with --plots and --to, fit those, and ask again",
				p.cfg.File, why)
		}
		if asked.Forecast != "" {
			p.progress.Warnf("%s: %s, and %s has no intervals", p.cfg.File, why, asked.Forecast)
		}
		return f, nil
	}
	if _, err := readManifest(p); message.IsInput(err) && asked.Target == 0 && asked.Forecast == "" && asked.To != "" {
		p.progress.Noticef("there is no fit yet. After `sfmap fit`, plan also says what the new plots would gain")
		return f, nil
	}
	fit, err := openFit(ctx, p)
	if err != nil {
		return nil, err
	}
	if fit.Summary.Plots == 0 {
		return nil, message.Inputf("%s: its fit was made without these plots. Run `sfmap fit` first", p.cfg.Output.Dir)
	}
	defer warnIfUnconverged(p, fit)
	f.budgets, err = budgetsOf(ctx, p, fit)
	if message.IsInput(err) && asked.Target == 0 && asked.Forecast == "" && asked.To != "" {
		p.progress.Noticef("there is no forecast: %v", err)
		return f, nil
	}
	return f, err
}

func budgetsOf(ctx context.Context, p project, fit *storedFit) ([]totals.Budget, error) {
	layers, err := fit.mapped(p.cfg)
	if err != nil {
		return nil, err
	}
	// Of two years, new plots can be measured in the later alone.
	layers = slices.DeleteFunc(layers, func(l maps.Layer) bool {
		return l.Kind != store.Variable || fit.Time != nil && l.Name != fit.Time.InYear(fit.Time.Base(l.Name), 1)
	})
	m := &maps.Mapper{Threads: p.threads, Progress: p.progress}
	if m.Area, err = fit.area(p.cfg); err != nil {
		return nil, err
	}
	sample, hectares, err := m.Sample(ctx)
	if err != nil {
		return nil, err
	}
	sites, err := sitesIn(p, fit, m.Area)
	if err != nil {
		return nil, err
	}
	r := totals.Request{Seed: fit.Summary.Settings.MCMC.Seed, Quantities: maps.Quantities(layers), Workers: p.threads}
	if r.Model, err = fit.model(p.cfg); err != nil {
		return nil, err
	}
	return sample.Budgets(ctx, r, hectares, sites)
}

// sitesIn returns a random sample of the fit's sites that lie in an area, with their covariates.
func sitesIn(p project, fit *storedFit, area *survey.Area) (dataset.Places, error) {
	const most = 3000
	parts, err := fit.Parts()
	if err != nil {
		return dataset.Places{}, err
	}
	r, err := area.Open()
	if err != nil {
		return dataset.Places{}, err
	}
	defer r.Close()
	var x, y []float64
	if all := applicability.Coverage(parts).Sites; all != nil {
		order := random.New(fit.Summary.Settings.MCMC.Seed).Perm(len(all.X))
		for _, site := range order {
			inside, err := r.Holds(all.X[site], all.Y[site])
			if err != nil {
				return dataset.Places{}, err
			}
			if inside {
				x, y = append(x, all.X[site]), append(y, all.Y[site])
			}
			if len(x) == most {
				break
			}
		}
	}
	return survey.SampleRasters(p.cfg, fit.frame, fit.Covariates(), x, y)
}

// lines returns a heading, and under it a line for each of the first few variables.
func (f *forecast) lines(heading string, line func(totals.Budget) string) string {
	if f.budgets == nil {
		return ""
	}
	all := []string{heading}
	for _, b := range f.budgets[:min(len(f.budgets), mostLines)] {
		all = append(all, b.Name+": "+line(b))
	}
	return strings.Join(all, "\n"+indent) + "\n"
}

func (f *forecast) plusMinus(b totals.Budget, plots float64) string {
	return fmt.Sprintf("±%s (±%.1f%%)",
		strings.TrimSpace(message.Number(b.Width(plots, f.level)/2)+" "+b.Units), b.Percent(plots, f.level))
}

// describeShares says what each variable's uncertainty is due to.
func (f *forecast) describeShares() string {
	heading := fmt.Sprintf("now:     the %v interval of the area's mean and total, and what its variance is due to", f.level)
	return f.lines(heading, func(b totals.Budget) string {
		share := 100 / max(b.Variance(0), math.SmallestNonzeroFloat32)
		line := fmt.Sprintf("%s; %.0f%% to the plots, %.0f%% to the gaps in the LiDAR",
			f.plusMinus(b, 0), share*b.Plots, share*b.Gaps)
		if share*b.Rest >= 0.5 {
			line += fmt.Sprintf(", %.0f%% to neither", share*b.Rest)
		}
		return line
	})
}

// describeGain says what so many more plots would give, beside what more LiDAR would.
func (f *forecast) describeGain(count int) string {
	if count == 0 {
		return ""
	}
	return f.lines("then:    with "+message.Count(count, "more plot"), func(b totals.Budget) string {
		line := f.plusMinus(b, float64(count))
		if flown := b; b.Gaps > 0.005*b.Variance(0) {
			flown.Gaps = 0
			line += "; LiDAR everywhere, in their place, would give " + f.plusMinus(flown, 0)
		}
		return line
	})
}

// reach returns the number of new plots that brings every variable within a target that it can reach, and says so.
func (f *forecast) reach(percent float64) (count int, text string) {
	for _, b := range f.budgets {
		if n, ok := b.Needs(percent, f.level); ok && n <= mostNewPlots {
			count = max(count, int(n))
		}
	}
	return count, f.lines(fmt.Sprintf("target:  ±%g%%", percent), func(b totals.Budget) string {
		switch n, ok := b.Needs(percent, f.level); {
		case !ok && b.Gaps > b.Rest:
			return fmt.Sprintf("no number of plots will reach it, since the gaps in the LiDAR leave ±%.1f%%. "+
				"More LiDAR is needed",
				b.Percent(math.Inf(1), f.level))
		case !ok:
			return fmt.Sprintf("no number of plots will reach it, "+
				"since the area's small size or plots.shared_error leaves ±%.1f%%",
				b.Percent(math.Inf(1), f.level))
		case n == 0:
			return "is within it already"
		case n > mostNewPlots:
			return fmt.Sprintf("needs over %s more plots, which are not planned for", message.Thousands(mostNewPlots))
		default:
			return "needs " + message.Count(int(n), "more plot")
		}
	})
}

// write writes a row for each of several numbers of new plots, from none to the given one.
func (f *forecast) write(path string, count int) error {
	const steps = 8
	header := []string{"plots"}
	for _, b := range f.budgets {
		header = append(header, b.Name+"_mean_width", b.Name+"_mean_percent")
	}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for step := 0; step <= min(steps, count); step++ {
			n := step * count / max(min(steps, count), 1)
			cells := []any{int64(n)}
			for _, b := range f.budgets {
				cells = append(cells, float32(b.Width(float64(n), f.level)), float32(b.Percent(float64(n), f.level)))
			}
			if err := w.Row(cells...); err != nil {
				return err
			}
		}
		return nil
	})
}

package pipeline

import "context"

// Run fits the model, makes the maps and writes the report.
func Run(ctx context.Context, configFile string, options Options) (*Result, error) {
	return inProject(ctx, configFile, options, func(p project) (*Result, error) {
		fitting := p.within(0, 75)
		j, err := readJob(ctx, fitting)
		if err != nil {
			return nil, err
		}
		if err := affordJob(p, j, true); err != nil {
			return nil, err
		}
		if j.Unmappable != nil {
			j.remarks(p).Warnf("%v", j.Unmappable)
		}
		study := forReport(j.Study)

		result, err := p.writeResults(func() error {
			fit, err := fitModel(ctx, fitting, j)
			if err != nil {
				return err
			}
			if j.Unmappable == nil {
				if err := makeMaps(ctx, p.within(75, 97), fit); err != nil {
					return err
				}
			}
			warnOfStaleMaps(p, fit)
			defer warnIfUnconverged(p, fit) // even if there is no report to say so
			return writeReport(ctx, p.within(97, 100), fit, study)
		})
		if err == nil {
			result.reported = true
		}
		return result, err
	})
}

// Fit fits the model, and writes its tables and summary.json.
func Fit(ctx context.Context, configFile string, options Options) (*Result, error) {
	return inProject(ctx, configFile, options, func(p project) (*Result, error) {
		j, err := readJob(ctx, p)
		if err != nil {
			return nil, err
		}
		if err := affordJob(p, j, false); err != nil {
			return nil, err
		}
		return p.writeResults(func() error {
			fit, err := fitModel(ctx, p, j)
			if err == nil {
				warnOfStaleMaps(p, fit)
				warnIfUnconverged(p, fit)
			}
			return err
		})
	})
}

// Map makes the maps of the stored fit.
func Map(ctx context.Context, configFile string, options Options) (*Result, error) {
	return inProject(ctx, configFile, options, func(p project) (*Result, error) {
		if err := mapStoredFit(ctx, p); err != nil {
			return nil, err
		}
		return readResult(p)
	})
}

// Report writes the report of the stored fit, and returns its path.
func Report(ctx context.Context, configFile string, options Options) (string, error) {
	return inProject(ctx, configFile, options, func(p project) (string, error) {
		return p.out(reportFile), reportStoredFit(ctx, p)
	})
}

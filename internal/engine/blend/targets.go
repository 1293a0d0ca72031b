package blend

import (
	"context"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

// variableTargets predicts each variable at the training sites by step 1, and learns its loadings from that.
// The forest's leaves hold one predictive draw at each site, so that its quantiles include step 1's error,
// but its splits follow the predictive mean, which has none of that noise.
func (l *learner) variableTargets(ctx context.Context) (targets []*siteTarget, err error) {
	s, n := l.sites, len(l.sites.X)
	var moments []siteMoments
	for target, q := range l.model.quantities {
		covariates := namesOf(q.Step1.Covariates)
		if i := slices.Index(columnsOf(covariates, s.CovariateNames), -1); i >= 0 {
			l.noticef("%s is predicted by the SF-NNGP alone where there is no LiDAR, "+
				"since the LiDAR's sites lack its covariate %s", q.Evidence.Name, covariates[i])
			continue
		}
		q.Step2 = &siteModel{}
		t := &siteTarget{
			Target: target, quantity: q, covariates: covariates, values: make([]float32, n), response: make([]float32, n),
		}
		targets, moments = append(targets, t), append(moments, siteMoments{target.Index, t.response, make([]float32, n)})
	}
	if len(targets) == 0 {
		return nil, nil
	}
	if err := tryBatches(l.Pool, n, func(rows []int) error {
		sites, err := l.flownSites(rows)
		if err != nil {
			return err
		}
		rng := random.New(l.Seed, streamDraws, uint64(rows[0]))
		for k, t := range targets {
			reader := t.quantity.Step1.newReader(t.quantity.support)
			if err := reader.each(sites, func(place int) {
				row, transformed := rows[place], distribution{curve: reader.blend.transformed(t.quantity.Transform)}
				mean, sd := transformed.Moments()
				t.response[row], moments[k].variances[row] = float32(mean), float32(sd*sd)
				t.values[row] = reader.blend.value(float32(rng.NormFloat64()))
			}); err != nil {
				return err
			}
		}
		return ctx.Err()
	}); err != nil {
		return nil, err
	}
	for _, t := range targets {
		s.chooseTrials(t, mostTrials, random.New(l.Seed, streamTrials, uint64(t.Kind), uint64(t.Index)))
	}
	l.model.Loadings, err = learnLoadings(l.Fit, s, moments)
	return targets, err
}

// flownSites returns some of the training sites as step 1 takes them.
func (l *learner) flownSites(rows []int) (*flown, error) {
	s, c := l.sites, l.model.Components
	return newFlown(s.Subset(rows), dataset.Pick(s.profiles, c.Bands, rows), c, l.Fit.Sites, l.lidar.profiles)
}

// bandTargets returns the bands that enough of the training sites have.
func (l *learner) bandTargets() (targets []*siteTarget) {
	s, layout, h := l.sites, l.Fit.Stage1, len(l.lidar.bands)
	l.model.Bands = make([]*quantity, len(layout.Outcomes))
	count := min(max(trialBudget/h, leastTrials), mostTrials)
	for k, band := range l.lidar.bands {
		o := &layout.Outcomes[band.Index]
		q := &quantity{support: support{o.Transform, true}, Step2: &siteModel{}, Evidence: Evidence{Name: o.Name}}
		t := &siteTarget{
			Target: band, quantity: q, values: make([]float32, len(s.sites)), response: make([]float32, len(s.sites)),
		}
		for row, site := range s.sites {
			t.values[row], t.response[row] = l.lidar.observed(site, band.Index), s.profiles[row*h+k]
		}
		for i, c := range layout.Covariates {
			if o.UsesCovariate[i] {
				t.covariates = append(t.covariates, c.Name)
			}
		}
		s.chooseTrials(t, count, random.New(l.Seed, streamTrials, uint64(t.Kind), uint64(t.Index)))
		if len(t.trials) >= MinSites {
			targets, l.model.Bands[band.Index] = append(targets, t), q
		}
	}
	for i, v := range l.LiDAR.Values {
		if v < 0 && l.model.Bands[i%len(l.LiDAR.Names)] != nil {
			l.model.Bands[i%len(l.LiDAR.Names)].NonNegative = false
		}
	}
	return targets
}

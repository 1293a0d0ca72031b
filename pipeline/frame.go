package pipeline

import (
	"encoding/json"

	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/formats/crs"
	"sfmap/internal/survey"
)

// spelledAs returns the frame with the earlier one's text for each system that is the same in both.
//
// GDAL has no one text for a system. PROJ keeps a cache for each thread of the operating system, and describes WGS 84
// as a datum or as an ensemble of datums by what that thread looked up first. The keys of the maps and tables hold the
// text, so it must stay as it was stored.
func spelledAs(frame, earlier survey.Frame) survey.Frame {
	keep := func(now, then crs.CRS) crs.CRS {
		if now.Equal(then) && now.Name() == then.Name() {
			return then
		}
		return now
	}
	frame.CRS, frame.LiDARCRS = keep(frame.CRS, earlier.CRS), keep(frame.LiDARCRS, earlier.LiDARCRS)
	frame.MapCRS = keep(frame.MapCRS, earlier.MapCRS)
	return frame
}

// loadStudy reads the inputs, and of a large survey only its overview. Regions need a plot model to share, so with too
// few plots for one even a large survey is read whole.
func loadStudy(p project) (*survey.Study, error) {
	st, err := loadAsStored(p, regionSitesOf(p.cfg))
	if err != nil || st.Census == nil || samplingOf(p.cfg, st).plan.Blended {
		return st, err
	}
	st, err = loadAsStored(p, 0)
	if err == nil {
		st.Noticef("the survey is fitted as one, which takes more memory than by regions: those need %d plots with LiDAR "+
			"for every variable", plotmodel.MinPlots)
	}
	return st, err
}

// loadAsStored reads the inputs. A stored fit that sampled its covariates otherwise than is the default, as those of 0.1.0
// did, keeps its way for as long as the data and the model are the same. Else a run would fit it anew unasked.
func loadAsStored(p project, regionSites int) (*survey.Study, error) {
	lent, err := borrow(p)
	if err != nil {
		return nil, err
	}
	usual := survey.Options{Threads: p.threads, Sample: p.sample, Lender: lent.lender(), RegionSites: regionSites}
	m, err := p.folder.Manifest()
	if err != nil || p.fresh || p.folder.Superseded(m) {
		return usual.Load(p.cfg)
	}
	var stored survey.Frame
	wasAskedFor := m.Summary.Settings != nil && m.Summary.Settings.Covariates.Footprint != nil
	if wasAskedFor || json.Unmarshal(m.Frame, &stored) != nil {
		return usual.Load(p.cfg)
	}
	asStored := usual
	asStored.Footprint = &stored.Footprint
	st, err := asStored.Load(p.cfg)
	switch {
	case !st.UnusualFootprint:
		return st, err
	case err != nil || dataKey(p.cfg, st) != m.DataKey:
		return usual.Load(p.cfg)
	}
	st.Noticef("the covariates are sampled as they were for the stored fit, and not averaged over the LiDAR's cell. " +
		"To average them, fit anew with --fresh")
	return st, nil
}

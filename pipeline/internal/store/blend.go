package store

import (
	"strings"

	"sfmap/internal/engine"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/regions"
	"sfmap/internal/engine/sitemodel"
	"sfmap/model"
	"sfmap/pipeline/internal/store/legacy"
)

// BlendFiles names what was learned beside the chains. Each part has a file to itself, which is nil if the fit lacks it.
type BlendFiles struct {
	Key       string   `json:"key"` // of all that they were learned from
	PlotModel *File    `json:"plot_model,omitempty"`
	SiteModel *File    `json:"site_model,omitempty"`
	Survey    *File    `json:"survey,omitempty"`
	Notices   []string `json:"notices,omitempty"`

	*legacy.BlendSums // in format 2, in place of those
}

// A File is a block file in the fit's folder.
type File struct {
	Name string `json:"name"`
	Sum  uint32 `json:"crc32c"`
}

// The files' names are these, the key and ".bin".
const plotModelPrefix, siteModelPrefix, surveyPrefix = "plot-model-", "site-model-", "survey-"

func isBlendFile(name string) bool {
	begins := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return begins(plotModelPrefix) || begins(siteModelPrefix) || begins(surveyPrefix)
}

// blendFiles returns those that the fit has.
func (m *Manifest) blendFiles() (files []File) {
	b := m.Blend
	if b == nil {
		return nil
	}
	if b.BlendSums != nil {
		model, profiles := legacy.BlendNames(m.Stage, b.Key)
		return []File{{model, b.Model}, {profiles, b.Profiles}}
	}
	for _, file := range []*File{b.PlotModel, b.SiteModel, b.Survey} {
		if file != nil {
			files = append(files, *file)
		}
	}
	return files
}

// BlendKey returns a digest of all that a job on the fit's chains is learned from: the data and settings, the chains'
// draws, and the rasters around the training sites.
func (m *Manifest) BlendKey(job engine.Job) string {
	chains := *m
	chains.Blend, chains.Regions = nil, nil
	rasters, around := job.Rasters, job.Rasters.Surroundings
	key := NewKey(engine.Revision, m.Key, chains.Digest(), job.Bands,
		rasters.CovariateNames, rasters.Covariates, around.Names, around.Values)
	if b := m.Borrowed; b != nil {
		key.Add(b.Fit, b.Variables)
	}
	if job.Thinned { // the chains have not seen all of it
		key.Add(tableKey(job.LiDAR).String())
	}
	return key.String()
}

// HasBlend reports whether the fit has the blend with this key, and whole. The empty key stands for no blend.
func (fit *Fit) HasBlend(key string) bool {
	b := fit.Blend
	if b == nil || b.Key != key {
		return b == nil && key == ""
	}
	return fit.folder.whole(fit.blendFiles())
}

// SetBlend stores what was learned, and names it in the manifest, which the caller then commits. Nil parts leave the fit
// without a blend.
func (fit *Fit) SetBlend(key string, parts *engine.Parts) (err error) {
	fit.Blend, fit.parts = nil, nil
	if parts != nil {
		fit.Blend, err = fit.writeParts(key, parts)
	}
	fit.Summary.Fit = fit.Digest()
	return err
}

func (fit *Fit) writeParts(key string, parts *engine.Parts) (b *BlendFiles, err error) {
	f, suffix := fit.folder, key+".bin"
	b = &BlendFiles{Key: key, Notices: parts.Notices}
	if parts.Plots != nil {
		if b.PlotModel, err = f.writeModel(plotModelPrefix+suffix, parts.Plots); err != nil {
			return nil, err
		}
	}
	if parts.Sites != nil {
		if b.SiteModel, err = f.writeModel(siteModelPrefix+suffix, parts.Sites); err != nil {
			return nil, err
		}
	}
	kept := *parts
	if parts.Survey != nil {
		if b.Survey, err = f.writeSurvey(surveyPrefix+suffix, parts.Survey, fit.Posterior.Sites); err != nil {
			return nil, err
		}
		// From here on the survey is read as any later command will read it, and no longer from the table.
		if kept.Survey, err = f.openSurvey(*b.Survey, fit.Posterior.Sites); err != nil {
			return nil, err
		}
	}
	fit.parts = &kept
	return b, nil
}

// Parts returns all that the fit predicts from.
func (fit *Fit) Parts() (parts *engine.Parts, err error) {
	fit.mutex.Lock()
	defer fit.mutex.Unlock()
	switch {
	case fit.parts != nil:
	case fit.Blend == nil:
		fit.parts = &engine.Parts{Linear: fit.Posterior}
	case fit.Blend.BlendSums != nil:
		fit.parts, err = fit.readLegacyParts()
	default:
		fit.parts, err = fit.readParts()
	}
	return fit.parts, err
}

func (fit *Fit) readParts() (parts *engine.Parts, err error) {
	f, b := fit.folder, fit.Blend
	parts = &engine.Parts{Linear: fit.Posterior, Notices: b.Notices}
	if b.PlotModel != nil {
		if parts.Plots, err = f.PlotModel(fit.Manifest); err != nil {
			return nil, err
		}
	}
	if b.SiteModel != nil {
		parts.Sites = new(sitemodel.Model)
		if err := f.readModel(*b.SiteModel, parts.Sites); err != nil {
			return nil, err
		}
	}
	if b.Survey != nil {
		if parts.Survey, err = f.openSurvey(*b.Survey, fit.Posterior.Sites); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// PlotModel reads the plot model of a finished fit, and nothing else of it. It returns nil if the fit has none.
func (f Folder) PlotModel(m *Manifest) (*plotmodel.Model, error) {
	b, plots := m.Blend, new(plotmodel.Model)
	switch {
	case b == nil || b.BlendSums == nil && b.PlotModel == nil:
		return nil, nil //nolint:nilnil // A fit without one is no fault.
	case b.BlendSums != nil:
		var old legacy.Blend
		if err := f.readModel(m.blendFiles()[0], &old); err != nil {
			return nil, err
		}
		return old.PlotModel(m.Layout1)
	}
	if err := f.readModel(*b.PlotModel, plots); err != nil {
		return nil, err
	}
	return plots, plots.Check()
}

func (fit *Fit) readLegacyParts() (*engine.Parts, error) {
	files := fit.blendFiles()
	var old legacy.Blend
	if err := fit.folder.readModel(files[0], &old); err != nil {
		return nil, err
	}
	profiles, err := fit.folder.openBlocks(files[1].Name, files[1].Sum)
	if err != nil {
		return nil, err
	}
	return old.Parts(fit.Posterior, func(block int) ([]float32, error) { return ReadBlock[float32](profiles, block) })
}

// Predictor returns the model that the fit predicts with. Maps, points, polygons, imputed values and scores all take
// their predictions from here. A fit with a blend needs the places' surroundings.
func (fit *Fit) Predictor() (predict.Model, error) {
	if fit.Regions != nil {
		return &regions.Model{Layout: fit.Regions.Layout, Open: fit.regions.Get}, nil
	}
	parts, err := fit.Parts()
	if err != nil {
		return nil, err
	}
	named := *parts
	named.Time, named.Variables, named.Bands = fit.Time, fit.Variables(), fit.Bands()
	return model.NewPredictor(&named)
}

package store

import (
	"path"
	"strings"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// BlendFiles describes the two files of a fit's blend, which lie in the folder of its stage 1.
type BlendFiles struct {
	Key         string `json:"key"` // of all that the blend was learned from
	ModelSum    uint32 `json:"model_crc32c"`
	ProfilesSum uint32 `json:"profiles_crc32c"`
}

const blendPrefix = "blend-"

func (b *BlendFiles) modelFile(m *Manifest) string {
	return path.Join(m.Stage, blendPrefix+b.Key+".bin")
}

func (b *BlendFiles) profilesFile(m *Manifest) string {
	return path.Join(m.Stage, blendPrefix+b.Key+"-profiles.bin")
}

func isBlendFile(name string) bool { return strings.HasPrefix(path.Base(name), blendPrefix) }

// BlendKey returns a digest of all that the fit's blend is learned from: the data and settings, the chains' draws,
// and the rasters around the training sites.
func (m *Manifest) BlendKey(rasters dataset.Places) string {
	chains := *m
	chains.Blend = nil
	around := rasters.Surroundings
	return NewKey(blend.Revision, m.Key, chains.Digest(),
		rasters.CovariateNames, rasters.Covariates, around.Names, around.Values).String()
}

// HasBlend reports whether the fit has the blend with this key, and whole. The empty key stands for no blend.
func (fit *Fit) HasBlend(key string) bool {
	b := fit.Blend
	if b == nil || b.Key != key {
		return b == nil && key == ""
	}
	for name, sum := range map[string]uint32{b.modelFile(fit.Manifest): b.ModelSum, b.profilesFile(fit.Manifest): b.ProfilesSum} {
		if file, err := fit.folder.openBlocks(name, sum); err != nil || file.Verify() != nil {
			return false
		}
	}
	return true
}

// SetBlend stores a blend and names it in the manifest, which the caller then commits. A nil model leaves the fit
// without a blend.
func (fit *Fit) SetBlend(key string, model *blend.Model, profiles blend.Profiles) (err error) {
	fit.Blend, fit.blend = nil, model
	if model != nil {
		fit.Blend, err = fit.writeBlend(key, model, profiles)
	}
	fit.Summary.Fit = fit.Digest()
	return err
}

func (fit *Fit) writeBlend(key string, model *blend.Model, profiles blend.Profiles) (*BlendFiles, error) {
	files := &BlendFiles{Key: key}
	blocks, err := model.Encode()
	if err != nil {
		return nil, err
	}
	if files.ModelSum, err = WriteBlocks(fit.folder.Path(files.modelFile(fit.Manifest)), blocks...); err != nil {
		return nil, err
	}
	count := 0
	if model.NeedsProfiles() {
		count = len(fit.Posterior.Sites.Blocks) - 1
	}
	files.ProfilesSum, err = StreamBlocks(fit.folder.Path(files.profilesFile(fit.Manifest)), count, func(b int) ([]byte, error) {
		values, err := profiles.Block(b)
		return Bytes(values), err
	})
	return files, err
}

// BlendModel returns the fit's blend, or nil if it has none.
func (fit *Fit) BlendModel() (*blend.Model, error) {
	fit.mutex.Lock()
	defer fit.mutex.Unlock()
	if fit.Blend == nil || fit.blend != nil {
		return fit.blend, nil
	}
	name := fit.Blend.modelFile(fit.Manifest)
	file, err := fit.folder.openBlocks(name, fit.Blend.ModelSum)
	if err != nil {
		return nil, err
	}
	fit.blend, err = blend.Decode(file.Len(), func(i int) ([]byte, error) { return ReadBlock[byte](file, i) })
	if err != nil && !Lost(err) {
		err = Damaged(fit.folder.Path(name), err.Error())
	}
	return fit.blend, err
}

// Predictor returns the model that the fit predicts with. Maps, points, polygons, imputed values and scores all take
// their predictions from here. A fit with a blend needs the places' surroundings.
func (fit *Fit) Predictor() (predict.Model, error) {
	model, err := fit.BlendModel()
	if err != nil {
		return nil, err
	}
	if model == nil {
		return predict.New(fit.Posterior)
	}
	stored, err := fit.Profiles()
	if err != nil {
		return nil, err
	}
	return blend.New(model, fit.Posterior, stored)
}

// profiles are the stored profiles of the sites, as a blend.Profiles.
type profiles struct{ file *Blocks }

func (p profiles) Block(block int) ([]float32, error) { return ReadBlock[float32](p.file, block) }

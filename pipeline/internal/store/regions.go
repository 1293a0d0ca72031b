package store

import (
	"encoding/json"
	"errors"
	"path"
	"slices"
	"strings"

	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/regions"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
	"sfmap/model"
)

const regionsDir = "regions"

// Regions describe the site models of a large survey. The rest of its manifest is of the overview, and has the plot model.
type Regions struct {
	Layout *regions.Layout `json:"layout"`
	Each   []Region        `json:"each"`
	// OverviewError is the overview's own map error, for which the summary has the greatest of all.
	OverviewError Number `json:"overview_error"`
}

// A Region is the record of one region's fit. It keeps what predicts, and no chains.
type Region struct {
	Key     string `json:"key"`     // of its LiDAR, the settings and the plot model
	Rasters string `json:"rasters"` // a digest of those around its training sites

	Draws     File `json:"draws"`
	SiteModel File `json:"site_model"`
	Survey    File `json:"survey"`

	// These count what lies within its borders, and not its margins.
	Sites   int `json:"sites"`
	Sampled int `json:"sites_sampled"`
	Records int `json:"records"`
	Missing int `json:"missing"`

	// WithOverview says that its own sites bore no model, so that the overview's were added.
	WithOverview bool    `json:"with_overview,omitempty"`
	MapError     Number  `json:"map_error"`
	Seconds      float64 `json:"seconds"`
}

func (r *Region) files() []File { return []File{r.Draws, r.SiteModel, r.Survey} }

func (m *Manifest) regionFiles() (files []File) {
	for i := 0; m.Regions != nil && i < len(m.Regions.Each); i++ {
		files = append(files, m.Regions.Each[i].files()...)
	}
	return files
}

// RegionKey returns the Key of a region's LiDAR, under the key of all that the regions share.
func RegionKey(shared string, lidar *dataset.Table, window [4]float64) string {
	return tableKey(lidar).Add(shared, window[:]).String()
}

// RastersKey returns a Region's digest of its rasters.
func RastersKey(rasters dataset.Places) string {
	return NewKey(rasters.CovariateNames, rasters.Covariates, rasters.Surroundings.Names, rasters.Surroundings.Values).String()
}

func regionRecord(key string) string { return path.Join(regionsDir, key+".json") }

// The blocks of a region's draws. One for each draw of each block of sites follows them.
const (
	drawsLayout = iota // JSON
	drawsRows          // float32, draws × parameters
	drawsSites         // the three siteBlocks
	drawsFields = drawsSites + 3
)

// WriteRegion stores a region's parts, and then its record, in which it names them.
func (f Folder) WriteRegion(r *Region, parts *engine.Parts) error {
	prefix := path.Join(regionsDir, NewKey(r.Key, r.Rasters).String())
	draws, err := f.writeDraws(prefix+"-draws.bin", parts.Linear)
	if err != nil {
		return err
	}
	sites, err := f.writeModel(prefix+"-site-model.bin", parts.Sites)
	if err != nil {
		return err
	}
	survey, err := f.writeSurvey(prefix+"-survey.bin", parts.Survey, parts.Linear.Sites)
	if err != nil {
		return err
	}
	r.Draws, r.SiteModel, r.Survey = *draws, *sites, *survey
	return f.WriteNote(regionRecord(r.Key), r)
}

// writeDraws rounds the fields to 8 bits. That errs by under a hundredth of a factor's spread within a block of sites,
// which is far less than the draws differ.
func (f Folder) writeDraws(name string, fit *sfnngp.Fit) (*File, error) {
	layout, err := json.Marshal(fit.Stage1)
	if err != nil {
		return nil, err
	}
	first, draws := append([][]byte{layout, Bytes(slices.Concat(fit.Rows1...))}, siteBlocks(fit.Sites)...), len(fit.Rows1)
	sum, err := StreamBlocks(f.Path(name), drawsFields+draws*(len(fit.Sites.Blocks)-1), func(i int) ([]byte, error) {
		if i < drawsFields {
			return first[i], nil
		}
		values, err := fit.Fields.Block((i-drawsFields)%draws, (i-drawsFields)/draws)
		if err != nil {
			return nil, err
		}
		return pack[uint8](values, fit.Stage1.Factors), nil
	})
	return &File{name, sum}, err
}

// packedFields are the fields that writeDraws stored.
type packedFields struct {
	file           *Blocks
	draws, factors int
}

// Block implements sfnngp.Fields.
func (p packedFields) Block(draw, block int) ([]float32, error) {
	packed, err := ReadBlock[uint8](p.file, drawsFields+block*p.draws+draw)
	return unpack(packed, p.factors), err
}

// RegionDraws opens a region's stage 1.
func (f Folder) RegionDraws(r *Region) (*sfnngp.Fit, error) {
	file, err := f.openBlocks(r.Draws.Name, r.Draws.Sum)
	if err != nil {
		return nil, err
	}
	layout, errLayout := ReadBlock[byte](file, drawsLayout)
	rows, errRows := ReadBlock[float32](file, drawsRows)
	sites, err := readSiteBlocks(file, drawsSites)
	if err := errors.Join(errLayout, errRows, err); err != nil {
		return nil, err
	}
	fit := &sfnngp.Fit{Stage1: new(sfnngp.Layout), Sites: sites}
	if json.Unmarshal(layout, fit.Stage1) != nil || fit.Stage1.Width() < 1 {
		return nil, Damaged(f.Path(r.Draws.Name), "it does not describe a region")
	}
	fit.Rows1 = slices.Collect(slices.Chunk(rows, fit.Stage1.Width()))
	fit.Fields = packedFields{file, len(fit.Rows1), fit.Stage1.Factors}
	return fit, nil
}

// FinishedRegion returns the record that has a key, or nil unless that is there with all its files whole.
func (f Folder) FinishedRegion(key string) *Region {
	r := ReadNote[*Region](f, regionRecord(key))
	if r == nil || r.Key != key || !f.whole(r.files()) {
		return nil
	}
	return r
}

// whole reports whether some files are all there, and undamaged.
func (f Folder) whole(files []File) bool {
	for _, stored := range files {
		if file, err := f.openBlocks(stored.Name, stored.Sum); err != nil || file.Verify() != nil {
			return false
		}
	}
	return true
}

// HasRegions reports whether the fit has regions, and all of them whole.
func (fit *Fit) HasRegions() bool { return fit.Regions != nil && fit.folder.whole(fit.regionFiles()) }

// pruneRegions removes the regions that the finished fit does not have.
func (f Folder) pruneRegions(m *Manifest) error {
	if m.Regions == nil {
		return f.sweep(".", func(name string) bool { return strings.HasPrefix(name, regionsDir) })
	}
	records := map[string]bool{}
	for _, r := range m.Regions.Each {
		records[regionRecord(r.Key)] = true
	}
	return f.sweep(regionsDir, func(name string) bool { return !records[name] })
}

// SetRegions names the regions, which may be nil, in the manifest. The caller then commits that.
func (fit *Fit) SetRegions(all *Regions) {
	fit.Regions = all
	fit.surveys, fit.regions = regions.NewCache(fit.readRegionSurvey), regions.NewCache(fit.readRegion)
	fit.Summary.Fit = fit.Digest()
}

// RegionSurvey returns a region's LiDAR, with that of its margins.
func (fit *Fit) RegionSurvey(region int) (*dataset.Survey, error) {
	r, err := fit.surveys.Get(region)
	if err != nil {
		return nil, err
	}
	return r.Survey, nil
}

// readRegionSurvey returns a region's parts but for its models.
func (fit *Fit) readRegionSurvey(region int) (parts *engine.Parts, err error) {
	r := &fit.Regions.Each[region]
	parts = new(engine.Parts)
	if parts.Linear, err = fit.folder.RegionDraws(r); err != nil {
		return nil, err
	}
	parts.Survey, err = fit.folder.openSurvey(r.Survey, parts.Linear.Sites)
	return parts, err
}

func (fit *Fit) readRegion(region int) (predict.Model, error) {
	overview, err := fit.Parts()
	if err != nil {
		return nil, err
	}
	lidar, err := fit.surveys.Get(region)
	if err != nil {
		return nil, err
	}
	parts := &engine.Parts{Linear: lidar.Linear, Survey: lidar.Survey, Plots: overview.Plots, Sites: new(sitemodel.Model)}
	if err := fit.folder.readModel(fit.Regions.Each[region].SiteModel, parts.Sites); err != nil {
		return nil, err
	}
	return model.NewPredictor(parts)
}

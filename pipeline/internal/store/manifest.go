package store

import (
	"encoding/json"
	"errors"
	"math"
	"path"
	"path/filepath"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

const (
	manifestFile = "fit.json"
	sitesFile    = "sites.bin"
)

// A Manifest describes a finished fit, and names its files with their checksums.
type Manifest struct {
	Key     string  `json:"key"`      // of the data and of all settings that decide the draws
	DataKey string  `json:"data_key"` // of the data and the model, but for its number of factors
	Summary Summary `json:"summary"`
	// Frame holds the coordinate systems and the extent of the LiDAR. The store keeps it without reading it.
	Frame    json.RawMessage   `json:"frame"`
	Units    map[string]string `json:"units,omitempty"`
	Time     *dataset.Time     `json:"time,omitempty"`     // nil for one date
	Borrowed *Borrowed         `json:"borrowed,omitempty"` // nil unless the plot model is another run's

	Layout1  *sfnngp.Layout   `json:"layout1"`
	Layout2  *sfnngp.Layout   `json:"layout2,omitempty"`
	Regional *sfnngp.Regional `json:"regional,omitempty"`

	Stage    string     `json:"stage"` // the folder of stage 1
	SitesSum uint32     `json:"sites_crc32c"`
	Stage1   []Finished `json:"stage1"`
	Stage2   []Finished `json:"stage2,omitempty"`
	// Pairs has, for each stored field in the order of Stage1, the draw of stage 2 that was made from it.
	Pairs []Draw `json:"pairs,omitempty"`

	// Blend names what was learned beside the chains. A fit without it predicts by the SF-NNGP alone.
	Blend *BlendFiles `json:"blend,omitempty"`

	Regions *Regions `json:"regions,omitempty"` // nil for a survey that was fitted as one

	Estimates []Estimate `json:"estimates"`
}

// Borrowed describes a plot model that was taken from another run.
type Borrowed struct {
	From       string   `json:"from"` // that run's output folder
	Fit        string   `json:"fit"`  // and its digest
	Plots      int      `json:"plots"`
	Variables  []string `json:"variables"`
	Covariates []string `json:"covariates"`
	// Domain holds the LiDAR of the plots, against which extrapolation is measured. It is nil if that is not known.
	Domain *applicability.Domain `json:"domain,omitempty"`
}

// Finished is the part of a chain that a fit uses.
type Finished struct {
	Dir    string  `json:"dir"`
	Rows   Extent  `json:"rows"`
	Fields []Field `json:"fields,omitempty"`
}

// A Field is a stored draw of the factors at all sites.
type Field struct {
	Row int    `json:"row"`
	Sum uint32 `json:"crc32c"`
}

// A Draw is a row of a chain.
type Draw = fitting.Draw

// Manifest reads the finished fit's description. Without a fit the error is fs.ErrNotExist.
func (f Folder) Manifest() (*Manifest, error) {
	m := new(Manifest)
	if err := ReadRecord(f.Path(manifestFile), m); err != nil {
		return nil, err
	}
	foreign := func(name string) bool { return !filepath.IsLocal(name) }
	if m.Layout1 == nil || len(m.Stage1) == 0 || slices.ContainsFunc(m.files(), foreign) {
		return nil, Damaged(f.Path(manifestFile), "it does not describe a fit")
	}
	if r := m.Regions; r != nil && (m.Blend == nil || len(r.Each) != r.Layout.Len()) {
		return nil, Damaged(f.Path(manifestFile), "it lacks some of its regions")
	}
	if s := &m.Summary; s.Settings != nil && s.Settings.MCMC.Until == "" { // formats 1 and 2 had one rule
		s.Settings.MCMC.Until, s.ParametersConverged, s.MapError = config.UntilParameters, s.Converged, Number(math.NaN())
		s.SitesSampled = s.Sites - m.Layout1.Blank
	}
	return m, nil
}

// files returns the names of all that the fit needs.
func (m *Manifest) files() []string {
	names := []string{path.Join(m.Stage, sitesFile)}
	for _, c := range slices.Concat(m.Stage1, m.Stage2) {
		names = append(names, path.Join(c.Dir, rowsFile))
		for _, field := range c.Fields {
			names = append(names, fieldFile(c.Dir, field.Row))
		}
	}
	for _, file := range slices.Concat(m.blendFiles(), m.regionFiles()) {
		names = append(names, file.Name)
	}
	return names
}

// Commit makes m the finished fit. All its files must be on disk.
func (f Folder) Commit(m *Manifest) error { return WriteRecord(f.Path(manifestFile), m) }

// Superseded reports whether any of the fit's chains has started over since it was made.
func (f Folder) Superseded(m *Manifest) bool {
	for _, chains := range [][]Finished{m.Stage1, m.Stage2} {
		for k, c := range chains {
			stage := path.Dir(c.Dir)
			if last, err := f.lastGeneration(stage, k); err != nil || chainDir(stage, k, last) != c.Dir {
				return true
			}
		}
	}
	return false
}

// writeSites stores the sites of a stage's folder, and returns their checksum.
func (f Folder) writeSites(stage string, sites *dataset.Sites) (uint32, error) {
	return WriteBlocks(f.Path(path.Join(stage, sitesFile)), siteBlocks(sites)...)
}

// siteBlocks returns the three blocks in which sites are stored.
func siteBlocks(sites *dataset.Sites) [][]byte {
	blocks := make([]int64, len(sites.Blocks))
	for b, first := range sites.Blocks {
		blocks[b] = int64(first)
	}
	return [][]byte{Bytes(sites.X), Bytes(sites.Y), Bytes(blocks)}
}

func (f Folder) readSites(m *Manifest) (*dataset.Sites, error) {
	file, err := f.openBlocks(path.Join(m.Stage, sitesFile), m.SitesSum)
	if err != nil {
		return nil, err
	}
	return readSiteBlocks(file, 0)
}

func readSiteBlocks(file *Blocks, first int) (*dataset.Sites, error) {
	x, errX := ReadBlock[float64](file, first)
	y, errY := ReadBlock[float64](file, first+1)
	blocks, err := ReadBlock[int64](file, first+2)
	sites := &dataset.Sites{X: x, Y: y}
	for _, first := range blocks {
		sites.Blocks = append(sites.Blocks, int(first))
	}
	return sites, errors.Join(errX, errY, err)
}

// openBlocks opens a block file, which must be the very one that had the given checksum.
func (f Folder) openBlocks(name string, sum uint32) (*Blocks, error) {
	file, err := OpenBlocks(f.Path(name))
	if err == nil && file.Sum != sum {
		return nil, Damaged(f.Path(name), "it belongs to another fit")
	}
	return file, err
}

// Variables returns the names of those that the fit predicts, in the order of their targets.
func (m *Manifest) Variables() []string {
	if m.Borrowed != nil {
		return m.Time.Complete(m.Borrowed.Variables)
	}
	return m.Time.Complete(outcomes(m.Layout2))
}

// Bands is Variables for the bands.
func (m *Manifest) Bands() []string { return m.Time.Complete(outcomes(m.Layout1)) }

func outcomes(layout *sfnngp.Layout) (names []string) {
	for i := 0; layout != nil && i < len(layout.Outcomes); i++ {
		names = append(names, layout.Outcomes[i].Name)
	}
	return names
}

// Covariates returns the names of those that predictions from the fit need.
func (m *Manifest) Covariates() (names []string) {
	for _, layout := range []*sfnngp.Layout{m.Layout1, m.Layout2} {
		for i := 0; layout != nil && i < len(layout.Covariates); i++ {
			if name := layout.Covariates[i].Name; !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	for i := 0; m.Borrowed != nil && i < len(m.Borrowed.Covariates); i++ {
		if name := m.Borrowed.Covariates[i]; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

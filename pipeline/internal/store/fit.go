package store

import (
	"path"
	"slices"
	"sync"

	"sfmap/internal/engine"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/regions"
	"sfmap/internal/engine/sfnngp"
)

// A Fit is a finished fit, open for prediction.
type Fit struct {
	*Manifest
	// Posterior holds the kept draws. Its fields stay on disk, and are checked block by block as they are read.
	Posterior *sfnngp.Fit
	folder    Folder
	fields    fields

	mutex sync.Mutex
	parts *engine.Parts // read when first needed

	surveys *regions.Cache[*engine.Parts]
	regions *regions.Cache[predict.Model]
}

// Open opens the fit that m describes.
func (f Folder) Open(m *Manifest) (*Fit, error) {
	sites, err := f.readSites(m)
	if err != nil {
		return nil, err
	}
	fit := &Fit{Manifest: m, folder: f}
	fit.surveys, fit.regions = regions.NewCache(fit.readRegionSurvey), regions.NewCache(fit.readRegion)
	if fit.fields, err = f.openFields(m.Stage1...); err != nil {
		return nil, err
	}
	fit.Posterior = &sfnngp.Fit{Stage1: m.Layout1, Stage2: m.Layout2, Sites: sites, Fields: fit.fields, Regional: m.Regional}
	if fit.Posterior.Rows1, err = f.pick(m.Stage1, keptDraws(m.Stage1)); err != nil {
		return nil, err
	}
	fit.Posterior.Rows2, err = f.pick(m.Stage2, m.Pairs)
	return fit, err
}

// keptDraws lists the draws that have their fields stored, in the order of the fields.
func keptDraws(chains []Finished) []Draw {
	var draws []Draw
	for k, c := range chains {
		for _, field := range c.Fields {
			draws = append(draws, Draw{Chain: k, Row: field.Row})
		}
	}
	return draws
}

// pick returns the rows of the given draws. It holds one chain at a time.
func (f Folder) pick(chains []Finished, draws []Draw) ([][]float32, error) {
	if len(draws) == 0 {
		return nil, nil
	}
	picked := make([][]float32, len(draws))
	for k, c := range chains {
		rows, err := f.readRows(c)
		if err != nil {
			return nil, err
		}
		for d, draw := range draws {
			if draw.Chain == k && uint(draw.Row) < uint(len(rows)) {
				picked[d] = slices.Clone(rows[draw.Row])
			}
		}
	}
	if slices.ContainsFunc(picked, func(row []float32) bool { return row == nil }) {
		return nil, Damaged(f.Path(manifestFile), "it names a draw that no chain has")
	}
	return picked, nil
}

func (f Folder) readRows(c Finished) ([][]float32, error) {
	return ReadSeries(f.Path(path.Join(c.Dir, rowsFile)), c.Rows)
}

// Trace returns all the draws after warm-up of chain k, from 0, of stage 1 or 2. The stage's layout says what a row holds.
func (fit *Fit) Trace(stage, k int) ([][]float32, error) {
	if stage == 1 {
		return fit.folder.readRows(fit.Stage1[k])
	}
	return fit.folder.readRows(fit.Stage2[k])
}

// Verify checks what Open left unread.
func (fit *Fit) Verify() error { return fit.fields.verify() }

// fields are stored draws of the factors, as a sampler.Fields.
type fields []*Blocks

// openFields opens the fields of the chains, in their order.
func (f Folder) openFields(chains ...Finished) (fields, error) {
	var fields fields
	for _, c := range chains {
		for _, field := range c.Fields {
			file, err := f.openBlocks(fieldFile(c.Dir, field.Row), field.Sum)
			if err != nil {
				return nil, err
			}
			fields = append(fields, file)
		}
	}
	return fields, nil
}

// Block implements sampler.Fields.
func (f fields) Block(draw, block int) ([]float32, error) {
	return ReadBlock[float32](f[draw], block)
}

// verify checks every block of every field.
func (f fields) verify() error {
	for _, file := range f {
		if err := file.Verify(); err != nil {
			return err
		}
	}
	return nil
}

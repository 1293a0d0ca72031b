package store

import (
	"fmt"
	"slices"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/pipeline/internal/store/snapshot"
)

// A Storage is the fitting.Storage of one model on one set of data, in a fit/ folder.
type Storage struct {
	Dir string // the folder of stage 1, which holds those of stage 2
	Key string // of the data and of all settings that decide the draws
	// Mappings, unless nil, has the set-up of stage 1 kept in the folder and mapped from there.
	Mappings *snapshot.Mappings

	folder   Folder
	plotsKey string
	setUpKey string // of what the set-up holds, besides what Dir stands for
	plan     fitting.Plan

	earlierKeys []string // of finished fits by an earlier sampler that stand in for this one
}

// Storage returns where a fit's chains are kept. It reads and writes no file.
func (f Folder) Storage(data fitting.Data, options sfnngp.Options, plan fitting.Plan) *Storage {
	s := &Storage{folder: f, plotsKey: plotsKey(data, options), plan: plan}
	lidar := tableKey(data.LiDAR)
	s.Dir = stage1Dir(stage1Key(lidar, sfnngp.Revision, data.Footprint, options))
	s.earlierKeys = firstReleaseKeys(lidar, data, options, plan)
	s.Key = fitKey(s.Dir, s.plotsKey, data.Footprint, plan)
	s.setUpKey = NewKey(optionsObject(options), footprintObject(data.Footprint)).String()
	return s
}

// OpenChain implements fitting.Storage.
func (s *Storage) OpenChain(stage, k int) (fitting.Chain, error) {
	if stage == 2 {
		return s.folder.openChain(stage2Dir(s.Dir, s.plotsKey), k)
	}
	return s.folder.openChain(s.Dir, k)
}

// Lost implements fitting.Storage.
func (s *Storage) Lost(err error) bool { return Lost(err) }

// Plots implements fitting.Storage.
func (s *Storage) Plots() string { return s.plotsKey }

func (s *Storage) verdictFile() string {
	return fmt.Sprintf("%s/rounds-%s.json", s.Dir, withRule(NewKey(s.plotsKey, s.plan.Chains), s.plan))
}

// Verdict implements fitting.Storage.
func (s *Storage) Verdict() fitting.Verdict {
	return ReadNote[fitting.Verdict](s.folder, s.verdictFile())
}

// SetVerdict implements fitting.Storage.
func (s *Storage) SetVerdict(v fitting.Verdict) error { return s.folder.WriteNote(s.verdictFile(), v) }

// Keep implements fitting.Storage.
func (s *Storage) Keep(chains []fitting.Chain, length int, rows [][]int) (fitting.Kept, error) {
	finished, _, err := describeChains(chains, length, rows)
	if err != nil {
		return nil, err
	}
	fields, err := s.folder.openFields(finished...)
	return kept{s, chainsObject(finished), fields}, err
}

// kept are the fields of a finished stage 1.
type kept struct {
	*Storage
	stage1 []Object // stands for the chains in keys
	fields fields
}

func (k kept) Fields() sfnngp.Fields { return k.fields }

// Regional stores the component beside the chains, since it depends on stage 1 alone and so outlives the plots.
func (k kept) Regional(learn func() (*sfnngp.Regional, error)) (*sfnngp.Regional, error) {
	type note struct {
		Key      string           `json:"key"`
		Regional *sfnngp.Regional `json:"regional"`
	}
	file, key := k.Dir+"/regional.json", NewKey(k.stage1).String()
	if stored := ReadNote[note](k.folder, file); stored.Key == key {
		return stored.Regional, nil
	}
	regional, err := learn()
	if err != nil {
		return nil, err
	}
	return regional, k.folder.WriteNote(file, note{key, regional})
}

func (k kept) OpenCycling(chain, steps int) (fitting.Chain, error) {
	return k.folder.openChain(stage2Dir(k.Dir, NewKey(k.plotsKey, k.stage1, steps).String()), chain)
}

// describeChains describes the first rows of each chain, with the fields of rows[k] unless rows is nil, and adds up
// the time that the chains took.
func describeChains(chains []fitting.Chain, length int, rows [][]int) (finished []Finished, seconds float64, err error) {
	for k, stored := range chains {
		c := stored.(*chain)
		first, err := c.FirstRows(length)
		if err != nil {
			return nil, 0, err
		}
		done := Finished{Dir: c.Dir, Rows: ExtentOf(first)}
		if rows != nil {
			done.Fields = c.fieldsOf(rows[k])
		}
		finished, seconds = append(finished, done), seconds+c.Seconds
	}
	return finished, seconds, nil
}

// Describe stores the sites of a fit that was made in this storage, and returns a manifest that names its files. Of
// the summary it fills in only the digest and the chains' seconds. The caller commits the manifest.
func (s *Storage) Describe(r *fitting.Result) (m *Manifest, err error) {
	m = &Manifest{Key: s.Key, Stage: s.Dir, Layout1: r.Stage1, Layout2: r.Stage2, Regional: r.Regional, Pairs: r.Pairs}
	if m.SitesSum, err = s.folder.writeSites(s.Dir, r.Sites); err != nil {
		return nil, err
	}
	length, seconds := len(r.Chains1[0]), &m.Summary.Seconds
	if m.Stage1, seconds.Stage1, err = describeChains(r.Stored1, length, r.Kept); err != nil {
		return nil, err
	}
	if m.Stage2, seconds.Stage2, err = describeChains(r.Stored2, length, nil); err != nil {
		return nil, err
	}
	m.Summary.Fit = m.Digest()
	return m, nil
}

// Accepts reports whether a finished fit is of this storage's data and settings.
func (s *Storage) Accepts(m *Manifest) bool {
	return m.Key == s.Key || slices.Contains(s.earlierKeys, m.Key)
}

// Current returns the finished fit if it is the one that this storage's chains would give, and is whole. Otherwise it
// returns nil.
func (s *Storage) Current() *Fit {
	m, err := s.folder.Manifest()
	if err != nil || !s.Accepts(m) || s.folder.Superseded(m) {
		return nil
	}
	fit, err := s.folder.Open(m)
	if err != nil || fit.Verify() != nil {
		return nil
	}
	return fit
}

package store

import (
	"errors"
	"os"
	"path"
	"slices"
	"strings"

	"sfmap/pipeline/internal/store/legacy"
)

// stage1Dir names the folder of the stage 1 that has the given key.
func stage1Dir(key string) string { return "stage1-" + key }

// stage2Dir names the folder, within its stage 1's, of the stage 2 that has the given key.
func stage2Dir(stage1, key string) string { return stage1 + "/stage2-" + key }

// sweep removes the entries of dir that unwanted selects, unless the finished fit needs them or something in them.
func (f Folder) sweep(dir string, unwanted func(name string) bool) error {
	entries, err := f.list(dir)
	if err != nil {
		return err
	}
	var needed map[string]bool
	for _, e := range entries {
		name := path.Join(dir, e.Name())
		if !unwanted(name) {
			continue
		}
		if needed == nil {
			if needed, err = f.needed(); err != nil {
				return err
			}
		}
		if !needed[name] {
			if err := os.RemoveAll(f.Path(name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// needed returns the finished fit's files and the folders above them.
func (f Folder) needed() (map[string]bool, error) {
	names := map[string]bool{}
	m, err := f.Manifest()
	if Lost(err) {
		return names, nil
	} else if err != nil {
		return nil, err
	}
	for _, name := range m.files() {
		for ; name != "."; name = path.Dir(name) {
			names[name] = true
		}
	}
	return names, nil
}

// Prune frees the space of all that the finished fit has replaced. It spares the named folders of stage 1.
func (f Folder) Prune(m *Manifest, spare []string) error {
	if err := f.sweepStages(spare); err != nil {
		return err
	}
	if err := errors.Join(f.prunePrepared(".", f.HasPrepared(m.Stage)), f.prunePrepared(m.Stage, true)); err != nil {
		return err
	}
	isChains := func(name string) bool {
		return strings.HasPrefix(path.Base(name), "chain-") || strings.HasPrefix(path.Base(name), "stage2-")
	}
	if err := f.sweep(m.Stage, func(name string) bool { return isChains(name) || legacy.IsBlendFile(name) }); err != nil {
		return err
	}
	if err := f.sweep(".", isBlendFile); err != nil {
		return err
	}
	if err := f.pruneRegions(m); err != nil {
		return err
	}
	if len(m.Stage2) > 0 {
		if err := f.sweep(path.Dir(m.Stage2[0].Dir), isChains); err != nil {
			return err
		}
	}
	for _, c := range m.Stage1 {
		if err := f.sweep(c.Dir, func(name string) bool { return strings.HasPrefix(path.Base(name), "field-") }); err != nil {
			return err
		}
	}
	return nil
}

func (f Folder) sweepStages(spare []string) error {
	return f.sweep(".", func(name string) bool {
		return strings.HasPrefix(name, stage1Dir("")) && !slices.Contains(spare, name)
	})
}

// StartOver makes every chain begin again, and forgets all other unfinished work. The finished fit stays usable.
func (f Folder) StartOver() error {
	if err := f.sweepStages(nil); err != nil {
		return err
	}
	if err := f.sweep(regionsDir, func(string) bool { return true }); err != nil {
		return err
	}
	if err := errors.Join(f.prunePrepared(".", false), f.RemoveTiles(), f.Ledger().Forget()); err != nil {
		return err
	}
	m, err := f.Manifest()
	if Lost(err) {
		return nil
	} else if err != nil {
		return err
	}
	if err := f.sweep(m.Stage, func(string) bool { return true }); err != nil {
		return err
	}
	for _, chains := range [][]Finished{m.Stage1, m.Stage2} {
		for k, done := range chains {
			c := chain{folder: f, stage: path.Dir(done.Dir), index: k}
			if err := c.begin(); err != nil {
				return err
			}
		}
	}
	return nil
}

package store

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/host"
)

const ledgerFile = "outputs.json"

// A Ledger remembers which results lie in the output folder, and what each was made from. Its methods take names
// relative to that folder. It belongs to one goroutine at a time.
type Ledger struct {
	folder Folder
	files  map[string]entry
}

type entry struct {
	Key string `json:"key"`
	Sum uint32 `json:"crc32c"`
}

// Ledger reads the ledger. A lost one is empty, so that the results are made again.
func (f Folder) Ledger() *Ledger {
	l := &Ledger{f, ReadNote[map[string]entry](f, ledgerFile)}
	if l.files == nil {
		l.files = map[string]entry{}
	}
	return l
}

// Out returns where the named result lies.
func (f Folder) Out(name string) string {
	return filepath.Join(filepath.Dir(string(f)), filepath.FromSlash(name))
}

func (l *Ledger) sum(name string) (uint32, error) {
	f, err := os.Open(l.folder.Out(name))
	if err != nil {
		return 0, err
	}
	defer func() { _ = f.Close() }()
	return SumOf(f)
}

// Note records that the named files, as they now are, were made from what key stands for.
func (l *Ledger) Note(key string, names ...string) error {
	for _, name := range names {
		sum, err := l.sum(name)
		if err != nil {
			return err
		}
		l.files[name] = entry{key, sum}
	}
	return l.folder.WriteNote(ledgerFile, l.files)
}

// Names returns the names of all the noted files.
func (l *Ledger) Names() []string { return slices.Sorted(maps.Keys(l.files)) }

// Intact reports whether all the named files were noted for key, and have not changed since.
func (l *Ledger) Intact(key string, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return l.files[name].Key != key || !l.unchanged(name) })
}

func (l *Ledger) unchanged(name string) bool {
	sum, err := l.sum(name)
	return err == nil && sum == l.files[name].Sum
}

// Retire removes the noted files whose names start with prefix, other than those to keep, and returns their names.
// A file that the user has changed is theirs, and stays.
func (l *Ledger) Retire(prefix string, keep []string) (removed []string, err error) {
	for name := range l.files {
		if !strings.HasPrefix(name, prefix) || slices.Contains(keep, name) {
			continue
		}
		if filepath.IsLocal(name) && l.unchanged(name) {
			if err := host.Remove(l.folder.Out(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
			removed = append(removed, name)
		}
		delete(l.files, name)
	}
	slices.Sort(removed)
	return removed, l.folder.WriteNote(ledgerFile, l.files)
}

// Forget makes every noted file count as out of date.
func (l *Ledger) Forget() error {
	for name, e := range l.files {
		l.files[name] = entry{Sum: e.Sum}
	}
	return l.folder.WriteNote(ledgerFile, l.files)
}

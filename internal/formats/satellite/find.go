package satellite

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

const whatToGive = "Give the folder or archive of a Landsat, Sentinel-2 Level-2A or HLS scene, as it was downloaded"

// searchDepth is how many levels of folders are searched for scenes. Earth Search's own tree has six.
const searchDepth = 6

// A finder turns the paths that the user gave into products, each once.
type finder struct {
	products   []*product
	faults     message.Faults
	doubts     []error            // what was passed over, and why
	belowScene bool               // the search is in a folder below one that holds scenes
	seen       map[string]bool    // the products, by their quality band's real path
	listed     map[string]listing // by folder, since a glob may name thousands of files in one
}

type listing struct {
	folder     *folder
	candidates []candidate
}

// findProducts returns the scenes that the paths stand for, in their order. A path is a scene's folder, its archive,
// one of its files, or a folder that holds such things.
func findProducts(paths []string, log *message.Log) ([]*product, error) {
	f := &finder{seen: map[string]bool{}, listed: map[string]listing{}}
	for _, path := range withoutUnpacked(paths, log) {
		found, err := f.search(path, searchDepth, log)
		if f.faults.Add(err) && !found {
			f.faults.Add(errors.Join(f.doubts...))
			f.faults.Add(message.Inputf("%s: no scene was found in it. %s", path, whatToGive))
		}
		for _, doubt := range f.doubts {
			log.Warnf("%v. Until then it is not read", doubt)
		}
		f.doubts = nil
	}
	return f.products, f.faults.Err()
}

// withoutUnpacked drops each archive whose unpacked folder is given too, lest its scene count twice in the median.
func withoutUnpacked(paths []string, log *message.Log) []string {
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		stem := strings.TrimSuffix(strings.TrimSuffix(path, filepath.Ext(path)), ".tar")
		twice := vfs.IsArchive(path) && (slices.Contains(paths, stem) || slices.Contains(paths, stem+".SAFE"))
		if twice {
			log.Noticef("%s: is not read, since the folder that it unpacks to is", path)
		}
		return twice
	})
}

// search takes the scenes at a path, and reports whether there are any.
func (f *finder) search(path string, depth int, log *message.Log) (bool, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		in, err := openFolder(path)
		return err == nil && f.searchFolder(in, depth, log), err
	}
	if file, member := host.SplitArchive(path); member != "" || vfs.IsArchive(path) {
		a, err := openArchive(file)
		if err != nil {
			return false, err
		}
		if dir, name := filepath.Split(member); slices.Contains(a.members, member) {
			in := a.folder(filepath.Clean(dir))
			return f.takeOwner(name, listing{in, candidatesIn(in)}), nil
		}
		return f.searchFolder(a.folder(filepath.Clean(member)), depth, log), nil
	}
	if host.IsRemote(path) {
		in, name, err := folderAt(path)
		return err == nil && f.takeOwner(name, listing{in, candidatesIn(in)}), err
	}
	if err := host.CheckInput(path); err != nil {
		return false, err
	}
	dir := filepath.Dir(path)
	if _, known := f.listed[dir]; !known {
		in, err := openFolder(dir)
		if err != nil {
			return false, err
		}
		f.listed[dir] = listing{in, candidatesIn(in)}
	}
	return f.takeOwner(filepath.Base(path), f.listed[dir]), nil
}

// ownFolder matches the folders that are part of a scene, and so hold no other.
var ownFolder = regexp.MustCompile(imageFolder.String() + `|^(QI_DATA|AUX_DATA|DATASTRIP|gap_mask)$`)

// searchFolder takes the scenes that lie in a folder, and in the folders and archives below it.
func (f *finder) searchFolder(in *folder, depth int, log *message.Log) (found bool) {
	found = f.take(in, candidatesIn(in))
	defer func(was bool) { f.belowScene = was }(f.belowScene)
	f.belowScene = f.belowScene || found
	var inner []string
	for _, name := range slices.Concat(in.folders, in.files) {
		isFolder := slices.Contains(in.folders, name)
		switch {
		case isFolder && ownFolder.MatchString(name):
		case isFolder && depth == 0:
			f.fault(message.Inputf("%s: lies too deep to be searched for scenes. Name it itself", in.shown(name)), true)
		case isFolder && in.archive != nil:
			folder, _ := in.enter(name) // the archive is already listed
			found = f.searchFolder(folder, depth-1, log) || found
		case isFolder || vfs.IsArchive(name) && in.archive == nil:
			inner = append(inner, in.pathOf(name))
		case vfs.IsArchive(name) || slices.Contains([]string{".7z", ".rar"}, host.Extension(name)):
			f.fault(message.Inputf("%s: cannot be searched for scenes. Unpack it", in.shown(name)), true)
		case slices.Contains([]string{".part", ".crdownload", ".incomplete"}, host.Extension(name)):
			f.fault(message.Inputf("%s: is an unfinished download. Finish it, or remove it", in.shown(name)), true)
		}
	}
	slices.Sort(inner)
	for _, path := range withoutUnpacked(inner, log) {
		holds, err := f.search(path, max(depth-1, 0), log)
		if err != nil {
			f.fault(err, false)
		}
		found = found || holds || err != nil
	}
	return found
}

// takeOwner takes the scene that one of a folder's files belongs to.
func (f *finder) takeOwner(name string, l listing) (found bool) {
	if !isMTL(name) {
		var owner candidate
		l.candidates = slices.DeleteFunc(slices.Clone(l.candidates), func(c candidate) bool { return c.doubtful })
		for _, c := range l.candidates {
			if slices.Contains(c.files, name) {
				return f.take(l.folder, []candidate{c})
			}
			if namedAfter(name, c.id) && len(c.id) > len(owner.id) {
				owner = c
			}
		}
		if owner.id != "" {
			return f.take(l.folder, []candidate{owner})
		}
		if slices.Contains([]string{".xml", ".json", ".safe", ".tif", ".tiff", ".jp2"}, host.Extension(name)) {
			return len(l.candidates) == 1 && f.take(l.folder, l.candidates)
		}
	}
	return f.take(l.folder, []candidate{landsatCandidate(l.folder, name)}) // an MTL file may have any name
}

// namedAfter reports whether a file's name starts with a scene's id, as a word of its own.
func namedAfter(name, id string) bool {
	const separators = "_.-"
	stem := strings.TrimRight(id, separators)
	rest, starts := strings.CutPrefix(name, stem)
	return starts && stem != "" && strings.IndexAny(rest, separators) == 0
}

func candidatesIn(in *folder) (all []candidate) {
	for _, find := range missions {
		all = append(all, find(in)...)
	}
	return all
}

// take checks candidates and keeps those that are new. It reports whether there were any beyond doubt.
func (f *finder) take(in *folder, candidates []candidate) (found bool) {
	for _, c := range candidates {
		p, err := c.describe()
		found = found || !c.doubtful
		if err != nil {
			f.fault(err, c.doubtful)
			continue
		}
		key := p.quality
		if in.archive != nil {
			p.archive = in.archive.path
		} else if real, err := filepath.EvalSymlinks(filepath.Dir(key)); err == nil {
			key, _ = filepath.Abs(filepath.Join(real, filepath.Base(key)))
		}
		if !f.seen[key] {
			f.seen[key] = true
			f.products = append(f.products, p)
		}
	}
	return found
}

func (f *finder) fault(err error, doubtful bool) {
	if doubtful || f.belowScene {
		f.doubts = append(f.doubts, err)
	} else {
		f.faults.Add(err)
	}
}

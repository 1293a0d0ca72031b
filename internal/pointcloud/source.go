package pointcloud

import (
	"cmp"
	"errors"
	"image"
	"math"
	"os"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/formats/laz"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host/message"
)

// A source is one file of the cloud. It is opened anew for each pass, so any number of them can be given.
type source struct {
	path string
	file *las.File // nil for a table
	statement

	parts            []*part
	damage           error     // why there are no parts; it matters only if the file is needed
	sampleX, sampleY []float64 // a few of its points, as it stores them
	remarks          []remark  // to be made if the file is read

	heightName string         // of the attribute or column that may hold heights above the ground
	height     *las.Attribute // that attribute
	useHeight  bool           // it takes the place of z

	survey
}

// A remark is a warning about one file. Of each kind only the first few are shown, since tiles tend to be alike.
type remark struct{ kind, text string }

func (s *source) remark(kind, text string) { s.remarks = append(s.remarks, remark{kind, text}) }

// A part is a run of a file's points that can be read by itself: a chunk of a LAS or LAZ file, or a whole table.
type part struct {
	source *source
	chunk  las.Chunk
	node   *crs.Box // where a COPC file says that the chunk lies, in the file's CRS

	surveyed bool
	unusable int64           // points that are withheld, noise or incomplete
	kinds    kindCounts      // of its other points
	box      crs.Box         // of its returns, in the raster's CRS
	cells    image.Rectangle // that the box covers
	spooled  []stretch       // where the spool has its returns, if it does
	repeated bitSet          // the returns that another file holds too, by their place in the part
}

// open reads what each file says of itself.
func (j *job) open(paths []string) error {
	var problems []error
	known, seen := map[string]crs.CRS{}, map[int64][]os.FileInfo{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			if slices.ContainsFunc(seen[info.Size()], func(o os.FileInfo) bool { return os.SameFile(o, info) }) {
				j.rep.Noticef("%s: is named twice, and counts once", path)
				continue
			}
			seen[info.Size()] = append(seen[info.Size()], info)
		}
		s, err := describe(path, j.Options, known)
		if err == nil && j.Extent == nil {
			err = s.damage
		}
		if err == nil {
			j.sources = append(j.sources, s)
		} else if len(problems) < 10 {
			problems = append(problems, err)
		}
	}
	return errors.Join(problems...)
}

// describe reads what a file says of itself. known caches the CRS of each set of GeoTIFF keys.
func describe(path string, opt Options, known map[string]crs.CRS) (*source, error) {
	if err := vfs.Check(path); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, message.Inputf("%s: is a folder without LAS or LAZ files. Name the files, or the folder that holds them",
			path)
	}
	s := &source{path: path}
	var err error
	if isLAS(path) {
		err = s.describeLAS(opt, known)
	} else {
		err = s.describeTable(opt.HeightAttribute)
	}
	if err != nil {
		return nil, err
	}
	for _, other := range []statement{{opt.CRS, opt.CRSZUnit}, statedBeside(path)} {
		if s.crs == "" || s.zUnit == 0 && s.crs.Equal(other.crs) {
			s.statement = statement{cmp.Or(s.crs, other.crs), cmp.Or(s.zUnit, other.zUnit)}
		}
	}
	return s, nil
}

func (s *source) describeLAS(opt Options, known map[string]crs.CRS) error {
	file, err := vfs.Open(s.path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if s.file, err = las.Open(file, file.Size()); err != nil {
		return s.unreadable(err)
	}
	chunks, warnings, err := s.file.Chunks(file)
	if err != nil {
		s.damage = s.unreadable(err)
	}
	for _, warning := range warnings {
		s.remark("count", warning)
	}
	var nodes map[int64][4]float64
	if opt.Extent != nil {
		nodes = s.file.Nodes(file, chunks)
	}
	for _, chunk := range chunks {
		p := &part{source: s, chunk: chunk}
		if node, ok := nodes[chunk.Offset]; ok {
			p.node = (*crs.Box)(&node)
		}
		s.parts = append(s.parts, p)
	}
	s.sampleX, s.sampleY = s.file.Sample(file, chunks)

	var names []string
	for _, a := range s.file.Attributes {
		names = append(names, a.Name)
	}
	i, err := s.findHeights(names, opt.HeightAttribute)
	if err != nil {
		return err
	}
	if i >= 0 {
		s.height = &s.file.Attributes[i]
	}
	return s.readProjection(opt.CRS, known)
}

// unreadable names the file in an error about its content, and gives the way out.
func (s *source) unreadable(cause error) error {
	if errors.Is(cause, laz.ErrUnsupported) {
		return message.Inputf("%s: %w. If it is not damaged, decompress it with the program that wrote it", s.path, cause)
	}
	return message.Inputf("%s: %w. Copy, download or export it again", s.path, cause)
}

// step returns the metres in which the file stores x, y and z. A table counts as exact to a tenth of a millimetre.
func (s *source) step() [3]float64 {
	if s.file == nil {
		return [3]float64{1e-4, 1e-4, 1e-4}
	}
	scale, unit := s.file.Scale, metresPerUnit(s.crs)
	return [3]float64{math.Abs(scale[0]) * unit, math.Abs(scale[1]) * unit, math.Abs(scale[2]) * s.zUnit}
}

// makeRemarks warns of what was noticed in the files that have been read.
func (j *job) makeRemarks() {
	const shown = 5
	var kinds []string
	count := map[string]int{}
	for _, s := range j.sources {
		for _, r := range s.remarks {
			if s.skipped() || r.kind == remarkOnUnit && j.ZUnit != 0 {
				continue
			}
			count[r.kind]++
			if count[r.kind] <= shown {
				j.rep.Warnf("%s: %s", s.path, r.text)
			} else if count[r.kind] == shown+1 {
				kinds = append(kinds, r.kind)
			}
		}
	}
	for _, kind := range kinds {
		j.rep.Warnf("the warning about the %s holds for %s", kind, message.Count(count[kind]-shown, "more file"))
	}
}

// skipped reports whether none of the file's points have been read, though it may have some.
func (s *source) skipped() bool {
	return s.damage != nil || len(s.parts) > 0 && !slices.ContainsFunc(s.parts, func(p *part) bool { return p.surveyed })
}

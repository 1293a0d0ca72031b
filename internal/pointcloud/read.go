package pointcloud

import (
	"context"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// A run is a few thousand returns of a part, in the raster's CRS and with z in metres. Whoever is handed one may
// change it.
type run struct {
	*las.Points
	part  *part
	first int // the place of its first return in the part
}

// A pass is one reading of some parts.
type pass struct {
	parts []*part
	// visit is called from several goroutines at once, but for the runs of one part in their order.
	visit   func(run) error
	inOrder bool         // one goroutine reads the parts, in their order
	task    message.Task // counts the parts, unless it is nil
}

// read makes a pass.
func (j *job) read(ctx context.Context, p pass) error {
	readers := make([]reader, max(j.Threads, 1))
	if p.inOrder {
		readers = readers[:1]
	}
	for i := range readers {
		readers[i].job = j
		defer readers[i].close()
	}
	return parallel.Each(ctx, len(readers), len(p.parts), func(ctx context.Context, i, worker int) error {
		if p.task != nil {
			defer p.task.Add(1)
		}
		return readers[worker].read(ctx, p.parts[i], p.visit)
	})
}

// A reader is what one goroutine needs to read parts. It keeps the last file open, since the next part is
// likely to be of the same.
type reader struct {
	*job
	source    *source
	file      *vfs.File // nil until a part has to be read from the file itself
	chunks    *las.Reader
	from      crs.CRS
	transform *crs.Transform
	points    las.Points
	packed    []byte
}

func (r *reader) closeFile() {
	if r.file != nil {
		_ = r.file.Close() // nothing was written
		r.file = nil
	}
}

func (r *reader) close() {
	r.closeFile()
	if r.transform != nil {
		r.transform.Close()
		r.transform = nil
	}
}

// read hands visit the returns of a part that lie within the job's reach.
func (r *reader) read(ctx context.Context, p *part, visit func(run) error) (err error) {
	s := p.source
	if r.transform == nil || r.from != s.crs {
		r.close()
		if r.transform, err = crs.NewTransform(s.crs, r.crs); err != nil {
			return message.Inputf("%s: %w. Give tiles that are all in one CRS", s.path, err)
		}
		r.from = s.crs
	}
	var refusal error
	next := 0
	err = r.asStored(p, true, func(points *las.Points) error {
		// Damage in a LAZ chunk yields wild points before it shows as such, and is then the better explanation.
		if refusal != nil {
			return ctx.Err()
		}
		r.transform.Apply(points.X, points.Y)
		if s.zUnit != 1 {
			scale(points.Z, s.zUnit)
			scale(points.Height, s.zUnit)
		}
		if r.Extent != nil {
			points.Keep(func(i int) bool { return r.reach.Holds(points.X[i], points.Y[i]) })
		}
		current := run{points, p, next}
		next += len(points.X)
		refusal = visit(current)
		if refusal != nil && s.file == nil {
			return refusal
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return refusal
}

func scale(values []float64, by float64) {
	for i := range values {
		values[i] *= by
	}
}

// asStored hands visit a part's returns in the file's own CRS and units. With keep, those that were costly to
// get are put in the spool.
func (r *reader) asStored(p *part, keep bool, visit func(*las.Points) error) (err error) {
	s := p.source
	var usable int64
	var kinds kindCounts
	counted := func(points *las.Points) error {
		usable += int64(len(points.X))
		kinds.sift(points)
		return visit(points)
	}
	points := p.chunk.Points
	if s.file == nil {
		points, err = s.readTable(&r.points, counted)
	} else {
		err = r.readChunk(p, keep, func(packed []byte) error {
			r.chunks.Unpack(packed, &r.points)
			return counted(&r.points)
		})
	}
	p.unusable, p.kinds = points-usable, kinds
	return err
}

// readChunk hands visit the packed returns of a part of a LAS or LAZ file.
func (r *reader) readChunk(p *part, keep bool, visit func(packed []byte) error) (err error) {
	s := p.source
	if r.source != s {
		r.closeFile()
		r.source, r.chunks = s, s.file.NewReader(s.height)
	}
	if p.spooled != nil {
		for _, at := range p.spooled {
			r.packed = slices.Grow(r.packed[:0], at.size)[:at.size]
			if err := r.spool.get(at, r.packed); err != nil {
				return err
			}
			if err := visit(r.packed); err != nil {
				return err
			}
		}
		return nil
	}
	if r.file == nil {
		if r.file, err = vfs.Open(s.path); err != nil {
			return err
		}
	}
	if keep && s.file.Compressed() {
		r.decompressed.Add(p.chunk.Points)
	}
	keep = keep && (s.file.Compressed() || vfs.Name(s.path) != s.path)
	var spooled []stretch
	var stop error
	err = r.chunks.Read(r.file, p.chunk, func(packed []byte) error {
		if keep {
			var at stretch
			at, keep = r.spool.put(packed)
			spooled = append(spooled, at)
		}
		stop = visit(packed)
		return stop
	})
	if err != nil && stop == nil {
		return s.unreadable(err)
	}
	if keep && err == nil {
		p.spooled = spooled
	}
	return err
}

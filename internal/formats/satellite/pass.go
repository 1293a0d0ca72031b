package satellite

import (
	"cmp"
	"slices"
	"time"
)

// An acquisition says when a scene was taken, and by what. Any part may be unknown, and is then its zero value.
type acquisition struct {
	satellite string
	date      string    // as YYYY-MM-DD
	time      time.Time // at some point of the pass
}

// samePass reports whether two scenes were cut from one pass: they are tiles of it, or versions of one tile.
func (a acquisition) samePass(b acquisition) bool {
	const halfOrbit = 50 * time.Minute
	switch {
	case a.satellite != "" && b.satellite != "" && a.satellite != b.satellite:
		return false
	case !a.time.IsZero() && !b.time.IsZero():
		return a.time.Sub(b.time).Abs() < halfOrbit
	}
	return a.date != "" && a.date == b.date
}

// sortByPass numbers the scenes' passes and returns how many there are. The scenes of a pass end up together, with
// the latest processing first, which is the one whose name sorts last.
func sortByPass(scenes []*placedScene) (passes int) {
	for i, s := range scenes {
		same := slices.IndexFunc(scenes[:i], func(o *placedScene) bool { return o.product.samePass(s.product.acquisition) })
		if same >= 0 {
			s.pass = scenes[same].pass
			continue
		}
		passes++
		s.pass = int32(passes)
	}
	slices.SortStableFunc(scenes, func(a, b *placedScene) int {
		return cmp.Or(cmp.Compare(a.pass, b.pass), cmp.Compare(b.product.path, a.product.path))
	})
	return passes
}

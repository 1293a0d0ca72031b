package message

import (
	"sync/atomic"
	"time"
)

type task struct {
	console              *Console
	name                 string
	began                time.Time
	hidden               time.Duration // how long it runs unseen
	from                 float64       // the whole command's percentage at its start
	done, skipped, total atomic.Int64
	least                atomic.Bool
}

func (t *task) Add(n int)          { t.done.Add(int64(n)) }
func (t *task) Skip(n int)         { t.skipped.Add(int64(n)) }
func (t *task) SetTotal(total int) { t.total.Store(int64(total)); t.least.Store(false) }
func (t *task) SetLeast(total int) { t.total.Store(int64(total)); t.least.Store(true) }
func (t *task) Done()              { t.console.end(t) }

// A snapshot is a task at one moment.
type snapshot struct {
	done, total   int64
	elapsed, left time.Duration // left is negative while unknown
	percent       float64
	ended, least  bool
}

func (t *task) snapshot(ended bool) snapshot {
	fresh := t.done.Load()
	s := snapshot{done: fresh + t.skipped.Load(), elapsed: time.Since(t.began), left: -1, ended: ended, least: t.least.Load()}
	s.total = max(t.total.Load(), s.done)
	if ended {
		s.left = 0
	} else if fresh > 0 {
		s.left = time.Duration(min(float64(s.elapsed)/float64(fresh)*float64(s.total-s.done), 1<<62))
	}
	return s
}

func (s snapshot) fraction() float64 {
	if s.total == 0 {
		return 0
	}
	return float64(s.done) / float64(s.total)
}

// caption says how far the task has come. One of a single step has nothing to count.
func (s snapshot) caption() string {
	if s.total <= 1 {
		return s.timing()
	}
	return Thousands(s.done) + " of " + Thousands(s.total) + ", " + s.timing()
}

// timing says how long the task took, or has left.
func (s snapshot) timing() string {
	switch {
	case s.ended:
		return "took " + Duration(s.elapsed.Seconds())
	case s.left < 0:
		return Duration(s.elapsed.Seconds()) + " so far"
	case s.least:
		return "at least " + Duration(s.left.Seconds()) + " left"
	default:
		return Duration(s.left.Seconds()) + " left"
	}
}

package message

import (
	"errors"
	"fmt"
	"slices"
)

// A Log holds remarks on inputs that could be used. The zero value is ready.
type Log struct {
	Notices  []string
	Warnings []string
	LeftOut  map[string]int // by what and why, such as "plots under cloud"
}

// Noticef records a choice that was made for the user.
func (l *Log) Noticef(format string, args ...any) { l.Notices = add(l.Notices, format, args) }

// Warnf records something that the user should look into.
func (l *Log) Warnf(format string, args ...any) { l.Warnings = add(l.Warnings, format, args) }

// add skips repeats, which arise where one file serves as both LiDAR and plots.
func add(list []string, format string, args []any) []string {
	if text := Redact(fmt.Sprintf(format, args...)); !slices.Contains(list, text) {
		return append(list, text)
	}
	return list
}

// Leave counts things that are left out, and reports whether there are any.
func (l *Log) Leave(what string, n int) bool {
	if n > 0 {
		if l.LeftOut == nil {
			l.LeftOut = map[string]int{}
		}
		l.LeftOut[what] += n
	}
	return n > 0
}

// Faults gathers errors so that all are reported at once, but only the first few of each kind.
type Faults struct {
	errs  []error
	kinds []string
	count map[string]int
}

const shownPerKind = 5

// Add records an error unless it is nil, and reports whether it was.
func (f *Faults) Add(err error) (ok bool) {
	if joined, is := err.(interface{ Unwrap() []error }); is {
		for _, part := range joined.Unwrap() {
			f.Add(part)
		}
	} else if err != nil && !slices.ContainsFunc(f.errs, func(e error) bool { return e.Error() == err.Error() }) {
		f.errs = append(f.errs, err)
	}
	return err == nil
}

// AddLike records one of what may be millions of like errors. The kind names their file and place.
func (f *Faults) AddLike(kind string, describe func() error) {
	if f.count == nil {
		f.count = map[string]int{}
	}
	if f.count[kind]++; f.count[kind] == 1 {
		f.kinds = append(f.kinds, kind)
	}
	if f.count[kind] <= shownPerKind {
		f.Add(describe())
	}
}

// Err returns all that was recorded, a line each, or nil.
func (f *Faults) Err() error {
	errs := slices.Clone(f.errs)
	for _, kind := range f.kinds {
		if more := f.count[kind] - shownPerKind; more > 0 {
			errs = append(errs, Inputf("%s: %d more like that", kind, more))
		}
	}
	return errors.Join(errs...)
}

package observations

import (
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/formats/features"
	"sfmap/internal/host/message"
)

// A screen decides which records of an open source are used: those that meet its section's condition, and in a
// table of GEDI shots pass the flags.
type screen struct {
	Source
	points      *features.Points
	where       *Where
	whereFields []int
	ofPlots     *Where // the condition without what it asks of trees; nil unless the rows are trees
	flags       Shots
	shots       int
	leftOut     map[string]int // shots, by reason
}

func (s Source) screen(p *features.Points) (*screen, error) {
	sc := &screen{Source: s, points: p, leftOut: map[string]int{}}
	var err error
	if s.Section != "" {
		sc.flags = FindShots(p.Fields)
	}
	if sc.where, sc.whereFields, err = s.where(p, sc.flags.IsGEDI, nil); err != nil {
		return nil, err
	}
	sc.flags.Exempt(sc.whereFields)
	if s.TreeFields != nil {
		sc.ofPlots, _, err = s.where(p, sc.flags.IsGEDI, s.TreeFields)
	}
	return sc, err
}

// keeps reports whether the current record is used.
func (s *screen) keeps() (bool, error) {
	kept, err := s.where.Keeps(func() string { return fmt.Sprint(s.points.RowWord(), " ", s.points.Line()) })
	if !kept || !s.flags.IsGEDI {
		return kept, err
	}
	reason, err := s.fault()
	s.shots++
	s.leftOut[reason]++
	return reason == "" && err == nil, err
}

// fault returns why the current shot is left out, or "".
func (s *screen) fault() (reason string, err error) {
	for _, test := range s.flags.Tests {
		v, err := s.points.Number(test.Field)
		if i := slices.Index([]string{"false", "true"}, strings.ToLower(s.points.Text(test.Field))); i >= 0 {
			v, err = float64(i), nil
		}
		if err != nil {
			return "", s.points.Fault(test.Field, err)
		}
		if !test.Passes(v, s.Sensitivity) {
			return test.Reason, nil
		}
	}
	return "", nil
}

func (s *screen) reasons() string { return ListFaults(s.leftOut, ShotFaults) }

// A NoneKeptError is the refusal of a file whose records were all screened out.
type NoneKeptError struct{ error }

func (e *NoneKeptError) Unwrap() error { return e.error }

// errNoneKept returns the refusal of a file whose records were all left out, or nil.
func (s *screen) errNoneKept() error {
	err := s.where.ErrNoneKept()
	if s.shots > 0 && s.leftOut[""] == 0 {
		err = message.Inputf("%s: none of the %d shots can be used (%s). Add shots, or ease sensitivity under [lidar]",
			s.Path, s.shots, s.reasons())
	}
	if err == nil {
		return nil
	}
	return &NoneKeptError{err}
}

func (s *screen) report(log *message.Log) {
	s.where.Report(s.Noun, log)
	if s.reasons() != "" {
		log.Noticef("%s: kept %d of %d shots, and left out %s", s.Path, s.leftOut[""], s.shots, s.reasons())
	}
	if s.Section != "lidar" {
		s.flags.WarnOfUnused(s.Path, 0, log)
		log.Leave(s.Noun+"s that fail GEDI's flags", s.shots-s.leftOut[""])
		return
	}
	for _, reason := range ShotFaults {
		log.Leave(reason, s.leftOut[reason])
	}
	s.flags.WarnOfUnused(s.Path, s.Sensitivity, log)
}

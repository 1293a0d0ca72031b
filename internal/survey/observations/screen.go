package observations

import (
	"fmt"
	"strings"

	"sfmap/internal/config"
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
	flags       shotFlags
	shots       int
	leftOut     map[string]int // shots, by reason
}

func (s Source) screen(p *features.Points) (*screen, error) {
	sc := &screen{Source: s, points: p, leftOut: map[string]int{}}
	var err error
	if sc.where, sc.whereFields, err = s.where(p); err != nil {
		return nil, err
	}
	if s.Section != "" {
		sc.flags = findShotFlags(p.Fields, sc.whereFields)
	}
	return sc, nil
}

// keeps reports whether the current record is used.
func (s *screen) keeps() (bool, error) {
	kept, err := s.where.Keeps(func() string { return fmt.Sprint(s.points.RowWord(), " ", s.points.Line()) })
	if !kept || !s.flags.isGEDI {
		return kept, err
	}
	reason, err := s.flags.fault(s.points, s.Sensitivity)
	s.shots++
	s.leftOut[reason]++
	return reason == "" && err == nil, err
}

// reasons lists how many shots were left out, and why.
func (s *screen) reasons() string {
	var reasons []string
	for _, reason := range ShotFaults {
		if n := s.leftOut[reason]; n > 0 {
			reasons = append(reasons, fmt.Sprint(n, " ", reason))
		}
	}
	return strings.Join(reasons, ", ")
}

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
		log.Leave(s.Noun+"s that fail GEDI's flags", s.shots-s.leftOut[""])
		return
	}
	for _, reason := range ShotFaults {
		log.Leave(reason, s.leftOut[reason])
	}
	if s.Sensitivity != config.DefaultSensitivity && len(s.flags.sensitivity) == 0 {
		log.Warnf("%s: lidar.sensitivity has no effect, since this is no table of GEDI shots with a column sensitivity, "+
			"or lidar.where decides on that column. Remove the key, or export the column too", s.Path)
	}
}

package pipeline

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// preparedStand returns a stand without results, which counts as large. Its "plain" folder is made without preparing.
func preparedStand(t *testing.T) stand {
	s := newStand(t)
	must(t, os.RemoveAll(s.path("out")))
	_, err := Run(t.Context(), s.config, Options{Out: s.path("plain")})
	must(t, err)
	usual := preparedFrom
	preparedFrom = 1
	t.Cleanup(func() { preparedFrom = usual })
	return s
}

// prepared returns the prepared inputs, and then the prepared set-ups.
func (s stand) prepared() (files []string) {
	for _, pattern := range []string{"out/fit/prepared-*", "out/fit/stage1-*/prepared-*"} {
		found, err := filepath.Glob(s.path(pattern))
		must(s.T, err)
		files = append(files, found...)
	}
	return files
}

func (s stand) sameAsPlain() {
	s.Helper()
	for _, name := range []string{"/draws/chain-2.csv", "/imputed.csv", "/totals.csv", "/maps/AGB_median.tif"} {
		if s.read("out"+name) != s.read("plain"+name) {
			s.Errorf("%s differs", name)
		}
	}
}

func TestLaterStepsMapWhatTheFirstPrepared(t *testing.T) {
	s := preparedStand(t)
	_, err := Step(t.Context(), s.config, Task{Step: "chains", Index: 1}, Options{})
	must(t, err)
	files, long := s.prepared(), time.Now().Add(-time.Hour)
	if len(files) != 2 {
		t.Fatalf("it prepared %v: do the study and sampler.Stage1 hold something that a snapshot cannot?", files)
	}
	for _, file := range files {
		must(t, os.Chtimes(file, long, long))
	}
	_, err = inProject(t.Context(), s.config, Options{}, func(p project) (any, error) {
		j, err := readJob(t.Context(), p)
		if err == nil && (!j.prepared || j.Area == nil || len(j.Notices) == 0) {
			t.Errorf("the job was read again, or came back as %+v", j.Study)
		}
		return nil, err
	})
	must(t, err)
	s.run()
	s.sameAsPlain()
	for _, file := range files {
		if info, err := os.Stat(file); err != nil || info.ModTime().After(long.Add(time.Minute)) {
			t.Errorf("%s was made again (%v)", file, err)
		}
	}
}

func TestDamagedPreparationsAreMadeAgain(t *testing.T) {
	s := preparedStand(t)
	_, err := Step(t.Context(), s.config, Task{Step: "chains", Index: 1}, Options{})
	must(t, err)
	for _, file := range s.prepared() {
		data, err := os.ReadFile(file)
		must(t, err)
		data[len(data)/3]++
		must(t, os.WriteFile(file, data, 0o666))
	}
	s.run()
	s.sameAsPlain()
}

func TestAnEditIsNoticedBehindAPreparedJob(t *testing.T) {
	s := preparedStand(t)
	s.run()
	info, err := os.Stat(s.path("sites.csv"))
	must(t, err)
	text := s.read("sites.csv")
	at := strings.IndexByte(text, '.')
	s.write("sites.csv", text[:at-1]+"1"+text[at:]) // with the same size and date
	must(t, os.Chtimes(s.path("sites.csv"), info.ModTime(), info.ModTime()))
	if !s.run().sampled() || len(s.prepared()) != 2 {
		t.Errorf("the edit went unnoticed, or left %v", s.prepared())
	}
}

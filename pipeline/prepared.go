package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
)

// preparedFrom is a variable so that tests can prepare small jobs.
var preparedFrom = store.PreparedFrom

// A preparedJob is a large job as it was read and checked, which later steps map in place of reading its inputs.
type preparedJob struct {
	survey.Study        // without its Area and Unmappable, nor what it knows of the plots' file
	Unmappable   string // the text of the Study's
	Factors      int
}

// placeOfJob returns where the configuration's prepared job is kept. Its key holds the checksum of every input file, so
// it is still the content of the inputs that decides what is reused. There is no place where some input is no file on
// this machine, or has been changed since the given time.
func placeOfJob(ctx context.Context, p project, unchangedSince time.Time) (place store.Prepared[preparedJob], ok bool) {
	settings := *p.cfg // but for those that reading does not depend on
	settings.File, settings.MCMC, settings.Output, settings.Map.Level = "", config.MCMC{}, config.Output{}, 0
	text, errSettings := json.Marshal([]any{settings, regionSitesOf(p.cfg)})
	files, errFiles := survey.Files(p.cfg)
	if errors.Join(errSettings, errFiles) != nil || files.Remote {
		return place, false
	}
	paths := slices.Concat(files.LiDAR, files.Plots, files.Covariates, files.Mask)
	if p.cfg.Borrows() {
		paths = append(paths, store.In(p.cfg.Plots.Fit).Path("fit.json"))
	}
	sums := make([]store.Object, len(paths))
	err := parallel.Each(ctx, p.threads, len(paths), func(_ context.Context, i, _ int) error {
		f, err := os.Open(paths[i])
		if err != nil {
			return err
		}
		defer func() { _ = f.Close() }()
		sum, errSum := store.SumOf(f)
		info, err := f.Stat()
		if err = errors.Join(errSum, err); err == nil && !unchangedSince.IsZero() && info.ModTime().After(unchangedSince) {
			err = errors.New("it has changed")
		} else if err == nil {
			sums[i] = store.Object{"path", paths[i], "bytes", info.Size(), "crc32c", sum}
		}
		return err
	})
	return store.PreparedIn[preparedJob](p.folder, ".", store.NewKey(string(text), gdal.Version(), sums)), err == nil
}

// loadPreparedJob returns the job that an earlier step prepared from the very same inputs, or nil.
func loadPreparedJob(ctx context.Context, p project) *job {
	if p.fresh || !p.folder.HasPrepared(".") {
		return nil
	}
	task := p.progress.StartMinor("reading", 1)
	defer task.Done()
	defer task.Add(1)
	p.progress.Until(0)
	place, ok := placeOfJob(ctx, p, time.Time{})
	if !ok {
		return nil
	}
	prepared := place.Load(p.mappings)
	if prepared == nil {
		return nil
	}
	j := &job{Study: &prepared.Study, factors: prepared.Factors, prepared: true}
	if prepared.Unmappable != "" {
		j.Unmappable = message.Inputf("%s", prepared.Unmappable)
		return j
	}
	names := j.LiDAR.CovariateNames
	if j.Plots != nil {
		names = slices.Concat(names, j.Plots.CovariateNames)
	}
	var err error
	if j.Area, err = survey.NewArea(p.cfg, j.Frame, names); err != nil {
		return nil
	}
	return j
}

// prepareJob stores a large job for later steps, and moves its LiDAR from the heap into that file. The caller holds a lock.
func prepareJob(ctx context.Context, p project, j *job) error {
	// A study that was read to suit the stored fit is not what the configuration alone would give.
	if j.prepared || j.LiDAR.Rows() < preparedFrom || j.UnusualFootprint {
		return nil
	}
	place, ok := placeOfJob(ctx, p, j.readAt)
	if !ok {
		return ctx.Err()
	}
	task := p.progress.StartMinor("preparing", 1)
	defer task.Done()
	defer task.Add(1)
	prepared, err := place.LoadOrMake(ctx, p.mappings, func() (*preparedJob, error) {
		prepared := &preparedJob{Study: *j.Study, Factors: j.factors}
		prepared.Log = j.asRead
		if j.Unmappable != nil {
			prepared.Unmappable = j.Unmappable.Error()
		}
		store.NoteDigest(j.LiDAR)
		return prepared, nil
	})
	if err == nil {
		j.LiDAR, j.prepared = prepared.LiDAR, true
	}
	return err
}

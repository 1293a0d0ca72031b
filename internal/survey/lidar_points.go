package survey

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/host/message"
	"sfmap/internal/pointcloud"
	"sfmap/internal/survey/observations"
)

// readTables reads tables or layers of points. The first decides the bands, which the others must hold too.
func readTables(cfg config.LiDAR, opt LiDAROptions, log *message.Log) (*LiDAR, error) {
	var faults message.Faults
	var sets []*observations.Set
	var emptied []error // of the files whose rows were all screened out
	bands := cfg.Bands
	for _, path := range cfg.Paths {
		source := observations.Source{
			Path: path, Settings: cfg.Source, Needs: bands, Section: "lidar", Sensitivity: cfg.Sensitivity,
		}
		set, err := readTable(source, opt, "", log)
		var none *observations.NoneKeptError
		if errors.As(err, &none) && len(cfg.Paths) > 1 {
			log.Noticef("%s: has no row that is used", path)
			emptied = append(emptied, err)
		} else if faults.Add(err) {
			if caution := pointcloud.CautionAsLiDAR(path, set.Names); caution != "" && len(sets) == 0 {
				log.Warnf("%s", caution)
			}
			sets = append(sets, set)
			bands, opt.Columns, opt.Optional = set.Names, set.CovariateNames, nil
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	if len(sets) == 0 {
		return nil, errors.Join(emptied...)
	}
	return joinPoints(sets, cfg.Region, log)
}

// readTable reads one table or layer of LiDAR sites. The source's Needs are the bands.
// A file that states no CRS, and is given none, is in fallback.
func readTable(source observations.Source, opt LiDAROptions, fallback crs.CRS, log *message.Log) (*observations.Set, error) {
	source.Noun, source.Classes = siteNoun, opt.Classes
	path, bands := source.Path, source.Needs
	p, err := source.Open()
	if err != nil {
		return nil, err
	}
	defer p.Close()
	outcomes, errBands := source.Outcomes(p, bands, opt.Others, log)
	covariates, errColumns := observations.Covariates(p, opt.Columns, opt.Optional)
	if err := checkBandCount(path, len(outcomes)); err != nil {
		return nil, err
	}
	visits := newVisitWatch(p.Fields)
	set, errCells := source.Read(p, outcomes, covariates, log, func() { visits.see(p.Text) })
	if set == nil {
		return nil, errors.Join(errBands, errColumns, errCells)
	}
	visits.warn(set, log)
	set.CRS, err = sourceSystem(observations.Clues{
		Path: path, Bounds: set.Bounds(), Stated: p.CRS, Degrees: p.Columns.Degrees,
		Configured: source.Settings.CRS, Fallback: fallback,
	}, log)
	if own := set.OwnZoneBounds(); err == nil && !own.Empty() {
		const reach = 100e3 // metres, which is less than a zone is wide
		set.ApplyZones(own.Grow(reach, reach), log)
	}
	err = cmp.Or(checkStrays(set), err) // a stray point may be why the CRS does not fit
	if err != nil {
		err = errors.Join(err, adviseOtherPair(source))
	}
	return set, errors.Join(errBands, errColumns, errCells, err)
}

// adviseOtherPair tells how to use a table's other coordinates, if it has any, for when its usual ones were refused.
func adviseOtherPair(source observations.Source) error {
	pairs := features.Pairs(source.Path, source.Options())
	if len(pairs) < 2 || source.Section == "" {
		return nil
	}
	return message.Inputf("%s: those coordinates are its columns %s. To use %s instead, set x = %q and y = %q under [%s]",
		source.Path, pairs[0], pairs[1], pairs[1].X, pairs[1].Y, source.Section)
}

// checkStrays refuses the odd point that lies far from all others, as a slip or a (0, 0) does. One would
// stretch the map, and the prior of the ranges, over the whole distance.
func checkStrays(s *observations.Set) error {
	const sample, times = 4096, 50
	var xs, ys, distances []float64
	for i := 0; i < s.Rows(); i += 1 + s.Rows()/sample {
		xs, ys = append(xs, s.X[i]), append(ys, s.Y[i])
	}
	x, y := slices.Sorted(slices.Values(xs))[len(xs)/2], slices.Sorted(slices.Values(ys))[len(ys)/2]
	for i := range xs {
		distances = append(distances, math.Hypot(xs[i]-x, ys[i]-y))
	}
	slices.Sort(distances)
	near := 100e3 // metres
	if observations.InDegrees(crs.Box{x, y, x, y}) && distances[len(distances)/2] < 1 {
		near = 1 // degree
	}
	limit := max(near, times*distances[(len(distances)-1)*98/100])
	var faults message.Faults
	for _, i := range s.Which(func(i int) bool { return math.Hypot(s.X[i]-x, s.Y[i]-y) > limit }) {
		faults.AddLike(s.Path()+": stray points", func() error {
			return message.Inputf("%s: (%.9g, %.9g) lies far from all the other points, which are around (%.9g, %.9g). "+
				"Correct or remove it",
				s.Where(i), s.X[i], s.Y[i], x, y)
		})
	}
	return faults.Err()
}

// joinPoints brings sets of points, each in its own CRS, into the model's.
func joinPoints(sets []*observations.Set, region []float64, log *message.Log) (*LiDAR, error) {
	d := &LiDAR{Set: sets[0], Source: sets[0].CRS, Layout: message.Count(len(sets), "file")}
	for _, set := range sets[1:] {
		if err := set.Convert(d.Source); err != nil {
			return nil, err
		}
		d.Append(set)
	}
	if err := d.clip(region, log); err != nil {
		return nil, err
	}
	model, err := d.chooseFrame(d.Path(), d.Bounds(), log)
	if err != nil {
		return nil, err
	}
	if err := d.Convert(model); err != nil {
		return nil, err
	}
	d.Extent = d.Bounds()
	if n := d.Repeats(); n > 0 {
		log.Noticef("%s: %s with the coordinates of an earlier one will share its site", d.Path(), message.Count(n, "record"))
	}
	return d, observations.CheckSize(d.Path(), d.Rows(), len(d.Names))
}

const outsideRegion = siteNoun + "s outside lidar.region"

// clip leaves out the records outside a box of longitudes and latitudes, if one is given.
func (d *LiDAR) clip(region []float64, log *message.Log) error {
	if region == nil {
		return nil
	}
	lon, lat := slices.Clone(d.X), slices.Clone(d.Y)
	if err := crs.Convert(d.CRS, crs.LonLat, lon, lat); err != nil {
		return message.Inputf("%s: %w. Remove region from [lidar]", d.Path(), err)
	}
	outside := d.Which(func(i int) bool { return !crs.Box(region).Holds(lon[i], lat[i]) })
	if len(outside) == d.Rows() {
		return message.Inputf("%s: lies wholly outside region under [lidar]; in degrees it spans %v. Correct the region",
			d.Path(), crs.Bounds(lon, lat))
	}
	if log.Leave(outsideRegion, len(outside)) {
		log.Noticef("%s: left out %s outside lidar.region", d.Path(), message.Count(len(outside), "site"))
	}
	d.Drop(outside)
	return nil
}

// addPlotWaveforms appends the waveforms that were cut over the plots, as sites of their own.
func (d *LiDAR) addPlotWaveforms(cfg config.LiDAR, classes *observations.TextClasses, log *message.Log) error {
	source := observations.Source{Path: cfg.PlotWaveforms, Needs: d.Names}
	set, err := readTable(source, LiDAROptions{Columns: d.CovariateNames, Classes: classes}, d.Source, log)
	if err == nil {
		err = set.Convert(d.CRS)
	}
	if err != nil {
		return err
	}
	if !d.Extent.Meets(set.Bounds()) {
		return message.Inputf("%s: lies outside the LiDAR (%v, against %v). Cut it from the same point clouds",
			set.Path(), set.Bounds(), d.Extent)
	}
	blank := set.Which(func(i int) bool {
		return !slices.ContainsFunc(set.Row(i), func(v float32) bool { return !observations.Missing(v) })
	})
	if log.Leave("plot waveforms without values", len(blank)) {
		log.Noticef("%s: left out %s without values (%s)",
			set.Path(), message.Count(len(blank), "waveform"), set.Labels(blank))
		set.Drop(blank)
	}
	d.Layout += ", with " + message.Count(set.Rows(), "plot waveform")
	d.Append(set)
	return nil
}

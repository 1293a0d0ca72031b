package survey

import (
	"cmp"
	"maps"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

const pointNoun = "point"

// A PointList is the places of a file at which predictions are wanted, in its order.
type PointList struct {
	X, Y       []float64 // as the file gives them
	CRS        crs.CRS   // of those
	Places     dataset.Places
	Attributes *features.Attributes // the file's own columns
	message.Log

	texts *observations.TextClasses
}

// ReadPlaces reads a table or layer of points, with the named covariates from its columns or else from the
// rasters. Points that state no CRS are taken to be in the LiDAR's. The surroundings are read if asked for.
func ReadPlaces(cfg *config.Config, frame Frame, path string, covariateNames []string, surroundings bool) (*PointList, error) {
	r, err := openCovariates(cfg.Covariates, &frame, covariateNames)
	if err != nil {
		return nil, err
	}
	defer r.close()
	list, names := &PointList{texts: &observations.TextClasses{}}, distinct(covariateNames)
	for _, c := range frame.Categorical {
		list.texts.Columns = append(list.texts.Columns, c.Name)
	}
	columns := slices.DeleteFunc(frame.behind(names), func(name string) bool {
		return r.hasRaster(name) && indexOf(cfg.Covariates.Columns, name) < 0
	})
	set, clues, err := list.read(cfg, frame, path, columns, r.stack.Names())
	if err != nil {
		return nil, err
	}
	if err := list.place(set, clues, frame); err != nil {
		return nil, err
	}
	e, err := r.at(set.X, set.Y, names, set)
	if err != nil {
		return nil, err
	}
	list.Places = dataset.Places{X: set.X, Y: set.Y, CovariateNames: names, Covariates: e.Values}
	if surroundings {
		if list.Places.Surroundings, err = r.surroundings(set.X, set.Y, names); err != nil {
			return nil, err
		}
	}
	lacking := e.lacking()
	for _, why := range reasons {
		detail := ""
		if why == inUnmetClass {
			detail = r.listClasses(slices.Collect(maps.Values(e.unmet)), list.texts) + ": "
		}
		list.report(set, lacking[why], why, detail)
	}
	return list, nil
}

func (list *PointList) read(cfg *config.Config, frame Frame, path string, columns, optional []string,
) (*observations.Set, observations.Clues, error) {
	source := observations.Source{Path: path, Noun: pointNoun, KeepAll: true, Classes: list.texts}
	pairCRS := frame.choosePair(&source, frame.vicinity(), &list.Log)
	p, err := source.Open()
	// Unusual names of coordinates are most likely those of the study's own tables.
	settings := []config.Source{cfg.LiDAR.Source}
	if cfg.Plots != nil {
		settings = append(settings, cfg.Plots.Source)
	}
	for _, s := range settings {
		if err != nil && s.X+s.Y != "" {
			source.Settings = config.Source{X: s.X, Y: s.Y}
			if again, failure := source.Open(); failure == nil {
				p, err = again, nil
			}
		}
	}
	if err != nil {
		return nil, observations.Clues{}, err
	}
	defer p.Close()
	fields, err := observations.Covariates(p, columns, optional)
	if err != nil {
		return nil, observations.Clues{}, err
	}
	list.Attributes = p.NewAttributes()
	set, err := source.Read(p, nil, fields, &list.Log, list.Attributes.Keep)
	if err != nil {
		return nil, observations.Clues{}, err
	}
	set.BlankCodes(pointNoun, &list.Log)
	clues := observations.Clues{Path: path, Bounds: set.Bounds(), Stated: cmp.Or(pairCRS, p.CRS), Degrees: p.Columns.Degrees}
	return set, clues, nil
}

func (list *PointList) place(set *observations.Set, clues observations.Clues, frame Frame) (err error) {
	clues.Fallback = frame.LiDARCRS
	// Where the LiDAR is in degrees, points in metres were most likely read off the maps.
	inMapUnits := !observations.InDegrees(clues.Bounds) && frame.vicinity().Meets(clues.Bounds)
	if clues.Stated == "" && frame.LiDARCRS.Geographic() && inMapUnits {
		clues.Fallback = frame.CRS
	}
	if set.CRS, err = clues.Choose(&list.Log); err != nil {
		return err
	}
	frame.applyZones(set, &list.Log)
	list.X, list.Y, list.CRS = set.X, set.Y, set.CRS
	near := frame.within(frame.vicinity(), set.CRS, set.X, set.Y)
	if !slices.Contains(near, true) {
		if advice := frame.explain(frame.vicinity(), set, clues); advice != "" {
			return message.Inputf(frame.Reword("%s: none of the %d points lies near the LiDAR. %s"), set.Path(), set.Rows(),
				advice)
		}
	}
	if far := set.Which(func(i int) bool { return !near[i] }); len(far) > 0 {
		list.Warnf(frame.Reword("%s: has %s more than 50 km outside the LiDAR's extent (%s), where the LiDAR tells nothing"),
			set.Path(), message.Count(len(far), pointNoun), set.Labels(far))
	}
	return set.Convert(frame.CRS)
}

func (list *PointList) report(set *observations.Set, rows []int, why, detail string) {
	if list.Leave("points "+why, len(rows)) {
		list.Warnf("%s: has %s %s (%s), whose predictions stay empty",
			set.Path(), message.Count(len(rows), pointNoun), why, detail+set.Labels(rows))
	}
}

package survey

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// placeless is why a shot is left out that has no coordinates.
const placeless = "GEDI shots without a position"

// failsWhere is why one is that does not meet the user's condition.
const failsWhere = siteNoun + "s that fail lidar.where"

const (
	shotsPerRead = 1 << 14
	// mostShots is far more than the 350,000 or so that a beam has in a granule.
	mostShots = 50_000_000
)

// A shotReader gathers the good shots of granules of one product.
type shotReader struct {
	cfg     config.LiDAR
	product product
	layers  []layer
	set     *observations.Set
	leftOut map[string]int // shots by reason, where "" counts those that are kept
}

func readGranules(cfg config.LiDAR, log *message.Log) (*LiDAR, error) {
	r := &shotReader{cfg: cfg, set: &observations.Set{CRS: crs.Stated(string(crs.LonLat))}, leftOut: map[string]int{}}
	var faults message.Faults
	for _, path := range cfg.Paths {
		faults.Add(r.readGranule(path))
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	if err := reportShots(cfg.Paths[0], r.leftOut, log); err != nil {
		return nil, err
	}
	d, err := joinPoints([]*observations.Set{r.set}, nil, log)
	if err != nil {
		return nil, err
	}
	d.Layout, d.Units = r.product.name+", "+message.Count(len(cfg.Paths), "file"), map[string]string{}
	for j, l := range r.layers {
		d.Units[d.Names[j]] = gediUnits[l.profile]
	}
	return d, nil
}

// reportShots counts the shots that were left out, and refuses a file of which none is left.
func reportShots(path string, leftOut map[string]int, log *message.Log) error {
	reasons := slices.Concat([]string{outsideRegion}, observations.ShotFaults, []string{placeless, failsWhere})
	kept, all, list := leftOut[""], leftOut[""], observations.ListFaults(leftOut, reasons)
	for _, reason := range reasons {
		log.Leave(reason, leftOut[reason])
		all += leftOut[reason]
	}
	if kept == 0 {
		return message.Inputf("%s: none of the %d shots can be used (%s). "+
			"Add shots, or ease sensitivity, region or where under [lidar]", path, all, list)
	}
	if kept < all {
		log.Noticef("%s: kept %d of %d shots, and left out %s", path, kept, all, list)
	}
	return nil
}

func (r *shotReader) readGranule(path string) error {
	g, ok := openGranule(path)
	if !ok {
		return message.Inputf("%s: cannot be read as a GEDI granule. Download it again", path)
	}
	defer g.close()
	p, layers, names := g.layers()
	switch {
	case layers == nil:
		return message.Inputf("%s: holds none of rh, pavd_z, agbd and wsci. "+
			"Give granules of GEDI's L2A, L2B, L4A or L4C product", path)
	case r.layers == nil:
		r.product = p
		if err := r.chooseLayers(path, layers, names); err != nil {
			return err
		}
	case p.name != r.product.name:
		return message.Inputf("%s: is %s, and the granules before it are %s. Name one product in lidar.path",
			path, p.name, r.product.name)
	}
	for _, beam := range g.beams {
		err := r.readBeam(g, beam)
		if message.IsInput(err) {
			return err
		}
		if err != nil {
			return message.Inputf("%s: %s: %w. Download it again, with all its variables", path, beam, err)
		}
		if err := observations.CheckSize(path, r.set.Rows(), len(r.layers)); err != nil {
			return err
		}
	}
	return nil
}

// chooseLayers applies lidar.bands, in which a profile's name stands for all its layers.
func (r *shotReader) chooseLayers(path string, layers []layer, names []string) error {
	patterns := slices.Clone(r.cfg.Bands)
	if patterns == nil {
		patterns = []string{layers[0].profile}
	}
	for i, pattern := range patterns {
		if slices.Contains(r.product.profiles, pattern) {
			patterns[i] += "*"
		}
	}
	columns, err := selectBands(path, names, patterns)
	if err != nil {
		return err
	}
	for _, c := range columns {
		r.layers, r.set.Names = append(r.layers, layers[c.Field]), append(r.set.Names, names[c.Field])
	}
	return nil
}

// screen returns the position of each shot of a beam, and why it is left out, if it is.
func (r *shotReader) screen(g *granule, beam string) (lon, lat []float64, reasons []string, err error) {
	a := g.array(beam, "lon_lowestmode")
	defer closeArray(a)
	if a == nil || slices.Equal(a.Shape, []int{0}) {
		return nil, nil, nil, nil // subsetting leaves such beams
	}
	if len(a.Shape) != 1 || a.Shape[0] > mostShots {
		return nil, nil, nil, errors.New("lon_lowestmode has the wrong size")
	}
	lon, errLon := g.variable(beam, "lon_lowestmode", a.Shape[0])
	lat, errLat := g.variable(beam, "lat_lowestmode", a.Shape[0])
	if err := cmp.Or(errLon, errLat); err != nil {
		return nil, nil, nil, err
	}
	reasons = make([]string, len(lon))
	for i := range reasons {
		switch {
		case !(math.Abs(lon[i]) <= 180 && math.Abs(lat[i]) <= 90):
			reasons[i] = placeless
		case r.cfg.Region != nil && !crs.Box(r.cfg.Region).Holds(lon[i], lat[i]):
			reasons[i] = outsideRegion
		}
	}
	names := g.variables(beam)
	shots := observations.FindShots(names)
	for _, flag := range [][2]string{
		{observations.BadQuality, "quality_flag"}, {observations.Degraded, "degrade_flag"},
		{observations.Insensitive, "sensitivity"},
	} {
		if !shots.Has(flag[0]) {
			return nil, nil, nil, fmt.Errorf("%s is absent", flag[1])
		}
	}
	screen := shotScreen{
		cfg: r.cfg, path: g.path, shots: shots, names: names,
		variable: func(name string) ([]float64, error) { return g.variable(beam, name, len(reasons)) },
		label:    func(shot int) string { return fmt.Sprint(beam, " shot ", shot+1) },
	}
	return lon, lat, reasons, screen.apply(reasons)
}

func (r *shotReader) readBeam(g *granule, beam string) error {
	lon, lat, reasons, err := r.screen(g, beam)
	if err != nil {
		return err
	}
	var good []int
	for i, reason := range reasons {
		r.leftOut[reason]++
		if reason == "" {
			good = append(good, i)
		}
	}
	s := r.set
	s.Files = append(s.Files, observations.File{Path: g.path, RowWord: beam + " shot"})
	for len(good) > 0 {
		n, _ := slices.BinarySearchFunc(good, good[0]+shotsPerRead, cmp.Compare)
		if err := r.readProfiles(g, beam, good[:n]); err != nil {
			return err
		}
		for _, i := range good[:n] {
			s.X, s.Y = append(s.X, lon[i]), append(s.Y, lat[i])
			s.Origins = append(s.Origins, observations.Origin{File: int32(len(s.Files) - 1), Line: int32(i + 1)})
		}
		good = good[n:]
	}
	return nil
}

// readProfiles appends the chosen layers of some shots that lie close together in a beam.
func (r *shotReader) readProfiles(g *granule, beam string, shots []int) error {
	first, count := shots[0], shots[len(shots)-1]-shots[0]+1
	profiles := map[string][]float64{}
	out := make([]float32, len(shots)*len(r.layers))
	for j, l := range r.layers {
		if profiles[l.profile] == nil {
			a := g.array(beam, l.profile)
			if a == nil || len(a.Shape) == 0 || len(a.Shape) > 2 || (len(a.Shape) == 2 && a.Shape[1] > 1024) {
				closeArray(a)
				return fmt.Errorf("%s is absent or has the wrong size", l.profile)
			}
			values, err := readRows(a, l.profile, first, count)
			a.Close()
			if err != nil {
				return err
			}
			profiles[l.profile] = values
		}
		width := len(profiles[l.profile]) / count
		for k, shot := range shots {
			v := math.NaN()
			if l.index < width {
				v = profiles[l.profile][(shot-first)*width+l.index]
			}
			out[k*len(r.layers)+j] = float32(v)
		}
	}
	r.set.Values = append(r.set.Values, out...)
	return nil
}

package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/config/filter"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// placeless is why a shot is left out that passes the flags and has no coordinates.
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
	shots   int
	leftOut map[string]int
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
	var reasons []string
	for _, reason := range slices.Concat([]string{outsideRegion}, observations.ShotFaults, []string{placeless, failsWhere}) {
		if n := r.leftOut[reason]; log.Leave(reason, n) {
			reasons = append(reasons, fmt.Sprint(n, " ", reason))
		}
	}
	if r.set.Rows() == 0 {
		return nil, message.Inputf("%s: none of the %d shots can be used (%s). "+
			"Add granules, or ease sensitivity, region or where under [lidar]",
			cfg.Paths[0], r.shots, strings.Join(reasons, ", "))
	}
	if len(reasons) > 0 {
		log.Noticef("%s: kept %d of %d shots, and left out %s",
			cfg.Paths[0], r.set.Rows(), r.shots, strings.Join(reasons, ", "))
	}
	d, err := joinPoints([]*observations.Set{r.set}, nil, log)
	if err != nil {
		return nil, err
	}
	d.Layout, d.Units = r.product.name+", "+message.Count(len(cfg.Paths), "file"), map[string]string{}
	for j, l := range r.layers {
		d.Units[d.Names[j]] = map[string]string{"rh": "m", "pavd_z": "m2/m3", "pai_z": "m2/m2"}[l.profile]
	}
	return d, nil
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
		return message.Inputf("%s: holds neither rh nor pavd_z. Give granules of GEDI's L2A or L2B product", path)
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
		if err := r.readBeam(g, beam); message.IsInput(err) {
			return err
		} else if err != nil {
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
	var v [5][]float64
	variables := [][]string{{"lon_lowestmode"}, {"lat_lowestmode"}, r.product.quality, {"degrade_flag"}, {"sensitivity"}}
	for i, names := range variables {
		a := g.array(beam, names...)
		if a == nil && i == 0 || a != nil && slices.Equal(a.Shape, []int{0}) {
			closeArray(a)
			return nil, nil, nil, nil // subsetting leaves such beams
		}
		if a == nil || len(a.Shape) != 1 || a.Shape[0] > mostShots || (i > 0 && a.Shape[0] != len(v[0])) {
			closeArray(a)
			return nil, nil, nil, fmt.Errorf("%s is absent or has the wrong size", names[0])
		}
		v[i], err = a.Rows(0, a.Shape[0])
		if a.Close(); err != nil {
			return nil, nil, nil, err
		}
	}
	lon, lat, reasons = v[0], v[1], make([]string, len(v[0]))
	for i := range reasons {
		switch placed := math.Abs(lon[i]) <= 180 && math.Abs(lat[i]) <= 90; {
		case placed && r.cfg.Region != nil && !crs.Box(r.cfg.Region).Holds(lon[i], lat[i]):
			reasons[i] = outsideRegion
		case v[2][i] != 1:
			reasons[i] = observations.BadQuality
		case v[3][i] != 0:
			reasons[i] = observations.Degraded
		case !(float32(v[4][i]) > float32(r.cfg.Sensitivity)):
			reasons[i] = observations.Insensitive
		case !placed:
			reasons[i] = placeless
		}
	}
	return lon, lat, reasons, nil
}

// applyWhere gives a reason to the shots of a beam that have none yet, and fail lidar.where. The condition may name any
// variable with one value for each shot, and any layer of a profile.
func (r *shotReader) applyWhere(g *granule, beam string, reasons []string) error {
	shot := 0
	where, err := observations.NewWhere(g.path, "lidar", r.cfg.Where, func(name string) (filter.Column, error) {
		values, err := g.variable(beam, name, len(reasons))
		return func() (filter.Cell, error) { return filter.Number(values[shot]), nil }, err
	})
	for ; err == nil && shot < len(reasons); shot++ {
		kept := true
		if reasons[shot] == "" {
			kept, err = where.Keeps(func() string { return fmt.Sprint(beam, " shot ", shot+1) })
		}
		if !kept {
			reasons[shot] = failsWhere
		}
	}
	return err
}

func (r *shotReader) readBeam(g *granule, beam string) error {
	lon, lat, reasons, err := r.screen(g, beam)
	if err == nil && len(reasons) > 0 && r.cfg.Where != "" {
		err = r.applyWhere(g, beam, reasons)
	}
	if err != nil {
		return err
	}
	var good []int
	for i, reason := range reasons {
		if r.leftOut[reason]++; reason == "" {
			good = append(good, i)
		}
	}
	r.shots += len(reasons)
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
			if a == nil || len(a.Shape) != 2 || a.Shape[1] > 1024 {
				closeArray(a)
				return fmt.Errorf("%s is absent or has the wrong size", l.profile)
			}
			values, err := a.Rows(first, count)
			if a.Close(); err != nil {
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
			if v == gediFill || math.IsInf(v, 0) {
				v = math.NaN()
			}
			out[k*len(r.layers)+j] = float32(v)
		}
	}
	r.set.Values = append(r.set.Values, out...)
	return nil
}

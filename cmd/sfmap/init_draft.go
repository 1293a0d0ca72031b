package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"unicode"

	"sfmap/internal/advice"
	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/satellite"
	"sfmap/internal/formats/table"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/pointcloud"
	"sfmap/internal/survey"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// initFiles names the inputs, by paths from the working folder. The LiDAR or the plots are needed.
type initFiles struct {
	LiDAR, Rasters, Scenes []string
	Plots, Landsat, Mask   string
	Variables              []string // nil takes the plots' numeric columns
	CRS                    string   // for the files that state none

	// Units are those of the variables, each as "NAME=UNITS". A single variable needs no name.
	Units []string
	// AskUnits, unless nil, is asked for the units of each variable that Units leaves out. It may answer nothing.
	AskUnits func(variable string) (string, error)
}

// contents is what one input was found to hold.
type contents struct {
	Kind    survey.LiDARKind
	Names   []string // of its bands, or its numeric columns with no other use
	CRS     crs.CRS
	Degrees bool // its columns are named as longitude and latitude
}

// A draft is what the template fills in.
type draft struct {
	initFiles
	Bands, Columns contents // of the first LiDAR file, and of the plots
	Covariates     []string
	Known          []units  // in the order of the variables
	Unknown        []string // the variables without units
}

// Section returns what the template needs for the crs key of a file's section.
func (d draft) Section(c contents) map[string]any {
	if c.Degrees && c.CRS == "" {
		return map[string]any{"Given": string(crs.LonLat)}
	}
	return map[string]any{"Stated": c.CRS, "Given": d.CRS}
}

//go:embed init.toml.tmpl
var draftTemplate string

// draftConfiguration returns a configuration that is to be saved in dir, and what the user still has to settle in it.
func draftConfiguration(files initFiles, dir string) (configuration []byte, todo []string, err error) {
	d := draft{initFiles: files}
	if err := d.inspect(); err != nil {
		return nil, nil, err
	}
	if err := d.settleUnits(); err != nil {
		return nil, nil, err
	}
	if len(d.LiDAR) > 0 {
		todo = d.doubtsOfLiDAR()
	}
	if d.Plots != "" && files.Variables == nil {
		todo = append(todo, "all of the plots' numeric columns are listed as variables: keep those that you want mapped")
	}
	path := func(path string) string { return quoteTOML(relative(path, dir)) }
	t, err := template.New("").Funcs(template.FuncMap{
		"quote": quoteTOML, "path": path, "usualUnits": advice.UsualUnits,
		"list":    func(names []string) string { return listTOML(names, quoteTOML) },
		"paths":   func(paths []string) string { return listTOML(paths, path) },
		"comment": func(names ...string) string { return inComment(table.List(names)) },
		"names":   func(names []string) string { return inComment(table.List(names)) },
	}).Parse(draftTemplate)
	if err != nil {
		return nil, nil, err
	}
	var out bytes.Buffer
	err = t.Execute(&out, d)
	return out.Bytes(), todo, err
}

func (d *draft) doubtsOfLiDAR() (todo []string) {
	if d.Bands.CRS == "" && d.CRS == "" && !d.Bands.Degrees && d.Bands.Kind != survey.LiDARGEDI {
		todo = append(todo, d.LiDAR[0]+" states no CRS: set crs under [lidar]")
	}
	if caution := pointcloud.CautionAsLiDAR(expandGlobs(d.LiDAR)[0], d.Bands.Names); caution != "" {
		todo = append(todo, caution)
	}
	return todo
}

func (d *draft) inspect() error {
	var faults message.Faults
	if _, err := crs.Parse(d.CRS); err != nil {
		faults.Add(message.Inputf("--crs: %w", err))
	}
	var err error
	if d.Plots != "" {
		d.Columns, err = inspectPoints(d.Plots, d.Variables, nil)
		faults.Add(err)
	}
	lidar := expandGlobs(d.LiDAR)
	if len(lidar) > 0 {
		d.Bands, err = inspectLiDAR(lidar, d.Variables)
		faults.Add(err)
		lidar = lidar[1:]
	}
	for _, path := range expandGlobs(d.Rasters) {
		found, err := inspectRaster(path)
		faults.Add(err)
		d.Covariates = append(d.Covariates, found.Names...)
	}
	if scenes := (config.Covariates{Landsat: d.Landsat, Scenes: expandGlobs(d.Scenes)}).AllScenes(); len(scenes) > 0 {
		if composite, err := satellite.Open(scenes...); faults.Add(err) {
			composite.Close()
			d.Covariates = append(d.Covariates, satellite.Names...)
		}
	}
	for _, path := range append(lidar, d.Mask) {
		if path != "" {
			faults.Add(vfs.Check(path))
		}
	}
	if d.Plots == "" && d.Variables != nil {
		faults.Add(message.Inputf("--variables names columns of the plots: give --plots too"))
	}
	if d.Variables == nil && slices.Contains(d.LiDAR, d.Plots) {
		faults.Add(message.Inputf("%s: holds both the LiDAR and the plots. "+
			"Say with --variables which of its columns were measured in the field", d.Plots))
	}
	return faults.Err()
}

// expandGlobs expands the globs among paths. They stay globs in the configuration.
func expandGlobs(paths []string) (found []string) {
	for _, path := range paths {
		found = append(found, config.Expand(path, ".")...)
	}
	return found
}

// inspectLiDAR tells what the first of the LiDAR's files holds.
func inspectLiDAR(paths, variables []string) (contents, error) {
	if err := pointcloud.RefuseAsLiDAR(paths...); err != nil {
		return contents{}, err
	}
	path := paths[0]
	switch kind, err := survey.LiDARKindOf(path); kind {
	case survey.LiDARRaster:
		return inspectRaster(path)
	case survey.LiDARPoints:
		return inspectPoints(path, nil, variables)
	default:
		return contents{Kind: kind}, err
	}
}

func inspectRaster(path string) (contents, error) {
	f, err := raster.Open(raster.Unpack([]string{path})[0])
	if err != nil {
		return contents{}, err
	}
	defer f.Close()
	return contents{Kind: survey.LiDARRaster, Names: f.Names(), CRS: crs.CRS(f.Grid.CRS)}, nil
}

func inspectPoints(path string, wanted, others []string) (contents, error) {
	source := observations.Source{Path: path, Needs: wanted, Section: "lidar"} // the plots' columns are chosen alike
	points, err := source.Open()
	if err != nil {
		return contents{}, err
	}
	defer points.Close()
	columns, err := source.Outcomes(points, wanted, others, &message.Log{})
	found := contents{Kind: survey.LiDARPoints, CRS: points.CRS, Degrees: points.Columns.Degrees}
	for _, c := range columns {
		found.Names = append(found.Names, c.Name)
	}
	return found, err
}

// relative returns the path from dir, so that the study's folder can move, unless the two share only the root.
func relative(path, dir string) string {
	target, errTarget := filepath.Abs(path)
	base, errBase := filepath.Abs(dir)
	if errors.Join(errTarget, errBase) != nil || strings.HasPrefix(path, "/vsi") || host.IsRemote(path) {
		return path
	}
	// ".." leads out of the folder that a link points to, not out of the one that holds the link.
	resolved, _ := filepath.EvalSymlinks(base)
	rel, err := filepath.Rel(base, target)
	ups := strings.Count(rel, ".."+string(filepath.Separator))
	if err != nil || ups > 0 && (cmp.Or(resolved, base) != base || ups == strings.Count(base, string(filepath.Separator))) {
		return target
	}
	return filepath.ToSlash(rel)
}

// quoteTOML writes a TOML string. Go's own escapes are not all TOML's.
func quoteTOML(s string) string {
	var out strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}

func listTOML(items []string, write func(string) string) string {
	written := make([]string, len(items))
	for i, item := range items {
		written[i] = write(item)
	}
	if line := strings.Join(written, ", "); len(line) <= 100 {
		return "[" + line + "]"
	}
	return "[\n  " + strings.Join(written, ",\n  ") + ",\n]"
}

// inComment keeps a name from ending the comment that it stands in.
func inComment(s string) string {
	return strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return ' '
	}, s)
}

package pointcloud

import (
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
)

// RefuseAsLiDAR returns an error if the paths, given where waveforms belong, are LAS or LAZ files, or folders,
// archives or lists of them. It spells out the command that makes the waveforms.
func RefuseAsLiDAR(paths ...string) error {
	clouds := slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		return !isLAS(path) && !isVirtual(path) && len(search(path).tiles) == 0
	})
	if len(clouds) == 0 {
		return nil
	}
	first, arguments := clouds[0], shellWord(clouds[0])
	if len(clouds) > 1 {
		first += " and " + message.Count(len(clouds)-1, "more file")
		arguments = shellWords(clouds)
	}
	return message.Inputf("%s: is a point cloud, and the LiDAR must be its waveforms. Make them with: "+
		"sfmap waveforms %s --to waveforms.tif; then give waveforms.tif as the LiDAR", first, arguments)
}

// returnFields are the columns that an export of a cloud has besides z, as plainName writes them.
var returnFields = regexp.MustCompile(`^(?:z|intensity|class(?:ification)?|returnnumber|numberofreturns|gpstime|` +
	`scan.*|userdata|pointsourceid|edgeofflightline|red|green|blue|[rgb]|.*flag|synthetic|keypoint|withheld|overlap)$`)

// CautionAsLiDAR returns a warning if a table that is given as LiDAR, with the given bands, looks like a cloud of
// single returns: its bands are a return's fields, and its rows lie far closer than cells of waveforms do. It
// returns "" for any other table. One with a band z is not refused, since that may be the canopy's height.
func CautionAsLiDAR(path string, bands []string) string {
	isOther := func(band string) bool { return !returnFields.MatchString(plainName(band)) }
	if findAny(bands, "z") < 0 || slices.ContainsFunc(bands, isOther) {
		return ""
	}
	const leastRows = 1000
	const leastArea, mostAreaEach = 25, 20 // square metres; sites in degrees span less than the first
	dense := false
	_, _ = (&source{path: path}).readTable(new(las.Points), func(p *las.Points) error { // the first rows tell
		b := crs.Bounds(p.X, p.Y)
		area := (b[2] - b[0]) * (b[3] - b[1])
		dense = len(p.X) >= leastRows && area > leastArea && area < mostAreaEach*float64(len(p.X))
		return io.EOF
	})
	if !dense {
		return ""
	}
	return fmt.Sprintf("%s: looks like a point cloud, and each return would be a site. Make its waveforms with: "+
		"sfmap waveforms %s --to waveforms.tif; then give waveforms.tif as the LiDAR", path, shellWord(path))
}

// shellWords names several files for a command line: by a glob if one matches just these, and else one by one.
func shellWords(paths []string) string {
	glob := filepath.Join(filepath.Dir(paths[0]), "*"+filepath.Ext(paths[0]))
	if matches, _ := filepath.Glob(glob); slices.Equal(matches, slices.Sorted(slices.Values(paths))) {
		return shellWord(glob)
	}
	const most = 5
	var words []string
	for _, path := range paths[:min(len(paths), most)] {
		words = append(words, shellWord(path))
	}
	if len(paths) > most {
		words = append(words, "...")
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w./:+,@=-]+$`)

// shellWord quotes a path so that a shell passes it on as it is, and sfmap does not take it for a flag.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

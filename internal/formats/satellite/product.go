package satellite

import "sfmap/internal/host/message"

// missions lists the satellites that are read. Each returns the scenes whose files lie directly in a folder.
var missions = []func(*folder) []candidate{findLandsat, findSentinel2, findBrowser, findHLS}

// A candidate is a scene that has been recognised by its files' names, and not yet checked.
type candidate struct {
	id       string   // what the names of the scene's files start with, if anything
	files    []string // their names, where they share no such start
	describe func() (*product, error)
	doubtful bool // the user may not have meant it, so a fault in it is only a warning
}

// groupBands makes a candidate of each set of a folder's files that parse gives one id. Describe gets the name of the
// first, and the paths of all by band.
func groupBands(
	in *folder, parse func(name string) (id, band string), describe func(string, map[string]string) (*product, error),
) (found []candidate) {
	at, paths := map[string]int{}, map[string]map[string]string{}
	for _, name := range in.files {
		id, band := parse(name)
		if id == "" {
			continue
		}
		if paths[id] == nil {
			at[id], paths[id] = len(found), map[string]string{}
			found = append(found, candidate{describe: func() (*product, error) { return describe(name, paths[id]) }})
		}
		paths[id][band] = in.pathOf(name)
		found[at[id]].files = append(found[at[id]].files, name)
	}
	return found
}

// A product says where a scene's files are and what their numbers mean. Paths are those that GDAL opens.
type product struct {
	family *family
	kind   string // such as "Collection 2 Level-2"
	acquisition

	path     string   // the scene as the user knows it, for messages
	archive  string   // the file on disk that holds all the others, if one does
	metadata []string // the files that this description was taken from

	bands           [bandCount]string
	gain, bias      [bandCount]float64 // reflectance = (gain × count + bias) / sunSine
	sunSine         float64            // the sine of the sun's elevation, or 1 where the counts allow for it
	topOfAtmosphere bool
	fillCount       float64 // stands for no measurement
	saturatedCount  float64 // this count and higher ones are saturated

	quality string
	sky     func(quality uint16) Sky

	saturation     string // a band of flags, or empty if the scene came without
	saturationBits uint16 // the flags of the six bands

	// mixedCells allows bands whose cells are whole fractions of the coarsest band's.
	mixedCells bool
	// calibrate, if set, mends gain and bias once the files are open, where the metadata alone cannot be trusted.
	calibrate func(*scene, *message.Log) error
}

// setBands takes the named bands from paths, as counts of a ten-thousandth, and returns the names of those it lacks.
func (p *product) setBands(paths map[string]string, names [bandCount]string) (lacking []string) {
	for i, name := range names {
		p.bands[i], p.gain[i] = paths[name], 1e-4
		if paths[name] == "" {
			lacking = append(lacking, name)
		}
	}
	return lacking
}

// files returns the files on disk that the product is read from.
func (p *product) files() []string {
	if p.archive != "" {
		return []string{p.archive}
	}
	return append(append([]string{}, p.metadata...), p.rasters()...)
}

// rasters returns the paths of the six bands, the quality band and, if there is one, the saturation band.
func (p *product) rasters() []string {
	paths := append(p.bands[:], p.quality)
	if p.saturation != "" {
		paths = append(paths, p.saturation)
	}
	return paths
}

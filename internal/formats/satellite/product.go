package satellite

import "sfmap/internal/host/message"

// missions lists the satellites that are read. Each returns the scenes whose files lie directly in a folder.
var missions = []func(*folder) []candidate{findLandsat, findSentinel2, findHLS}

// A candidate is a scene that has been recognised by its files' names, and not yet checked.
type candidate struct {
	id       string // what the names of the scene's files start with, if anything
	describe func() (*product, error)
}

// A product says where a scene's files are and what their numbers mean. Paths are those that GDAL opens.
type product struct {
	family *family
	kind   string // such as "Collection 2 Level-2"
	date   string // as YYYY-MM-DD, or empty if it is not known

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

package dataset

// Features are further numbers at places, which only the forest sees.
type Features struct {
	Names  []string
	Values []float32 // rows × names
}

// Row returns place i's features.
func (f Features) Row(i int) []float32 { return f.Values[i*len(f.Names) : (i+1)*len(f.Names)] }

// SurroundingsPerCovariate is the number of features that describe a raster covariate around a place: its
// Gaussian means over 1, 3, 9 and 27 pixels, then its Gaussian-weighted standard deviation over 2 pixels.
const SurroundingsPerCovariate = len(surroundings)

var surroundings = [...]string{
	"mean over 1 pixel", "mean over 3 pixels", "mean over 9 pixels", "mean over 27 pixels",
	"standard deviation over 2 pixels",
}

// SurroundingName names the i'th of those features, as in "wetness (mean over 3 pixels)".
func SurroundingName(covariate string, i int) string { return covariate + " (" + surroundings[i] + ")" }

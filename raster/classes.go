package raster

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
)

// ClassNames returns the names that a band gives to its values, if any.
func (f *File) ClassNames(band int) map[int]string {
	names := f.stored[band].ClassNames()
	if len(names) == 0 {
		names = flagMeanings(f.stored[band].Metadata())
	}
	if len(names) == 0 && len(f.stored) == 1 {
		names = valueTable(f.name + ".vat.dbf")
	}
	for code, name := range names {
		names[code] = strings.TrimSpace(table.ToUTF8(name))
	}
	return names
}

// flagMeanings reads the classes of netCDF's CF conventions: a list of values, and a word for each.
func flagMeanings(metadata map[string]string) map[int]string {
	values := strings.FieldsFunc(metadata["flag_values"], func(r rune) bool { return strings.ContainsRune("{}[], ", r) })
	meanings := strings.Fields(metadata["flag_meanings"])
	// A band of amounts may flag a few values too, such as those for water and cloud above its valid range.
	if len(values) != len(meanings) || !slices.Contains([]string{"", "1", "none"}, strings.ToLower(metadata["units"])) {
		return nil
	}
	names := map[int]string{}
	for i, value := range values {
		if code, err := strconv.Atoi(value); err == nil {
			names[code] = meanings[i]
		}
	}
	return names
}

// valueTable reads the attribute table that ArcGIS keeps beside a raster, which older versions of GDAL pass over.
// Its first column of text has the names.
func valueTable(path string) map[int]string {
	if _, _, exists := gdal.Stat(path); !exists {
		return nil
	}
	d, err := gdal.Open(path, gdal.Vector, "ESRI Shapefile")
	if err != nil {
		return nil
	}
	defer d.Close()
	names := map[int]string{}
	for _, layer := range d.Layers() {
		value := slices.IndexFunc(layer.Fields(), func(f gdal.Field) bool { return strings.EqualFold(f.Name, "value") })
		text := slices.IndexFunc(layer.Fields(), func(f gdal.Field) bool { return f.Kind == gdal.Text })
		if value < 0 || text < 0 {
			continue
		}
		_ = layer.Each(func(row *gdal.Feature) error { // a damaged table gives the names before the damage
			if name := row.Text(text); name != "" {
				names[int(row.Integer(value))] = name
			}
			return nil
		})
	}
	return names
}

// HasClassColours reports whether a band has a colour table of the kind that tells classes apart. A ramp, whose
// neighbouring values have nearly the same colour, shows a quantity such as tree cover.
func (f *File) HasClassColours(band int) bool {
	const leastRamp, smallStep = 16, 24 // entries; levels of red, green or blue
	colours := slices.Compact(f.stored[band].Palette())
	small := 0
	for i := 1; i < len(colours); i++ {
		a, b := colours[i-1], colours[i]
		if max(a[0]-b[0], b[0]-a[0], a[1]-b[1], b[1]-a[1], a[2]-b[2], b[2]-a[2]) <= smallStep {
			small++
		}
	}
	isRamp := small >= leastRamp && 4*small >= 3*len(colours)
	return len(colours) > 0 && !isRamp
}

// ReadCodes is Read for a band of classes. It keeps apart the codes above 16,777,216, which 32-bit floats cannot.
func (f *File) ReadCodes(band int, w Window) ([]float64, error) {
	values, err := f.Read(band, w)
	if err != nil {
		return nil, err
	}
	codes, b := make([]float64, len(values)), f.stored[band]
	for i, v := range values {
		codes[i] = float64(v)
	}
	isLarge := func(code float64) bool { return math.Abs(code) >= 1<<24 }
	if !slices.ContainsFunc(codes, isLarge) || b.scale != 1 || b.offset != 0 {
		return codes, nil
	}
	exact, err := b.ReadExactly(f.asStored(b, w))
	if err != nil {
		return nil, f.unreadable(err)
	}
	if b.southUp {
		flip(exact, w.Dx())
	}
	for i, code := range codes {
		if isLarge(code) {
			codes[i] = exact[i]
		}
	}
	return codes, nil
}

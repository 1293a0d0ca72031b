package survey

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/raster"
)

// mapped returns all the pixels of a fit's map, after its frame has been stored and read again.
func (f forest) mapped(s *Study, settings ...string) *Ground {
	f.Helper()
	stored, err := json.Marshal(s.Frame)
	f.Must(err)
	var frame Frame
	f.Must(json.Unmarshal(stored, &frame))
	area, err := NewArea(f.config(settings...), frame, s.LiDAR.CovariateNames)
	f.Must(err)
	area.Surroundings = true
	r, err := area.Open()
	f.Must(err)
	defer r.Close()
	p, err := r.cut(area.Grid.All(), nil)
	f.Must(err)
	return p
}

// landcover has class 42 in the west, 7 and 90 further east, and 11 in a part of row 2, which was not flown.
func landcover(_, column, row int) float32 {
	if row == 2 && column < 3 {
		return 11
	}
	return []float32{42, 42, 42, 42, 7, 7, 90, 90}[column]
}

func TestClasses(t *testing.T) {
	asked := set("covariates.rasters=land.tif", "covariates.categorical=cover")
	each(t, map[string]func(forest){
		"of a raster": func(f forest) {
			f.covariate("land.tif", landcover, "cover")
			s := f.load(asked...)
			f.equal([]any{s.LiDAR.CovariateNames, s.Plots.CovariateNames}, "[[cover=7 cover=90] [cover=7 cover=90]]")
			f.equal([]any{s.LiDAR.CovariateRow(0), s.LiDAR.CovariateRow(12), s.LiDAR.CovariateRow(23)}, "[[0 0] [1 0] [0 1]]")
			f.counted(s, "pixels in a class that the LiDAR never met", 3)
			f.counted(s, "plots in a class that the LiDAR never met", 2)
			f.warned(s, "3 of the map's 48 pixels lie in a class that the LiDAR never met (cover 11)")
			p := f.mapped(s, asked[0]) // the stored fit knows that they are classes
			f.equal([]any{p.Places.Covariates[2*16:][:16], p.Places.Surroundings.Names[6]},
				"[[NaN NaN NaN NaN NaN NaN 0 0 1 0 1 0 0 1 0 1] cover=90 (mean over 3 pixels)]")
		},
		"found by their names": func(f forest) {
			f.covariate("land.tif", landcover, "cover")
			f.Write("land.tif.aux.xml", `<PAMDataset><PAMRasterBand band="1"><CategoryNames>`+strings.Repeat("<Category/>", 11)+
				`<Category>water</Category></CategoryNames></PAMRasterBand></PAMDataset>`)
			f.warned(f.load(asked[0]), "never met (cover 11 (water))")
			f.equal(f.load(asked[0], "covariates.categorical=[]").LiDAR.CovariateNames, "[cover]")
		},
		"only one at the sites": func(f forest) {
			f.covariate("land.tif", func(b, c, r int) float32 { return landcover(b, c%4, r) }, "cover")
			s := f.load(asked...)
			f.warned(s, "has only the class 42")
			f.equal(len(f.mapped(s, asked...).Cells), 48-6)
		},
		"without plots": func(f forest) {
			f.covariate("land.tif", func(_, c, r int) float32 { return float32(min(1, c+5-r) + c/4) }, "cover")
			s := f.load(asked...)
			f.warned(s, "no plot lies in these classes of cover: 0.")
			f.equal([]any{len(s.Warnings), s.LiDAR.CovariateNames, s.Plots.CovariateNames}, "[1 [cover=0 cover=1] [cover=1]]")
		},
		"as words in a column": func(f forest) {
			f.plots("plots.csv", func(i int, cells []string) { cells[4] = []string{"sand", "Clay", "clay.", "peat"}[i%4] })
			settings := set("plots.variables=AGB", "covariates.rasters=[]", "covariates.columns=TD", "covariates.categorical=td")
			s := f.load(settings...)
			f.equal(s.Plots.CovariateNames, "[TD=peat TD=sand]")
			at := f.Write("at.csv", "x,y,TD\n430100,7179900,SAND\n430100,7179900,clay\n430100,7179900,rock\n430100,7179900,\n")
			list, err := ReadPlaces(f.config(settings[:3]...), s.Frame, at, s.Plots.CovariateNames, false)
			f.Must(err)
			f.equal(list.Places.Covariates, "[0 1 0 0 NaN NaN NaN NaN]")
			f.warned(&Study{Log: list.Log}, "never met (TD rock: line 4)", "without a covariate (line 5)")
			f.Write("plots.csv", strings.Replace(f.Read("plots.csv"), "peat", "paet", 1))
			f.warned(f.load(settings...), `only one plot has the class "paet" of TD`)
		},
		"too many, or misspelt": func(f forest) {
			f.refused(set("covariates.rasters=lidar.tif", "covariates.categorical=h0"), "h0 has more than 64 classes")
			f.refused(set("covariates.categorical=gren"), `covariates.categorical names "gren"`)
		},
	})
}

func TestFineCovariatesAreAveragedAlikeEverywhere(t *testing.T) {
	f := newForest(t)
	// Any 10 × 10 m average the stripes away, and leave the slope at their centre.
	slope := func(_, c, _ int) float32 { return float32(c) + 0.5 + float32(50*(c%2)-25) }
	f.raster("dem.tif", raster.NorthUp(string(utm), west, north, 1, 240, 180), slope, "z")
	const fine, inner = "covariates.rasters=dem.tif", "map.extent=[430020,7179840,430230,7179990]"
	s := f.load(fine)
	p := f.mapped(s, fine, inner)
	near := func(x []float64, z []float32) bool {
		return slices.EqualFunc(x, z, func(x float64, z float32) bool {
			return x > west+235 || math.Abs(x-west-float64(z)) < 1e-3
		})
	}
	f.equal([]any{s.Frame.Footprint, near(s.LiDAR.X, s.LiDAR.Covariates), near(s.Plots.X, s.Plots.Covariates),
		near(p.Places.X, p.Places.Covariates)}, "[10 true true true]")

	single := f.load(fine, "covariates.footprint=0")
	f.equal([]any{single.LiDAR.Covariates[0], f.mapped(single, fine, inner).Places.Covariates[0]},
		[]any{slope(0, 5, 0), slope(0, 28, 0)})
	kept, err := Options{Footprint: new(0.0)}.Load(f.config(fine))
	f.Must(err)
	f.same(kept, single)
	f.equal([]any{kept.UnusualFootprint, s.UnusualFootprint, f.load().Frame.Footprint}, "[true false 0]")
}

func TestCovariateTiles(t *testing.T) {
	f := newForest(t)
	f.Run("gdal_translate -srcwin 0 0 5 6 cov.tif west.tif")
	f.Run("gdal_translate -srcwin 3 0 5 6 cov.tif east.tif")
	const tiles = "covariates.rasters=['west.tif','east.tif']"
	s := f.load(tiles)
	f.same(s, f.load())
	f.equal([]any{s.Pixels, s.Warnings}, []any{f.load().Pixels, f.load().Warnings})
	separate := f.load(tiles, "covariates.mosaic=false")
	f.equal(f.mapped(separate, tiles).Places.CovariateNames, "[west_green west_wet]") // as a stored fit needs them
	// The variables need only the western tile's covariates, so that is what the count of pixels goes by.
	s = f.load(tiles, "covariates.mosaic=false", "plots.covariates=west_*", "model.trend=joint", "lidar.covariates=east_*")
	f.counted(s, "pixels without a covariate", 3*6)
}

func TestCovariateFill(t *testing.T) {
	voids := func(b, c, r int) float32 {
		if r == 2 && c < 3 {
			return 0
		}
		return float32(500*(b+1) + (c*c*(b+1)+7*r)%200)
	}
	each(t, map[string]func(forest){
		"plain": func(f forest) {
			f.covariate("source.tif", voids, "green", "wet")
			f.Run("gdal_translate -a_nodata none source.tif cov.tif")
			s := f.load()
			f.counted(s, "pixels where a covariate is fill", 3)
			f.counted(s, "plots where a covariate is fill", 2)
			f.warned(s, "cov.tif: 3 of the map's 48 pixels lie on fill (green, wet)")
			f.equal(f.load("covariates.missing=[]").Warnings, "[]")
		},
		"likely": func(f forest) {
			f.covariate("cov.tif", voids, "elevation")
			f.warned(f.load(), `cov.tif: holds 0 in elevation`, `missing = { "elevation" = [0] }`)
			s := f.load(`covariates.missing={ "elevation" = [0] }`)
			f.counted(s, "pixels without a covariate", 3)
			f.equal(strings.Contains(fmt.Sprint(s.Warnings), "holds 0"), false)
		},
		"in bands that are files of their own": func(f forest) {
			for _, name := range []string{"red", "nir"} {
				f.covariate(name+".tif", func(b, c, r int) float32 { return max(0, voids(b, c, r)-480) }, name)
			}
			f.warned(f.load("covariates.rasters=['red.tif','nir.tif']"), "red.tif: holds 0 in red", "nir.tif: holds 0 in nir")
			f.equal(f.load("covariates.rasters=red.tif").Warnings, "[]")
		},
		"among values of either sign": func(f forest) {
			indices := func(b, c, r int) float32 { return float32(math.Sin(float64((b + 1) * (1 + c*c + 11*r)))) }
			f.covariate("cov.tif", indices, "first", "second", "third")
			f.equal(f.load().Warnings, "[]")
			f.covariate("cov.tif", func(b, c, r int) float32 {
				if c < 3 {
					return 0
				}
				return indices(b, c, r)
			}, "first", "second", "third")
			f.warned(f.load(), "cov.tif: holds 0 in every band", `missing = { "first" = [0] }`)
			f.counted(f.load(`covariates.missing={ "first" = [0] }`), "pixels without a covariate", 18)
		},
		"in a column": func(f forest) {
			s := f.load("plots.variables=AGB", "covariates.columns=TD", "covariates.missing=900")
			f.counted(s, "plots without a covariate", 1)
		},
	})
}

func TestMaskValues(t *testing.T) {
	f := newForest(t)
	f.covariate("land.tif", landcover, "cover")
	f.equal(f.load("map.mask=land.tif", "map.mask_values=7,11").Pixels.Inside, 12+3)
	f.refused(set("map.mask=land.tif", "map.mask_values=41"), "holds none of mask_values", "7, 11, 42, 90")
	f.Write("mask.csv", "id,WKT\n1,\"POLYGON((430040 7180010,430125 7180010,430125 7179925,430040 7180010))\"\n")
	f.refused(set("map.mask=mask.csv", "map.mask_values=1"), "mask.csv: holds polygons")
	for values, want := range map[[3]float32]string{{0, 1, 255}: "[16 1]", {0, 255, 255}: "[32 0]", {1, 200, 255}: "[48 0]"} {
		f.covariate("mask.tif", func(_, _, r int) float32 { return values[r/2] }, "forest")
		s := f.load("map.mask=mask.tif")
		f.equal([]int{s.Pixels.Inside, len(s.Warnings)}, want)
	}
}

package raster

import (
	"fmt"
	"testing"

	"sfmap/internal/formats/gdal"
)

// A type is tested where GDAL has it. CI runs this with the newest GDAL too.
func TestTheTypesOfNewerGDALs(t *testing.T) {
	d := withSmallGrid(t)
	var major, minor int
	_, err := fmt.Sscanf(gdal.Version(), "%d.%d", &major, &minor)
	d.Must(err)
	for _, c := range []struct {
		since                      int // the minor number of GDAL 3
		kind, noData, values, want string
	}{
		{7, "Int8", "-128", "-127 -128 127", "[-127 NaN 127]"},
		{5, "Int64", "-9223372036854775808", "-8589934592 -9223372036854775808 7", "[-8.589935e+09 NaN 7]"},
		{5, "UInt64", "4611686018427387904", "8589934592 4611686018427387904 7", "[8.589935e+09 NaN 7]"},
		{11, "Float16", "-3333", "0.5 -3333 -2", "[0.5 NaN -2]"}, // which it stores as -3332
		{11, "Float16", "0", "0.5 -9999 -2", "[0.5 NaN -2]"},     // a usual code, though undeclared
	} {
		if major == 3 && minor < c.since {
			t.Logf("this GDAL has no %s", c.kind)
			continue
		}
		d.Write("b.asc", "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"+c.values+"\n")
		d.Run("gdal_translate -oo DATATYPE=Float64 -ot " + c.kind + " b.asc b.tif")
		d.Write("b.tif.aux.xml",
			`<PAMDataset><PAMRasterBand band="1"><NoDataValue>`+c.noData+`</NoDataValue></PAMRasterBand></PAMDataset>`)
		if got := contents(d, d.Path("b.tif")); got != c.want {
			t.Errorf("%s with no-data %s: got %s, want %s", c.kind, c.noData, got, c.want)
		}
	}
}

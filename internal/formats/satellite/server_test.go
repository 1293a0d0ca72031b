package satellite

import (
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

func TestAScenesFilesAtAnAddress(t *testing.T) {
	same := func(d testkit.Dir, file string) {
		t.Helper()
		want, _ := readAll(t, open(t, d.Path(file)))
		web := d.Serve(true) + "/"
		for _, address := range []string{web + file, "/vsicurl/" + web + file + "?sig=a/b"} {
			c := open(t, address, address)
			if got, _ := readAll(t, c); !sameBits(got, want) || isNaN(got[0]) {
				t.Errorf("%s gives %v, and the file %v", address, got, want)
			}
		}
	}
	same(writeLandsat(t, landsat5, map[string][]float32{"LT05_B#.TIF": {100}, "LT05_BQA.TIF": {0}}), "LT05_MTL.txt")

	d := testkit.NewDir(t)
	for _, band := range append(strings.Fields("B02 B03 B04 B8A B11 B12"), "Fmask") {
		writeBand(d, "HLS.S30.T33TWL.2023150T100559.v2.0."+band+".tif", hlsGrid(2, 2), 64)
	}
	same(d, "HLS.S30.T33TWL.2023150T100559.v2.0.B04.tif")

	// Only the STAC item says that these bright counts have lost their offset.
	const id = "S2B_33TWL_20230601_0_L2A"
	for _, band := range sentinel2Bands {
		writeBand(d, id+"/"+band+".tif", sentinel2Grid(20, 2), map[bool]float32{true: 4, false: 1500}[band == "SCL"])
	}
	d.Write(id+"/"+id+".json", `{"properties": {"s2:processing_baseline": "05.09", "earthsearch:boa_offset_applied": true}}`)
	same(d, id+"/SCL.tif")

	writeBand(d, "alone/HLS.L30.T33TWL.2023150T100559.v2.0.B04.tif", hlsGrid(2, 2), 64)
	d.Write("notes.html", "scenes")
	for file, cause := range map[string]string{
		"alone/HLS.L30.T33TWL.2023150T100559.v2.0.B04.tif": "lacks B02, B03, B05",
		"notes.html": "one band of Sentinel-2 or HLS", "B02.tif": "404",
	} {
		_, err := Open(d.Serve(true) + "/" + file)
		testkit.Refused(t, err, cause)
	}
}

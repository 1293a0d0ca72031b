package raster

import (
	"io"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// checkLength refuses a classic netCDF or an ENVI file that is too short for its cells. Their readers
// report no error there, and make up zeros.
func (f *File) checkLength() error {
	driver := f.datasets[0].Driver()
	if driver != "netCDF" && driver != "ENVI" {
		return nil
	}
	name := f.name
	if !strings.HasPrefix(name, "/vsi") {
		name = host.OnDisk(name) // which may name one variable
	}
	if strings.HasPrefix(name, "NETCDF:") { // of a file at an address
		return nil
	}
	file, err := vfs.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	var mark [3]byte
	if _, err := io.ReadFull(file, mark[:]); err != nil {
		mark = [3]byte{}
	}
	compressed := string(mark[:2]) == "\x1f\x8b" || string(mark[:2]) == "PK"
	if compressed || (driver == "netCDF" && string(mark[:]) != "CDF") {
		return nil
	}
	var need float64
	for _, b := range f.stored {
		need += float64(Cells(f.Grid.All())) * float64(b.CellBytes())
	}
	if have := file.Size(); float64(have) < need {
		return message.Inputf("%s: is cut short: it has %d bytes, and its cells need %.0f. Copy or export it again",
			f.Path, have, need)
	}
	return nil
}

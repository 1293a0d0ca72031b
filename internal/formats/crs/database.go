package crs

import (
	"fmt"
	"os"
	"sync"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/host/message"
)

// CheckDatabase refuses to go on where PROJ's database of coordinate systems is missing, or belongs to another
// version of PROJ. GDAL would go on without it, and take files to have some other CRS or none.
func CheckDatabase() error { return databaseFault() }

var databaseFault = sync.OnceValue(func() error {
	if err := gdal.Load(); err != nil {
		return err
	}
	s, err := gdal.NewSpatialRef(string(LonLat))
	if err == nil {
		s.Close()
		return nil
	}
	advice := "Install PROJ's data (the package proj-data, or proj), or set PROJ_DATA to the folder that holds its proj.db"
	for _, variable := range []string{"PROJ_LIB", "PROJ_DATA"} { // PROJ prefers the latter
		if folder := os.Getenv(variable); folder != "" {
			advice = fmt.Sprintf("%s is set to %s, perhaps by conda, QGIS or PostGIS. Unset it, or set it to the folder "+
				"with the proj.db of the PROJ that sfmap's GDAL uses", variable, folder)
		}
	}
	return message.Inputf("proj.db, PROJ's database of coordinate systems, is missing or does not match this PROJ (%v). %s",
		err, advice)
})

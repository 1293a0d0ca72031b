package main

import (
	"os"
	"testing"

	"sfmap/internal/testkit/lastest"
)

func TestACloudGivenAsLiDARGetsTheCommandThatServes(t *testing.T) {
	w := newWorkspace(t)
	check(t, os.Mkdir(w.path("tiles"), 0o700))
	for k, name := range []string{"tiles/a.laz", "tiles/b.laz"} {
		file := lastest.File{Minor: 4, Format: 6, Bounded: true}
		file.Compression = &lastest.Compression{Version: 3, ChunkSize: 500}
		for i := range 1000 {
			file.Points = append(file.Points, lastest.Point{X: float64(26*k + i%26), Y: float64(1 + i%13), Z: float64(i % 21)})
		}
		w.write(name, string(file.Bytes()))
	}
	w.write("cloud.toml", "[lidar]\npath = 'tiles/*.laz'\n")
	w.fails(2, "check cloud.toml", "sfmap waveforms ", "tiles/*.laz' --to waveforms.tif")
	w.fails(2, "init --lidar tiles/*.laz --to new.toml", "sfmap waveforms 'tiles/*.laz' --to waveforms.tif")
	w.fails(2, "init --lidar tiles --to new.toml", "sfmap waveforms tiles --to waveforms.tif")
	w.ok("waveforms tiles/*.laz --to waveforms.tif")
	w.ok("init --lidar waveforms.tif --to new.toml")

	w.ok("waveforms tiles --to part.tif --extent 0,0,13,13", "1 of 2 files")
	w.fails(2, "waveforms tiles --to part.tif --extent 0,0,13", "four numbers")
	w.fails(2, "waveforms tiles --to part.tif --dem-unit yards", "choose m, ft or us-ft")
}

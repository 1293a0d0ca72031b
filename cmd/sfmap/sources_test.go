package main

import (
	"testing"

	"sfmap/internal/testkit"
)

func TestInitOnASimulatedForest(t *testing.T) {
	w := newWorkspace(t)
	w.ok("simulate forest data --sites 600")
	w.fails(2, "simulate forest . --sites 600", "will not replace")
	const draft = "init --lidar data/waveforms.tif --plots data/plots.shp " +
		"--covariates data/tasseled_cap.tif --mask data/forest.tif"
	w.fails(2, draft, "exists")
	w.ok(draft + " --to forest.toml")
	w.ok("fit forest.toml --set mcmc.warmup=20 --set mcmc.iterations=20")
	if s := w.summary("out"); s.Sites != 600 || s.Plots != 60 || len(s.Variables) != 3 {
		t.Errorf("fitted %d sites, %d plots and %v", s.Sites, s.Plots, s.Variables)
	}
}

func TestPlotWaveformsBecomeSites(t *testing.T) {
	w := newWorkspace(t)
	w.write("field.csv", "x,y,AGB\n684870,5017980,90\n684850,5017830,120\n"+
		"684900,5017950,200\n684830,5017900,150\n684950,5017870,170\n")
	w.ok("waveforms " + testkit.SharedData(t, "point-clouds", "Megaplot.las") + " --to cells.tif --bin 3 --top 30 " +
		"--plots field.csv --radius 7.3")
	w.write("cloud.toml", "[lidar]\npath = 'cells.tif'\n[plots]\npath = 'field.csv'\n[model]\nfactors = 1\n"+
		"[mcmc]\nwarmup = 20\niterations = 20\n")
	w.ok("fit cloud.toml --out cells")
	w.ok("fit cloud.toml --set lidar.plot_waveforms=cells_plots.csv")
	if cells, both := w.summary("cells"), w.summary("out"); both.Sites != cells.Sites+5 || both.PlotsFlown != 5 {
		t.Errorf("%d sites without the plots' own, and %d with them", cells.Sites, both.Sites)
	}
}

func TestTasseledCap(t *testing.T) {
	w, scene := newWorkspace(t), testkit.SharedData(t, "landsat", "collection2-level2")
	w.ok("tasseled-cap "+scene+" --to cap.tif", "under cloud")
	w.fails(2, "tasseled-cap "+scene+" --to part.tif --extent 0,0,1,1", "which covers")
	w.fails(2, "tasseled-cap sites.csv --to part.tif", "not an MTL")
	if !w.exists("cap.tif") || w.exists("part.tif") {
		t.Errorf("it wrote %v", w.glob("*.tif"))
	}
}

package main

import (
	"maps"
	"os"
	"path/filepath"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/host/message"
)

func TestUnitsAreGivenAskedForOrLeftOpen(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	files := initFiles{
		LiDAR: []string{write("sites.csv", "x,y,h\n1,1,2\n2,2,3\n")}, CRS: "local",
		Plots: write("plots.csv", "x,y,AGB,BA,TD\n1,1,2.5,3.5,4.5\n2,2,3.1,4.2,9.9\n"), Variables: []string{"AGB", "BA", "TD"},
	}
	drafted := func() map[string]string {
		text, _, err := draftConfiguration(files, dir)
		if err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Load(write("sfmap.toml", string(text)), nil)
		if err != nil {
			t.Fatal(err, string(text))
		}
		return cfg.Plots.Units
	}
	if got := drafted(); len(got) > 0 {
		t.Errorf("it guessed the units %v", got)
	}
	files.Units = []string{"agb=Mg/ha"}
	files.AskUnits = func(variable string) (string, error) {
		return map[string]string{"AGB": "?", "BA": ` m²"/ha `}[variable], nil
	}
	if got := drafted(); !maps.Equal(got, map[string]string{"AGB": "Mg/ha", "BA": `m²"/ha`}) {
		t.Errorf("the units are %v", got)
	}
	for _, item := range []string{"Mg/ha", "volume=m3/ha"} {
		files.Units = []string{item}
		if _, _, err := draftConfiguration(files, dir); !message.IsInput(err) {
			t.Errorf("%s: %v", item, err)
		}
	}
}

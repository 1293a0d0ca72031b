package simulate

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// ConfigName is the configuration in a simulated data set's folder.
const ConfigName = "sfmap.toml"

// marker is a file that shows a folder to hold simulated data, which may be replaced.
const marker = "SIMULATED.txt"

// claim makes dir ready for the named files and the configuration. It refuses where they would
// replace files that an earlier simulation did not write: real data go by the same names.
func claim(dir string, names ...string) error {
	if _, err := os.Stat(filepath.Join(dir, marker)); err != nil {
		for _, name := range append(names, ConfigName) {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return message.Inputf("%s: holds %s, which sfmap did not simulate and will not replace. Name a new folder",
					dir, name)
			}
		}
	}
	const text = "The data in this folder are simulated, by `sfmap simulate`, which may write over them. " +
		"Keep real data elsewhere.\n"
	if err := host.WriteBytes(filepath.Join(dir, marker), []byte(text)); err != nil {
		return message.Inputf("%w. Name a folder that can be written to", err)
	}
	return nil
}

func writeConfig(dir, text string) error {
	return host.WriteBytes(filepath.Join(dir, ConfigName), []byte(text))
}

const paperConfig = `# The paper's SIMULATED data: sfmap simulate paper --sites %d --seed %d
# holdout.csv and blanked.csv hold values to predict; truth.json and true_factors.csv what made them.

[lidar]
path = "sites.csv"
crs = %q
bands = ["z*"]

[covariates]
columns = ["x1", "x2"]

[model]
preset = "paper"
factors = %d
`

// WritePaper writes a draw of the paper's simulation into dir, with its truth and a configuration.
func WritePaper(dir string, sites int, seed uint64) error {
	if sites < 100 || sites > 100_000 {
		return message.Inputf("--sites %d: give a number from 100 to 100000", sites)
	}
	if err := claim(dir, "sites.csv", "blanked.csv", "holdout.csv", "true_factors.csv", "truth.json"); err != nil {
		return err
	}
	d := Paper(PaperSize(sites, seed))
	files := map[string]*dataset.Table{
		"sites.csv": d.Sites, "blanked.csv": d.Blanked, "holdout.csv": d.Holdout, "true_factors.csv": d.factorTable(),
	}
	for name, t := range files {
		if err := writeTable(filepath.Join(dir, name), t); err != nil {
			return err
		}
	}
	oracle, err := d.Oracle(d.Sites, d.Holdout)
	if err != nil {
		return err
	}
	truth, err := json.Marshal(struct {
		Truth
		Oracle holdout.Scores `json:"oracle"`
	}{d.Truth, oracle})
	if err != nil {
		return err
	}
	if err := host.WriteBytes(filepath.Join(dir, "truth.json"), append(truth, '\n')); err != nil {
		return err
	}
	return writeConfig(dir, fmt.Sprintf(paperConfig, sites, seed, paperCRS, len(d.Phi)))
}

func (d *PaperData) factorTable() *dataset.Table {
	t := &dataset.Table{X: d.Sites.X, Y: d.Sites.Y}
	for k := range d.Phi {
		t.Names = append(t.Names, fmt.Sprint("w", k+1))
	}
	for _, w := range d.Factors[:t.Rows()] {
		for _, v := range w {
			t.Values = append(t.Values, float32(v))
		}
	}
	return t
}

func writeTable(path string, t *dataset.Table) error {
	header := slices.Concat([]string{"x", "y"}, t.CovariateNames, t.Names)
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for i := range t.Rows() {
			if err := w.Row(t.X[i], t.Y[i], t.CovariateRow(i), t.Row(i)); err != nil {
				return err
			}
		}
		return nil
	})
}

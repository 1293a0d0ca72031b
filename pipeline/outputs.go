package pipeline

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/vector"
)

// inputFiles returns the files that a configuration is read from, itself included. One that is absent cannot be lost.
func inputFiles(cfg *config.Config) []string {
	files, _ := survey.Files(cfg)
	return slices.Concat([]string{cfg.File}, files.LiDAR, files.Plots, files.Covariates, files.Mask)
}

// settleOutput returns where a result of predict or zonal goes, in a form that vector.Write takes. Before any work, it
// refuses a destination that would replace an input, of the configuration or of the command, or a part of the fit.
func settleOutput(p project, to string, kind features.ResultKind, commandInput string, carried ...string) (string, error) {
	if err := vector.CheckDestination(to); err != nil {
		return "", err
	}
	asked := features.ParseDestination(to)
	if slices.ContainsFunc(filesIn(p.out("fit"), "*"), func(file string) bool { return host.SameFile(file, asked.File) }) {
		return "", message.Inputf("%s: is part of the stored fit, and would be lost. Write to another file", asked.File)
	}
	if isResult(p, asked.File) {
		return "", message.Inputf("%s: is one of the run's own results, so each would replace the other. Write to another file",
			asked.File)
	}
	inputs := append(inputFiles(p.cfg), commandInput, withLayer(p.cfg.Map.Mask, p.cfg.Map.MaskLayer))
	for _, path := range p.cfg.LiDAR.Paths {
		inputs = append(inputs, withLayer(path, p.cfg.LiDAR.Layer))
	}
	if plots := p.cfg.Plots; plots != nil {
		inputs = append(inputs, withLayer(plots.Path, plots.Layer))
	}
	settled, err := asked.Settle(kind, carried, inputs...)
	switch {
	case err != nil:
		return "", err
	case table.IsText(settled.File):
		return settled.File, nil
	case settled.Adds():
		p.progress.Noticef("%s: the result goes into its layer or sheet %s, and any others are kept",
			settled.File, settled.Name())
	}
	return settled.String(), nil
}

// isResult reports whether a run writes a file of that path, or may do so later.
func isResult(p project, path string) bool {
	names := slices.Concat(folderResults, p.folder.Ledger().Names())
	if config.Matches("chain-*.csv", filepath.Base(path)) {
		names = append(names, drawsDir+filepath.Base(path))
	}
	return slices.ContainsFunc(names, func(name string) bool { return isSameName(path, p.out(name)) })
}

// isSameName reports whether two paths lead to one file, which need not exist yet. Some disks ignore a name's case.
func isSameName(a, b string) bool {
	return host.SameFile(a, b) ||
		strings.EqualFold(filepath.Base(a), filepath.Base(b)) && host.SameFile(filepath.Dir(a), filepath.Dir(b))
}

// withLayer returns a path that names its layer, if there is one to name.
func withLayer(path, layer string) string {
	file, inPath := host.SplitLayer(path)
	return features.Destination{File: file, Layer: cmp.Or(inPath, layer)}.String()
}

// filesIn returns the paths of the files in a folder whose names match any of some globs.
func filesIn(dir string, globs ...string) []string {
	var files []string
	entries, _ := os.ReadDir(dir) // what cannot be listed holds nothing to lose
	for _, e := range entries {
		if !e.IsDir() && slices.ContainsFunc(globs, func(glob string) bool { return config.Matches(glob, e.Name()) }) {
			files = append(files, filepath.Join(dir, e.Name()))
		}
	}
	return files
}

// folderResults are the results that lie in the output folder itself.
var folderResults = []string{
	parametersFile, imputedFile, summaryFile, maps.TotalsFile, validationFile, validationPlotsFile, validationMapsFile,
	scorecardFile, reportFile, heldOutFile,
}

// storedNames returns the variables and bands of the stored fit, if there is one.
func storedNames(folder store.Folder) []string {
	m, err := folder.Manifest()
	if err != nil {
		return nil
	}
	return slices.Concat(m.Variables(), m.Bands())
}

// checkOutputFolder refuses an output folder in which a result would replace an input, or clear it away as an earlier
// result. The names are those of the variables and bands, which may be mapped.
func checkOutputFolder(p project, names []string) error {
	globs := []string{"factor_[0-9]*_*.tif", filepath.Base(maps.ExtrapolationFile)}
	for _, stem := range table.FileNames(names) {
		if quantity, isChange := strings.CutSuffix(stem, dataset.ChangeOf("")); isChange {
			globs = append(globs, quantity+"_loss.tif")
		}
		for _, statistic := range store.Statistics {
			globs = append(globs, stem+"_"+statistic+".tif")
		}
		globs = append(globs, stem+"_above_*.tif", stem+"_dominant.tif")
	}
	results := slices.Concat(
		filesIn(p.out("."), folderResults...), filesIn(p.out(drawsDir), "chain-*.csv"), filesIn(p.out("maps"), globs...))
	for _, name := range p.folder.Ledger().Names() {
		results = append(results, p.out(name))
	}
	if len(results) == 0 {
		return nil
	}
	for _, file := range inputFiles(p.cfg) {
		info, err := os.Stat(file)
		if err == nil && slices.ContainsFunc(results, func(result string) bool {
			other, err := os.Lstat(result) // a result takes the place of a link, not of the file that it leads to
			return err == nil && (os.SameFile(info, other) || filepath.Clean(result) == filepath.Clean(file))
		}) {
			return message.Inputf("%s: is an input, and has the name of a result in the output folder, so it would be lost. "+
				"Move it elsewhere, or choose another folder with dir under [output]", file)
		}
	}
	return nil
}

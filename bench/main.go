// Command bench holds the measurements behind the manual's figures, and the checks that are too long for a test.
// It times sfmap against its peers on the same data in the same run, and prints the ratios. bench.mk has its usual uses.
//
//	go run ./bench [flags] PART,PART... [FILE...]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
)

// A bench holds the options and folders of one run, and the lines of its table so far.
type bench struct {
	sfmap, shared, scratch string
	kept                   string   // unless empty, the folder that keeps simulated forests
	python                 string   // with LightGBM
	flags                  []string // for every command on a configuration

	forests, iterations int
	studyData, lazPerf  string
	files               []string

	lines []string
}

// parts are the measurements that can be asked for by name.
var parts = map[string]func(*bench, context.Context) error{
	"lightgbm":     (*bench).againstLightGBM,
	"ranger":       (*bench).againstRanger,
	"wall-to-wall": (*bench).wallToWall,
	"scaling":      (*bench).scaling,
	"largest":      (*bench).largest,
	"estimates":    (*bench).estimates,
	"one-band":     (*bench).oneBand,
	"many-bands":   (*bench).manyBands,
	"kernels":      (*bench).kernels,
	"cores":        (*bench).secondCore,
	"convergence":  (*bench).convergence,
	"accuracy":     (*bench).accuracy,
	"study":        (*bench).study,
	"laz":          (*bench).laz,
	"mutate":       (*bench).mutate,
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.sfmap, "sfmap", "bin/sfmap", "the command to measure")
	flag.StringVar(&b.shared, "shared", "../shared", "the folder with data/ and peers/")
	flag.StringVar(&b.python, "python", "python3", "for lightgbm: an interpreter that has that package")
	flag.StringVar(&b.kept, "keep", "", "a `folder` that keeps the forests of scaling, largest and estimates for the next time")
	flag.IntVar(&b.forests, "forests", 3, "for accuracy: the number of new forests to simulate")
	flag.StringVar(&b.studyData, "data", "", "for study: a folder as `sfmap simulate paper` writes it; by default a new one")
	flag.IntVar(&b.iterations, "iterations", 1000, "for study: per chain after warm-up")
	flag.StringVar(&b.lazPerf, "laz-perf", "node_modules/laz-perf", "for laz: the `folder` of that npm package")
	flag.Func("set", "override a setting, as `key=value`, in every run", func(setting string) error {
		b.flags = append(b.flags, "--set", setting)
		return nil
	})
	flag.Parse()
	if flag.NArg() > 0 {
		b.files = flag.Args()[1:]
	}
	if err := b.run(context.Background(), strings.Split(flag.Arg(0), ",")); err != nil {
		log.Fatal(err)
	}
}

// run makes the named measurements. If one fails, as for want of its peer, it still prints the others.
func (b *bench) run(ctx context.Context, names []string) (err error) {
	for _, name := range names {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q: choose from %s", name, strings.Join(slices.Sorted(maps.Keys(parts)), ","))
		}
	}
	if b.scratch, err = os.MkdirTemp("", "sfmap-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	for _, name := range names {
		if failure := parts[name](b, ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", name, failure))
		}
	}
	if b.lines == nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, failure := fmt.Fprintln(table, "data\twork\tmeasured\tresult\ttarget\n"+strings.Join(b.lines, "\n"))
	return errors.Join(err, failure, table.Flush())
}

// add enters a line of the table, and shows it at once.
func (b *bench) add(w workload, format string, args ...any) {
	line := w.name + "\t" + fmt.Sprintf(format, args...)
	log.Println(line)
	b.lines = append(b.lines, line)
}

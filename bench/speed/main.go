// Command speed times sfmap against its peers, on the same data in the same run, and prints the ratios.
// It also finds how many draws the real data sets need to converge.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"text/tabwriter"
)

// A bench holds the folders of one run, and the lines of its table so far.
type bench struct {
	sfmap, shared, scratch string
	lines                  []string
}

// parts are the measurements that can be asked for by name.
var parts = map[string]func(*bench, context.Context) error{
	"run":         (*bench).wholeRun,
	"one-band":    (*bench).oneBand,
	"many-bands":  (*bench).manyBands,
	"kernels":     (*bench).kernels,
	"cores":       (*bench).secondCore,
	"convergence": (*bench).convergence,
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.sfmap, "sfmap", "bin/sfmap", "the command to time")
	flag.StringVar(&b.shared, "shared", "../shared", "the folder with data/ and peers/")
	names := flag.String("parts", "run,one-band,many-bands,kernels,cores", "what to measure; there is also convergence")
	flag.Parse()
	if err := b.run(context.Background(), strings.Split(*names, ",")); err != nil {
		log.Fatal(err)
	}
}

// run makes the named measurements. If one fails, as for want of its peer, it still prints the others.
func (b *bench) run(ctx context.Context, names []string) (err error) {
	for _, name := range names {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q: see -help", name)
		}
	}
	if b.scratch, err = os.MkdirTemp("", "sfmap-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	b.lines = []string{"data\twork\tmeasured\tresult\ttarget"}
	for _, name := range names {
		if failure := parts[name](b, ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", name, failure))
		}
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, failure := fmt.Fprintln(table, strings.Join(b.lines, "\n"))
	return errors.Join(err, failure, table.Flush())
}

// add enters a line of the table, and shows it at once.
func (b *bench) add(w workload, format string, args ...any) {
	line := w.name + "\t" + fmt.Sprintf(format, args...)
	log.Println(line)
	b.lines = append(b.lines, line)
}

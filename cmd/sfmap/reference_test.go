package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

var update = flag.Bool("update", false, "write anew what the tests that run compare against")

const referenceHeading = "## Reference\n"

// commonFlags are described once, above the reference.
var commonFlags = []string{"out", "set", "fresh", "checkpoint", "threads", "quiet", "progress"}

func reference(prefix string, all []*cli.Command) string {
	var text strings.Builder
	for _, cmd := range all {
		if cmd.Hidden {
			continue
		}
		if len(cmd.Subcommands) > 0 {
			text.WriteString(reference(prefix+cmd.Name+" ", cmd.Subcommands))
			continue
		}
		fmt.Fprintf(&text, "\n### `%s`\n\n%s.\n", strings.TrimSpace(prefix+cmd.Name+" "+cmd.ArgsUsage), sentence(cmd.Usage))
		head := "\n| flag | effect |\n|---|---|\n"
		for _, f := range cmd.Flags {
			if !slices.Contains(commonFlags, f.Names()[0]) {
				form, effect, _ := strings.Cut(f.String(), "\t")
				form, _, _ = strings.Cut(form, " [")
				fmt.Fprintf(&text, "%s| `%s` | %s |\n", head, form, sentence(effect))
				head = ""
			}
		}
	}
	return text.String()
}

func sentence(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	const page = "../../docs/commands.md"
	data, err := os.ReadFile(page)
	check(t, err)
	prose, got, _ := strings.Cut(string(data), referenceHeading)
	want := reference("sfmap ", newApp(&session{}).Commands)
	if *update {
		check(t, os.WriteFile(page, []byte(prose+referenceHeading+want), 0o666))
	} else if got != want {
		t.Error("docs/commands.md is out of date: go test ./cmd/sfmap -run CommandReference -update")
	}
	for _, name := range commonFlags {
		if !strings.Contains(prose, "| `--"+name) || !slices.Contains(flagNames(newApp(&session{}).Command("run")), name) {
			t.Errorf("--%s is not both described and taken", name)
		}
	}
}

func TestFlagsMayStandAnywhere(t *testing.T) {
	for line, want := range map[string]string{
		"run a --out b --fresh":             "run --out=b --fresh -- a",
		"--threads 2 -q step tiles a":       "step tiles --threads=2 -q -- a",
		"run --set a.b=-1 --out --x -- -a":  "run --set=a.b=-1 --out=--x -- -a",
		"waveforms a --to b c --cell=5 run": "waveforms --to=b --cell=5 -- a c run",
		"help simulate forest":              "simulate forest --help",
		"run a --nonsense -h":               "run --help",
	} {
		got, err := flagsFirst(newApp(&session{}), strings.Fields("sfmap "+line))
		if err != nil || strings.Join(got[1:], " ") != want {
			t.Errorf("%s: got %q, %v; want %s", line, got, err, want)
		}
	}
}

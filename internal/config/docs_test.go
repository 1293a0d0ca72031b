package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func reference(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestReferenceHasEveryKeyAndItsDefault(t *testing.T) {
	dir, documented := t.TempDir(), []string{}
	for _, row := range regexp.MustCompile("(?m)^\\| (`[a-z]+\\.[^|]*) \\| ([^|]*) \\|").FindAllStringSubmatch(reference(t), -1) {
		for key := range strings.SplitSeq(strings.ReplaceAll(row[1], "`", ""), ", ") {
			documented = append(documented, key)
			if value, ok := strings.CutPrefix(row[2], "`"); ok {
				equal(t, load(t, dir, withPlots, key+"="+strings.TrimSuffix(value, "`")), load(t, dir, withPlots))
			}
		}
	}
	equal(t, slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(Keys())))
}

func TestReferenceExamplesLoad(t *testing.T) {
	files := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(reference(t), -1)
	flags := regexp.MustCompile("(?m)^\\| `--set ([^`]*)`").FindAllStringSubmatch(reference(t), -1)
	if len(files) == 0 || len(flags) == 0 {
		t.Fatal("found no examples")
	}
	for _, file := range files {
		for _, flag := range flags {
			load(t, t.TempDir(), file[1], flag[1])
		}
	}
	if _, err := Load("../../examples/bcef/bcef.toml", nil); err != nil {
		t.Error(err)
	}
}

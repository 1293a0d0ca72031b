package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestALimitOnTheAddressSpaceGivesMapsOrOneLine(t *testing.T) {
	t.Parallel()
	skipIfShort(t) // nor does the race detector fit
	w := newSparseWorkspace(t)
	under := func(kibibytes int) *process {
		return w.start("run sfmap.toml --quiet --fresh --threads 2"+short,
			"sh", "-c", fmt.Sprintf(`ulimit -v %d && exec "$@"`, kibibytes), "sh")
	}
	w.expect(under(2_000_000), 0)
	for limit := 1_200_000; limit <= 1_500_000; limit += 50_000 {
		p := under(limit)
		if p.status() != 0 && (p.status() != 2 || strings.Count(p.stderr.String(), "\n") != 1) {
			t.Errorf("under %d KiB: status %d\n%s", limit, p.status(), &p.stderr)
		}
	}
}

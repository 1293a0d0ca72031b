package survey

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheDesignFollowsThePlotsIntoTheirOrder(t *testing.T) {
	f := newForest(t)
	text := "x;y;AGB;TD;w;zone;tract\n"
	for i := range plotCount {
		x, y, agb, td := plotRow(i)
		text += fmt.Sprintf("%.0f;%.0f;%g;%g;%g,5;%s;%d\n", x, y, agb, td, agb, []string{"a", "B"}[i/6], i%6/2)
	}
	f.Write("plots.csv", text)
	keys := set("plots.weight=w", "plots.strata=zone", "plots.cluster=tract")
	s := f.load(keys...)
	index := func(row int) int { return int((s.Plots.X[row] - west) / 19) }
	for a, weight := range s.Design.Weights {
		f.equal(weight, float64(s.Plots.Row(a)[0])+0.5)
		for b := range plotCount {
			f.equal(s.Design.Strata[a] == s.Design.Strata[b], index(a)/6 == index(b)/6)
			f.equal(s.Design.Clusters[a] == s.Design.Clusters[b], index(a)/2 == index(b)/2)
		}
	}
	f.equal(len(s.Design.Weights), plotCount)
	f.refused(set("plots.strata=region"), "Correct strata under [plots]")
	f.Write("plots.csv", strings.Replace(text, ";50,5;a;0", ";0;a;", 1))
	f.refused(keys, "w is no number above 0 in line 2", "tract is empty in line 2")
}

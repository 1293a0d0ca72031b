package store

import (
	"os"
	"reflect"
	"strings"
	"testing"
)

func TestEveryKeyOfTheSummaryIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/outputs.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range []any{Summary{}, Seconds{}, Layer{}, Input{}, Totals{}, Total{}, Accuracy{}, Extrapolation{}} {
		for _, field := range reflect.VisibleFields(reflect.TypeOf(kind)) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); !strings.Contains(string(page), "`"+key+"`") {
				t.Errorf("docs/outputs.md lacks %s", key)
			}
		}
	}
}

func TestStripsAreFewByTheDistanceBetweenThem(t *testing.T) {
	const width = 4000 // metres
	for strips, want := range map[float64]bool{1: true, 3: true, 8: false} {
		s := Summary{Totals: &Totals{Hectares: width * width / 1e4}}
		s.Accuracy = map[string]Accuracy{"AGB": {MeanDistance: Number(width / strips / 4)}}
		if s.FewStrips() != want {
			t.Errorf("%v strips are few: %v", strips, !want)
		}
	}
}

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

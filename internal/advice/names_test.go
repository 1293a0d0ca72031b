package advice

import "testing"

func TestUsualUnits(t *testing.T) {
	for name, want := range map[string]string{
		"DBH": "cm", "mean_height": "m", "Total_BA": "m2/ha", "AGB (dry)": "Mg/ha", "TD": "stems/ha", "damage": "",
	} {
		if got := UsualUnits(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

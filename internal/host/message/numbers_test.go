package message

import (
	"slices"
	"testing"
)

func TestNumbersAreWrittenForPeople(t *testing.T) {
	got := []string{
		Thousands(0), Thousands(999), Thousands(1234567), Bytes(1536), Bytes(300 << 20), Duration(95), Duration(9000),
	}
	if want := []string{"0", "999", "1,234,567", "1.5 KiB", "300 MiB", "95 s", "2.5 h"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

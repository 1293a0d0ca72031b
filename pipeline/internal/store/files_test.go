package store

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/host/message"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The check value of CRC-32C, as RFC 3720's polynomial gives it.
func TestSumIsCRC32C(t *testing.T) {
	if got := Sum(Sum(0, []byte("1234")), []byte("56789")); got != 0xE3069283 {
		t.Errorf("got %08x", got)
	}
}

// everyDamage cuts the file at every length and flips a bit in every byte. Each read must fail or give want.
func everyDamage(t *testing.T, path string, want any, read func() (any, error)) {
	t.Helper()
	if got, err := read(); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("the whole file reads as %v, %v; want %v", got, err, want)
	}
	whole, err := os.ReadFile(path)
	must(t, err)
	for i := range whole {
		flipped := slices.Clone(whole)
		flipped[i] ^= 1 << (i % 8)
		for _, data := range [][]byte{whole[:i], flipped} {
			must(t, os.WriteFile(path, data, 0o600))
			got, err := read()
			if err == nil && !reflect.DeepEqual(got, want) {
				t.Fatalf("damage at byte %d was read as %v", i, got)
			}
			if err != nil && !strings.Contains(err.Error(), path) {
				t.Fatalf("damage at byte %d: %q does not name the file", i, err)
			}
		}
	}
}

func TestDamagedRecordIsNeverRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "record.json")
	want := map[string]float64{"a <b>": 0.1, "é": 1e-300}
	must(t, WriteRecord(path, want))
	everyDamage(t, path, want, func() (any, error) {
		var got map[string]float64
		err := ReadRecord(path, &got)
		return got, err
	})
}

func TestDamagedBlockIsNeverRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "blocks.bin")
	want := [][]float32{{1, 2, 3}, {}, {-4.5}}
	_, err := WriteBlocks(path, Bytes(want[0]), Bytes(want[1]), Bytes(want[2]))
	must(t, err)
	everyDamage(t, path, want, func() (any, error) {
		b, err := OpenBlocks(path)
		got := make([][]float32, len(want))
		for i := 0; err == nil && i < len(got); i++ {
			got[i], err = ReadBlock[float32](b, i)
		}
		return got, err
	})
}

func appendRows(t *testing.T, path string, from Extent, rows ...[]float32) Extent {
	t.Helper()
	a, err := Append(path, from)
	must(t, err)
	defer a.Close()
	for _, row := range rows {
		must(t, a.Add(row))
	}
	e, err := a.Sync()
	must(t, err)
	return e
}

func TestSeriesGoesOnFromItsExtent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.bin")
	want := [][]float32{{1, 2}, {3, 4}, {5, 6}}
	saved := appendRows(t, path, Extent{}, want[0])
	appendRows(t, path, saved, []float32{9, 9}) // written, but never in a checkpoint
	all := appendRows(t, path, saved, want[1:]...)
	if all != ExtentOf(want) {
		t.Errorf("extent %v, want %v", all, ExtentOf(want))
	}
	c, err := OpenCursor(path, all, 2)
	must(t, err)
	defer c.Close()
	if row, err := c.Next(); err != nil || !slices.Equal(row, want[2]) {
		t.Errorf("row 2 is %v, %v", row, err)
	}
	if _, err := c.Next(); !errors.Is(err, ErrDamaged) {
		t.Errorf("past the end: %v", err)
	}
	everyDamage(t, path, want, func() (any, error) {
		rows, err := ReadSeries(path, all)
		if (err == nil) != (VerifySeries(path, all) == nil) {
			t.Errorf("VerifySeries disagrees with %v", err)
		}
		return rows, err
	})
}

func TestNewerFormatIsRefusedRatherThanTakenForDamage(t *testing.T) {
	path := filepath.Join(t.TempDir(), "record.json")
	must(t, os.WriteFile(path, []byte(`{"format": 999}`), 0o600))
	if err := ReadRecord(path, new(any)); !message.IsInput(err) || Lost(err) {
		t.Errorf("got %v", err)
	}
}

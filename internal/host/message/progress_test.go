package message

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestJSONPercentCoversTheWholeCommand(t *testing.T) {
	var out bytes.Buffer
	c := NewConsole(&out, JSON, false)
	work := func(r Reporter, name string, done int) {
		task := r.Start(name, 10)
		task.Add(done)
		task.Done()
	}
	c.Until(20)
	work(c, "a", 10)
	inner := Within(c, 20, 60)
	inner.Until(50)
	work(inner, "b", 10)
	c.Until(10)
	work(c, "c", 10)
	c.Until(80)
	work(c, "d", 5)
	c.Close(nil)

	last := map[string]float64{}
	for line := range strings.Lines(out.String()) {
		var e struct {
			Task    string
			Percent float64
		}
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatal(err)
		}
		last[e.Task] = e.Percent
	}
	got := []float64{last["a"], last["b"], last["c"], last["d"], last["done"]}
	if want := []float64{20, 40, 40, 60, 100}; !slices.Equal(got, want) {
		t.Errorf("percentages %v, want %v", got, want)
	}
}

func TestQuietKeepsWarningsAndErrorsAsPlainText(t *testing.T) {
	var out bytes.Buffer
	c := NewConsole(&out, Bars, true)
	c.Start("task", 1).Done()
	c.Noticef("fine")
	c.Warnf("band \x1b[2J")
	c.Close(errors.New("failed"))
	if want := "warning: band \uFFFD[2J\nerror: failed\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestBarsEndWithTheirLastCountAndLoseNoMessage(t *testing.T) {
	var out bytes.Buffer
	c := NewConsole(&out, Bars, false)
	task := c.Start("stage 1", 2000)
	c.mu.Lock()
	c.show(c.running[0], false)
	c.mu.Unlock()
	c.Warnf("mind this")
	task.Add(1500)
	c.Close(nil)
	for _, want := range []string{"stage 1", "1,500 of 2,000", "warning: mind this"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q lacks %q", out.String(), want)
		}
	}
}

func TestTimeLeftIgnoresWorkOfAnEarlierRun(t *testing.T) {
	resumed := &task{began: time.Now().Add(-time.Hour)}
	resumed.SetTotal(100)
	resumed.Skip(70)
	resumed.Add(10)
	if left := resumed.snapshot(false).left.Round(time.Hour); left != 2*time.Hour {
		t.Errorf("%v left, want 2h", left)
	}
}

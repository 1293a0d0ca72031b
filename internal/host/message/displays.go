package message

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// A failure to show progress must not end the work, so the displays ignore write errors.

func writeMessage(w io.Writer, event, text string) {
	if event != "notice" {
		text = event + ": " + text
	}
	_, _ = fmt.Fprintln(w, Printable(text))
}

type lines struct {
	w     io.Writer
	shown map[*task]time.Duration
}

// progress writes more rarely as a task ages, so that a day's log stays short.
func (l *lines) progress(t *task, s snapshot) {
	if pause := min(5*time.Second+s.elapsed/10, 10*time.Minute); !s.ended && s.elapsed-l.shown[t] < pause {
		return
	}
	l.shown[t] = s.elapsed
	_, _ = fmt.Fprintf(l.w, "%s: %s\n", Printable(t.name), s.caption())
}

func (l *lines) message(event, text string) { writeMessage(l.w, event, text) }
func (l *lines) close()                     {}

type jsonLines struct{ *json.Encoder }

func newJSON(w io.Writer) *jsonLines {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	return &jsonLines{e}
}

func (j *jsonLines) progress(t *task, s snapshot) {
	event := map[string]any{
		"event": "progress", "task": t.name, "done": s.done, "total": s.total,
		"percent": math.Round(s.percent*10) / 10,
	}
	if s.left >= 0 {
		event["seconds_left"] = math.Round(s.left.Seconds()*10) / 10
	}
	_ = j.Encode(event)
}

func (j *jsonLines) message(event, text string) {
	_ = j.Encode(map[string]string{"event": event, "message": text})
}

func (j *jsonLines) close() {}

// bars holds the terminal only while a task runs, so that results on standard output are not drawn over.
type bars struct {
	w       io.Writer
	screen  *mpb.Progress
	running map[*task]*bar
}

type bar struct {
	*mpb.Bar
	caption atomic.Value
}

// barSteps is a bar's own scale, on which a task's total may change freely.
const barSteps = 1000

func (b *bars) progress(t *task, s snapshot) {
	if b.screen == nil {
		b.screen = mpb.New(mpb.WithOutput(b.w), mpb.WithWidth(100), mpb.WithAutoRefresh())
		b.running = map[*task]*bar{}
	}
	caption := " " + s.caption()
	one := b.running[t]
	if one == nil {
		one = &bar{}
		one.caption.Store(caption)
		one.Bar = b.screen.AddBar(0, mpb.BarWidth(20),
			mpb.PrependDecorators(decor.Name(Printable(t.name), decor.WC{W: 16, C: decor.DindentRight})),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return fmt.Sprint(one.caption.Load()) })))
		one.SetTotal(barSteps, false)
		b.running[t] = one
	}
	one.caption.Store(caption)
	one.SetCurrent(int64(s.fraction() * barSteps))
	if s.ended {
		one.Abort(false)
		if delete(b.running, t); len(b.running) == 0 {
			b.close()
		}
	}
}

func (b *bars) message(event, text string) {
	if b.screen != nil {
		writeMessage(b.screen, event, text)
	} else {
		writeMessage(b.w, event, text)
	}
}

func (b *bars) close() {
	if b.screen != nil {
		b.screen.Wait()
		b.screen = nil
	}
}

package message

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
)

// A Style is a way of showing progress.
type Style int

// The styles.
const (
	Lines Style = iota // a plain line now and then, for logs
	Bars               // for a terminal
	JSON               // an object per line, for programs
)

// A display renders what a Console has to say. The Console serialises the calls.
type display interface {
	progress(t *task, s snapshot)
	message(event, text string)
	close()
}

// A Console is the Reporter of a command.
type Console struct {
	mu      sync.Mutex
	display display
	quiet   bool
	running []*task
	warned  sync.Map // the texts of the warnings so far
	percent float64  // of the whole command; never falls
	until   float64
	stop    chan struct{}
}

// NewConsole reports to w until Close. A quiet one shows only warnings and errors.
func NewConsole(w io.Writer, style Style, quiet bool) *Console {
	switch {
	case style == JSON:
		return newConsole(newJSON(w), quiet)
	case style == Bars && !quiet:
		return newConsole(&bars{w: w}, quiet)
	default:
		return newConsole(&lines{w: w, shown: map[*task]time.Duration{}}, quiet)
	}
}

func newConsole(d display, quiet bool) *Console {
	c := &Console{display: d, quiet: quiet, until: 100, stop: make(chan struct{})}
	go c.refresh()
	return c
}

func (c *Console) refresh() {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-c.stop:
			return
		case <-ticker.C:
			c.mu.Lock()
			for _, t := range c.running {
				c.show(t, false)
			}
			c.mu.Unlock()
		}
	}
}

func (c *Console) show(t *task, ended bool) {
	s := t.snapshot(ended)
	c.percent = max(c.percent, t.from+(c.until-t.from)*s.fraction())
	s.percent = c.percent
	if !c.quiet && s.elapsed >= t.hidden {
		c.display.progress(t, s)
	}
}

// Start implements Reporter.
func (c *Console) Start(name string, total int) Task { return c.start(name, total, 0) }

// StartMinor implements Reporter.
func (c *Console) StartMinor(name string, total int) Task { return c.start(name, total, 2*time.Second) }

func (c *Console) start(name string, total int, hidden time.Duration) Task {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := &task{console: c, name: Redact(name), began: time.Now(), hidden: hidden, from: c.percent}
	t.SetTotal(total)
	c.running = append(c.running, t)
	return t
}

func (c *Console) end(t *task) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.running, t); i >= 0 {
		c.running = slices.Delete(c.running, i, i+1)
		c.show(t, true)
	}
}

// Until implements Reporter.
func (c *Console) Until(percent float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.until = min(percent, 100)
}

// Noticef implements Reporter.
func (c *Console) Noticef(format string, args ...any) {
	if !c.quiet {
		c.say("notice", fmt.Sprintf(format, args...))
	}
}

// Warnf implements Reporter. It shows each warning once, however many steps give it.
func (c *Console) Warnf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if _, shown := c.warned.LoadOrStore(text, true); !shown {
		c.say("warning", text)
	}
}

// Output tells a program that reads the JSON style where the results go.
func (c *Console) Output(dir string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if j, ok := c.display.(*jsonLines); ok {
		_ = j.Encode(map[string]string{"event": "output", "dir": dir})
	}
}

// InUse asks for a file to be closed in another program. One that reads the JSON style may do that by itself.
func (c *Console) InUse(path string, patience time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if j, ok := c.display.(*jsonLines); ok {
		_ = j.Encode(map[string]string{"event": "in_use", "file": path})
		return
	}
	c.display.message("warning", fmt.Sprintf("%s is open in another program. Close it there within %s, so that it can be "+
		"replaced",
		path, Duration(patience.Seconds())))
}

func (c *Console) say(event, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.display.message(event, Redact(text))
}

// Close ends the running tasks, and reports the command's outcome, which is nil for success.
func (c *Console) Close(outcome error) {
	close(c.stop)
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.running {
		c.show(t, true)
	}
	c.running = nil
	if outcome != nil {
		c.display.message("error", Redact(outcome.Error()))
	} else if c.readByProgram() && !c.quiet {
		c.display.progress(&task{name: "done"}, snapshot{done: 1, total: 1, percent: 100, ended: true})
	}
	c.display.close()
}

// readByProgram reports whether the display's reader is a program, which is told of the end too.
func (c *Console) readByProgram() bool {
	switch c.display.(type) {
	case *jsonLines, observer:
		return true
	}
	return false
}

// Printable replaces the control characters with which a name from a user's file could drive a terminal, and hides
// credentials.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, Redact(text))
}

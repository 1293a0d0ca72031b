package message

import "context"

// An Event is a notice, a warning, or else news of a task.
type Event struct {
	Notice, Warning string

	Task        string
	Done, Total int
	Percent     float64 // of the whole command
}

// NewObserver returns a Console that shows nothing, and calls observe instead, one call at a time, until Close.
func NewObserver(observe func(Event)) *Console { return newConsole(observer(observe), false) }

type observer func(Event)

func (o observer) progress(t *task, s snapshot) {
	o(Event{Task: t.name, Done: int(s.done), Total: int(s.total), Percent: s.percent})
}

// message passes over the final error, which the caller has in hand.
func (o observer) message(event, text string) {
	switch event {
	case "notice":
		o(Event{Notice: text})
	case "warning":
		o(Event{Warning: text})
	}
}

func (observer) close() {}

type contextKey struct{}

// NewContext returns a context that carries the command's console into the public packages, whose signatures cannot name it.
func NewContext(ctx context.Context, c *Console) context.Context {
	return context.WithValue(ctx, contextKey{}, c)
}

// FromContext returns the console that NewContext put in a context, or nil.
func FromContext(ctx context.Context) *Console {
	c, _ := ctx.Value(contextKey{}).(*Console)
	return c
}

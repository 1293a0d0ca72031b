package message

// A Reporter is handed to long jobs. Its methods are safe for concurrent use.
type Reporter interface {
	// Start begins a task of total steps.
	Start(name string, total int) Task
	// StartMinor begins a task that is shown only if it lasts.
	StartMinor(name string, total int) Task
	// Until says that the running tasks, and those to come, bring the whole command to this percentage.
	// Without it they bring it to 100.
	Until(percent float64)
	// Noticef tells of something that needs no action.
	Noticef(format string, args ...any)
	// Warnf tells of something that may make the results wrong, and what to do about it.
	Warnf(format string, args ...any)
}

// A Task is one countable piece of work. Its methods are cheap and safe for concurrent use.
type Task interface {
	// Add counts n steps as done.
	Add(n int)
	// Skip counts n steps that an earlier run did, which say nothing about the time left.
	Skip(n int)
	// SetTotal revises the number of steps.
	SetTotal(total int)
	// SetLeast is SetTotal for a task that may turn out to need more.
	SetLeast(total int)
	// Done ends the task, however far it came. Further calls do nothing.
	Done()
}

// Discard is a Reporter that shows nothing.
var Discard Reporter = discard{}

type discard struct{}

func (d discard) Start(string, int) Task      { return d }
func (d discard) StartMinor(string, int) Task { return d }
func (discard) Until(float64)                 {}
func (discard) Noticef(string, ...any)        {}
func (discard) Warnf(string, ...any)          {}
func (discard) Add(int)                       {}
func (discard) Skip(int)                      {}
func (discard) SetTotal(int)                  {}
func (discard) SetLeast(int)                  {}
func (discard) Done()                         {}

// Within returns a Reporter whose percentages 0 to 100 are from to to of r's.
func Within(r Reporter, from, to float64) Reporter {
	r.Until(to)
	return within{r, from, to}
}

type within struct {
	Reporter
	from, to float64
}

func (w within) Until(percent float64) {
	w.Reporter.Until(w.from + (w.to-w.from)*percent/100)
}

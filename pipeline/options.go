package pipeline

import (
	"time"

	"sfmap/internal/host/message"
)

// Options are what the command's common flags set. The zero value is ready to use.
type Options struct {
	Out        string        // the output folder, in place of the configuration's
	Set        []string      // settings that override the file's, each as "section.key=value"
	Threads    int           // the most cores to use; zero means all. The results do not depend on it
	Fresh      bool          // fit anew, and reuse nothing that is stored
	Checkpoint time.Duration // between a chain's checkpoints; zero means 30 seconds

	// Progress, unless nil, is told how the work goes. The calls come one at a time, and the work waits for them.
	Progress func(Event)
}

// An Event is a notice, a warning, or else news of a task.
type Event struct {
	Notice  string // something that needs no action
	Warning string // something that may make the results wrong, and what to do about it

	Task        string  // such as "stage 1" or "map"; the last, on success, is "done"
	Done, Total int     // the task's steps. The total may grow, since chains run until they have converged
	Percent     float64 // of the whole call; it never falls
}

// observer returns a console that hands all that it is told to the options' Progress.
func (o Options) observer() *message.Console {
	return message.NewObserver(func(e message.Event) {
		if o.Progress != nil {
			o.Progress(Event(e))
		}
	})
}

package message

import (
	"fmt"
	"runtime/debug"
)

// Recover, when deferred, turns a panic into an error that asks for a bug report.
func Recover(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("sfmap has a bug; please report it with this text: %v\n%s", r, debug.Stack())
	}
}

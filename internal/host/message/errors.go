// Package message holds what the user is told: errors about the input, notices, warnings, numbers in words, and how
// far a long job has come, as bars, plain lines or JSON.
package message

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Error() string { return Redact(e.error.Error()) }
func (e inputError) Unwrap() error { return e.error }

// Inputf formats an error about bad usage or input. Its text names the file, the cause and the way out.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err, or any error that it wraps or joins, came from Inputf.
func IsInput(err error) bool {
	return errors.As(err, &inputError{})
}

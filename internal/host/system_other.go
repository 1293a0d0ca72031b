//go:build !linux && !windows

package host

import "math"

// memoryLimit is infinite: macOS enforces no limit on one process's memory.
func memoryLimit() float64 { return math.Inf(1) }

package observations

import (
	"sync"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

var memory = sync.OnceValue(host.Memory)

// CheckSize refuses more records than the model takes, or than the machine can hold.
// Readers call it as they go, so that they stop before memory runs out. Records that are not held have no columns.
func CheckSize(path string, rows, columns int) error {
	const advice = "Use a smaller area, larger cells or fewer bands; if most cells are empty, give the raster a no-data value"
	if rows > dataset.MaxSites {
		return message.Inputf("%s: holds at least %d sites, and the limit is %d. %s", path, rows, dataset.MaxSites, advice)
	}
	// The model makes a copy of its own while this one is still held.
	if need := 2 * float64(rows) * float64(4*columns+24); columns > 0 && need > memory() {
		return message.Inputf("%s: its first %d sites alone need %.1f GiB of memory, and there are %.1f GiB. %s",
			path, rows, need/(1<<30), memory()/(1<<30), advice)
	}
	return nil
}

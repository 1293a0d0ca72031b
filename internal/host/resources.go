package host

import (
	"math"
	"os"
	"path/filepath"

	"github.com/shirou/gopsutil/v4/disk"
	"github.com/shirou/gopsutil/v4/mem"
)

// Memory returns the bytes of memory that the process can have: the machine's, or a lower limit that has been set for
// it. It is +Inf where the system does not say.
func Memory() float64 {
	machine, err := mem.VirtualMemory()
	if err != nil || machine.Total == 0 {
		return memoryLimit()
	}
	return min(float64(machine.Total), memoryLimit())
}

// FreeDisk returns the bytes that can be written in dir, which need not exist yet. It is +Inf where the system
// does not say.
func FreeDisk(dir string) float64 {
	for !exists(dir) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
	}
	usage, err := disk.Usage(dir + string(filepath.Separator)) // Windows knows a network share only with it
	if err != nil || usage.Total == 0 {
		return math.Inf(1)
	}
	return float64(usage.Free)
}

// DiskUsed returns the bytes that the files in and below dir hold.
func DiskUsed(dir string) (bytes float64) {
	_ = filepath.Walk(dir, func(_ string, info os.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() {
			bytes += float64(info.Size())
		}
		return nil
	})
	return bytes
}

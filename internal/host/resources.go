package host

import (
	"math"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Memory returns the bytes of memory that the process can have: the machine's, or its control group's limit, as
// under Slurm and in containers. It is +Inf where the system does not say.
func Memory() float64 { return memoryUnder("/") }

func memoryUnder(root string) float64 {
	limit := math.Inf(1)
	for line := range strings.Lines(read(root, "proc/meminfo")) {
		if size, ok := strings.CutPrefix(line, "MemTotal:"); ok {
			limit = 1024 * number(strings.TrimSuffix(strings.TrimSpace(size), "kB"))
		}
	}
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		// A group is bound by those above it. Versions 2 and 1 name the file differently.
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			limit = min(limit, number(read(root, "sys/fs/cgroup", group, "memory.max")),
				number(read(root, "sys/fs/cgroup/memory", group, "memory.limit_in_bytes")))
			if group == "/" {
				break
			}
		}
	}
	return limit
}

func read(parts ...string) string {
	data, _ := os.ReadFile(filepath.Join(parts...))
	return string(data)
}

func number(text string) float64 {
	n, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		return math.Inf(1)
	}
	return n
}

// FreeDisk returns the bytes that can be written in dir, which need not exist yet. It is +Inf where the system
// does not say.
func FreeDisk(dir string) float64 {
	var s unix.Statfs_t
	for unix.Statfs(dir, &s) != nil && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
	}
	if s.Blocks == 0 {
		return math.Inf(1)
	}
	return float64(s.Bavail) * float64(s.Bsize)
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

// ProcessorSeconds returns the processor time that this process has used, on all its threads.
func ProcessorSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for other arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

package host

import (
	"math"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func memoryLimit() float64 { return min(groupLimit("/"), addressRoom()) }

// groupLimit returns the memory that the process's control group allows, as under Slurm and in containers.
func groupLimit(root string) float64 {
	limit := math.Inf(1)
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

// AddressLimit returns the bytes of address space that `ulimit -v` allows, or +Inf.
func AddressLimit() float64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur == unix.RLIM_INFINITY {
		return math.Inf(1)
	}
	return float64(limit.Cur)
}

// addressRoom returns the memory that fits in the address limit, beside what is reserved and holds nothing. Go's
// runtime and GDAL's libraries reserve about 1.4 GiB.
func addressRoom() float64 {
	pages := strings.Fields(read("/proc/self/statm")) // in all, and resident
	if len(pages) < 2 {
		return AddressLimit()
	}
	return max(0, AddressLimit()-(number(pages[0])-number(pages[1]))*float64(os.Getpagesize()))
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

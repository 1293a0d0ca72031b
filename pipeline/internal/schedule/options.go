package schedule

import (
	"os"
	"slices"
	"strings"

	"sfmap/internal/host/message"
)

// Slurm's commands take defaults from the environment, and users set them for other work. These would break a plan, so
// its commands do not see them. All the others, such as SBATCH_ACCOUNT and SBATCH_PARTITION, apply as usual.
var (
	sbatchVariables = []string{
		"SBATCH_ARRAY_INX",    // makes an array of every job
		"SBATCH_WAIT",         // holds the submission until each job has ended
		"SBATCH_ERROR",        // takes the errors out of the logs that the status quotes
		"SBATCH_CPUS_PER_GPU", // cannot stand beside --cpus-per-task
		// The command line always gives the memory, and two of these cannot stand together.
		"SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU",
	}
	// These narrow the jobs that scancel ends, or change how it ends them.
	scancelVariables = []string{
		"SCANCEL_ACCOUNT", "SCANCEL_BATCH", "SCANCEL_FULL", "SCANCEL_INTERACTIVE", "SCANCEL_NAME", "SCANCEL_PARTITION",
		"SCANCEL_QOS", "SCANCEL_STATE", "SCANCEL_USER", "SCANCEL_WCKEY",
	}
)

// environment returns that of one of Slurm's commands. Every SQUEUE_ variable filters or reshapes squeue's list.
func environment(command string) []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		switch command {
		case "sbatch":
			return slices.Contains(sbatchVariables, name)
		case "scancel":
			return slices.Contains(scancelVariables, name)
		default:
			return strings.HasPrefix(name, "SQUEUE_")
		}
	})
}

// isOption reports whether an option of sbatch's is the named long one. sbatch takes any abbreviation that is not
// ambiguous, of which the shortest has so many characters.
func isOption(option, long string, shortest int) bool {
	name, _, _ := strings.Cut(option, "=")
	return len(name) >= shortest && strings.HasPrefix(long, name)
}

// CheckOptions refuses the user's options for sbatch where they are malformed, or no plan could run with them.
func CheckOptions(options []string) error {
	for _, option := range options {
		why := ""
		switch {
		case len(option) < 2 || option[0] != '-':
			why = "give one option with its value, such as --sbatch=--qos=long"
		case isOption(option, "--array", len("--ar")) || strings.HasPrefix(option, "-a"):
			why = "sfmap lays out its own arrays. Use --max-tasks or --tile-tasks"
		case isOption(option, "--test-only", len("--te")):
			why = "each job waits for the one before, which must exist. Use --dry-run to see the jobs"
		case isOption(option, "--quiet", len("--qu")) || option == "-Q":
			why = "sfmap needs the job numbers that sbatch prints. Leave it out"
		case isOption(option, "--wrap", len("--wr")):
			why = "sfmap writes its own scripts. Leave it out"
		}
		if why != "" {
			return message.Inputf("--sbatch %q: %s", option, why)
		}
	}
	return nil
}

// memoryPerResource reports whether the user asks for memory by the core or by the GPU, which sbatch refuses to take
// beside --mem.
func (p *Plan) memoryPerResource() bool {
	return slices.ContainsFunc(p.Options, func(option string) bool {
		const shortest = len("--mem-per-c")
		return isOption(option, "--mem-per-cpu", shortest) || isOption(option, "--mem-per-gpu", shortest)
	})
}

// Package schedule works out the memory, disk and time that a run will need, and sends its steps to Slurm as a
// sequence of jobs, each waiting for the one before. docs/performance.md compares the estimates with measurements.
package schedule

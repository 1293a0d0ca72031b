// Package fitting runs the chains of both stages until they have converged. It is the only loop that does so: the
// library hands it a Storage in memory, and the command one on disk, from which it carries on after an interruption.
//
// The chains advance in rounds, all to the same length, and convergence is judged only at the end of a round. Where
// they stop therefore depends on the draws alone, and not on threads, interruptions or the machines that ran them.
//
// Stage 2 follows stage 1: each of its draws is made from the same draw of stage 1, of which only the factors at the
// plots are stored. When the plots change, those are of no use, and stage 2 cycles through the stored fields instead.
package fitting

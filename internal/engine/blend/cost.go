package blend

import "math"

// ShareOfStep1 is what Inputs.Progress is told when step 1 has been learned.
const ShareOfStep1 = 0.25

// Step2Cost returns about how the time to learn step 2 from so many sites compares with that from others. It grows
// as their root, since few sites get more trees and many get no more trials, and stops at the most that are learned from.
func Step2Cost(sites, others int) float64 {
	return math.Sqrt(float64(min(sites, mostTrainingSites)) / float64(min(others, mostTrainingSites)))
}

package blend

// ShareOfStep1 is what Inputs.Progress is told when step 1 has been learned.
const ShareOfStep1 = 0.25

// TrainingSites returns how many of so many sites step 2 is learned from, which is what its cost goes with.
func TrainingSites(sites int) int { return min(sites, mostTrainingSites) }

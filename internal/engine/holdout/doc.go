// Package holdout is the one dealer of folds, and scores predictions of what was held out, as the paper's Tables 1 and
// 2 do. Deal makes folds of records or of groups of them, and Squares make folds of ground.
package holdout

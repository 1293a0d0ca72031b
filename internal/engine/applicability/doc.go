// Package applicability finds where a model is used on inputs unlike any that it learned from: the area of
// applicability of Meyer and Pebesma (2021).
//
// A Space standardises the inputs and multiplies each by its importance to the model. The index of a place is the
// distance in that space to the nearest training record, over a threshold. The threshold is the largest such distance
// that cross-validation met, outliers aside, so held-out scores hold where the index is at most 1.
//
// The model learns twice, from the LiDAR's sites and from the plots, so a Domain has a space for each. A Judge gives
// places their index, and their distance on the ground from the LiDAR.
package applicability

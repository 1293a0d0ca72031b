// Package validate scores a model on records that it was not fitted to.
//
// It answers two questions. An Assessment says how good a fit's maps are, under the LiDAR and by distance from it.
// A Scorecard compares numbers of factors, and chooses one.
package validate

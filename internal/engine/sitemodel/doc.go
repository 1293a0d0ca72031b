// Package sitemodel carries the bands, and the plot model's variables, from the LiDAR's sites to the ground between.
// It never sees the plots.
//
// It blends the kriging of the SF-NNGP's stage 1 with a quantile forest on the covariates, their surroundings and the
// coordinates. Squares of sites are held out, so that the weights and the calibration can vary with the distance from
// the LiDAR.
package sitemodel

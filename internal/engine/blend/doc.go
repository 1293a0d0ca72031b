// Package blend is sfmap's default predictor. It works in two steps, and at each it blends a Gaussian process with a
// quantile forest, by weights that are learned on held-out data.
//
// Step 1 goes from the plots to the LiDAR's sites. Its parts, package plotgp and a forest, see a site's bands and
// covariates. A place that holds LiDAR takes this step's prediction.
//
// Step 2 goes from the sites to any other place. Its targets are the bands, and step 1's variables at the sites. Its
// parts are the SF-NNGP's kriging, and a forest on the covariates, their surroundings and the coordinates. Blocks of
// sites are held out, so that the weights and the calibration can vary with the distance from the LiDAR.
//
// For means over areas, a Gaussian copula joins the places' distributions. It is fitted to step 2's held-out errors,
// and step 1's posterior draws are added to it.
//
// Learn makes a Model, which is what is stored, and New makes a Predictor from that.
package blend

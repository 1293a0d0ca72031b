// Package plotmodel learns what the plots say of the LiDAR: the distribution of each variable, given a place's bands and
// covariates. It blends a Gaussian process (package plotgp) with a quantile forest, by weights that are learned on
// plots that were held out.
//
// A Model is small, and holds nothing of the survey that it was learned on but the scales of its bands. On applies it
// to any survey that has those bands. A model of no bands needs no survey, and predicts from the covariates alone.
package plotmodel

// Package blend joins the prediction of a Gaussian process with that of a quantile forest. The plot model and the site
// model both predict in this way.
//
// Each part's prediction is a Curve, a quantile function on a grid of normal scores. Weights say how a Pair of curves
// becomes one Distribution. They are learned from values that were HeldOut from both parts, which also give the
// Evidence that the report shows.
package blend

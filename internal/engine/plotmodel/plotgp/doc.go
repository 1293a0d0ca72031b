// Package plotgp regresses a plot variable on LiDAR and covariates with a Gaussian process. It is the paper's
// stage 2 with a wider kernel:
//
//	y = μ + Σ_g f_g(inputs) + v(s) + ε
//
// Each term f_g is linear or squared-exponential in some of the inputs, and has its own variance. v is an
// exponential process in space, which holds the pattern that the LiDAR does not see, and ε is noise.
//
// Nothing here is dense in the plots. Each f_g is a sum of a bounded number of basis functions with independent
// normal coefficients, and v + ε is a nearest-neighbour Gaussian process. The coefficients and the overall variance
// are integrated out, and the other variances and the range of v are sampled. They are averaged over rather than
// maximised, because a few hundred plots seldom prove that v is there, and leaving it out is what makes intervals
// for areas too narrow.
//
// A fitted Model holds the posterior mean, and Draws posterior draws of the whole function.
package plotgp

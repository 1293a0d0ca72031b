// Package gibbs samples the spatial factor model that both stages of the SF-NNGP have in common,
//
//	z(s) = B'x(s) + Λ w(s) + ε(s),   ε ~ N(0, diag ψ),
//
// where each factor w_k is a unit-variance NNGP with correlation exp(−φ_k d). The package knows one iteration of
// one chain. Warm-up, stored draws and files are its callers' business.
//
// The code uses these symbols:
//
//	n, h, p, q   the numbers of sites, bands, columns of X (with the intercept) and factors
//	V = [X W]    the covariates and factors at all records, with c = p + q columns
//	Θ = [B; Λ']  their coefficients, c × h
//	Q_k          the precision matrix of factor k
//	A            auxiliary columns, made from the data, along which the factors are moved; see Directions
//
// An iteration makes a few passes over the sites (passes.go). The first is the sweep, which draws each site's factors
// from their full conditional (sweep.go). The passes leave sufficient statistics, such as V'V, V'Z and V'Q_kV
// (moments.go). All else is computed from those, at a cost that does not grow with the sites: the conjugate draws
// (conjugate.go), and the moves that transform all sites' factors at once (moves.go, noise.go), which the sweep alone
// would take thousands of iterations to make.
package gibbs

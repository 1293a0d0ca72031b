// Package sfnngp is the paper's model, the two-stage spatial factor nearest-neighbour Gaussian process:
//
//	Stage 1   z(s) = X(s)'β_z + Λ_z w(s)          + ε_z(s)    LiDAR bands at many sites
//	Stage 2   y(s) = X(s)'β_y + Λ_y w(s) + Γ v(s) + ε_y(s)    forest variables on a few plots
//
// Stage1 and Stage2 take tables to the model's scale, start and label the chains of package gibbs, and name what they
// draw. Package fitting runs those chains for as long as is needed. A Predictor kriges from the draws that were kept.
// Nothing here knows a file.
package sfnngp

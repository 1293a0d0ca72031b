// Package areas draws whole maps, from which totals over areas get their intervals.
//
// At each place a draw reads the blended quantile function at a standard normal score, so a place's draws have the
// distribution that the maps give it. The scores are correlated across places. Each is a sum of
//
//   - the plot model's error in its trend, which all places share;
//   - its error in v, the pattern that the LiDAR does not see;
//   - at a place without LiDAR, the site model's error, from a Gaussian copula that is fitted to held-out sites;
//   - and independent noise, which makes up the rest of the variance.
//
// All are functions of the seed and the coordinates, so a place's draws do not depend on what else is drawn.
package areas

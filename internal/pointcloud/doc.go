// Package pointcloud turns point clouds into pseudo-waveforms: for each cell and height bin, the returns in
// the bin over all returns in the cell.
//
// A first pass, the survey, finds which blocks of cells each file touches. The blocks are then counted in
// batches that fit in memory, each from all the files that touch it, so that tiles leave no seam.
package pointcloud

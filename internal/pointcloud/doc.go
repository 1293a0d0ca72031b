// Package pointcloud turns point clouds into pseudo-waveforms: for each cell and height bin, the returns in
// the bin over all returns in the cell.
//
// Each file is cut into parts, which are read in parallel. The work then has four steps:
//
//  1. The survey finds which blocks of cells each part touches, and whether z is a height or an altitude.
//     What it decompresses goes to a temporary file, the spool, from which the later steps read.
//  2. Files that overlap are compared, so that a return that two of them hold counts once.
//  3. The way to heights is chosen: z itself, an attribute, the ground class or a terrain raster (DEM).
//  4. The blocks are counted in batches that fit in memory, each from all the parts that touch it, so that
//     tiles leave no seam.
package pointcloud

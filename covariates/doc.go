// Package covariates samples rasters and satellite scenes at points, whatever their grids and coordinate systems.
//
// Open returns a Stack, in which each band of a raster is a covariate, and scenes add the brightness, greenness and
// wetness of their tasseled cap. Rasters that are tiles of one image count as one. At gives the covariates at
// points, and Surroundings describes the ground around them.
//
// A value depends only on its point and on the Stack's settings, never on which other points are asked for.
//
// Paths and coordinate reference systems (CRSs) are written as in package raster.
package covariates

// Package store keeps the fit/ folder: chains with their checkpoints, the finished fit, map tiles, and locks.
// docs/fit-format.md describes what it writes. It does not use GDAL.
//
// Folders are named after a Key, a digest of all that decides their content, so a changed input gets a new folder.
// Nothing that the finished fit relies on is changed or removed until fit.json names its replacement.
//
// There are three kinds of file: records in JSON, files of blocks, and series of rows that only grow. Every byte is
// under a CRC-32C, so damage is reported and never read as data.
package store

// Package vector reads and writes points and polygons with their attributes.
//
// It reads tables as people and spreadsheets save them (CSV with any separator, decimal mark or encoding, and
// workbooks), and any vector format of GDAL's, such as GeoPackage, shapefile and GeoJSON. A path may name one
// layer or sheet as QGIS does: "forest.gpkg|layername=plots".
//
// A coordinate reference system (CRS) is a string: well-known text, a code such as "EPSG:32606", or empty where it
// is unknown. Whatever the CRS says about its axes, x is the easting or longitude.
package vector

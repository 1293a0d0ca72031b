package host

// Version is sfmap's version. The Makefile and the QGIS plugin's package take it from here.
const Version = "0.3.0"

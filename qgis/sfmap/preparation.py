"""The algorithms that turn downloads into inputs."""

from qgis.core import (
    QgsProcessingException, QgsProcessingParameterCrs, QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer)

from . import boxes, layers
from .algorithm import Algorithm, Job, Values, flags, scenes

HEIGHTS = {"": "as the cloud suggests", "given": "from Z as it is", "ground": "above the ground returns"}
DEM_UNITS = {"": "as its file suggests", "m": "metres", "ft": "feet", "us-ft": "US survey feet"}
EXTENT_HELP = "XMIN,YMIN,XMAX,YMAX of the part to keep, in {} CRS."


class Waveforms(Algorithm):
    NAME = "waveforms"
    TITLE = "Waveforms from point clouds"
    HELP = (
        "Makes the LiDAR raster that 'Map forest variables' takes. Each band is a height bin, and holds the share of "
        "a cell's returns that fell in it.")

    def define(self) -> None:
        self.add(
            boxes.files("CLOUDS", "Point cloud files", optional=False),
            "LAS, LAZ or COPC tiles, or tables of X, Y and Z.")
        self.add(boxes.metres("CELL", "Cell size", 13), "Choose cells about as large as the field plots.")
        self.add(boxes.metres("BIN", "Height of a bin", 0.5), "Sparse clouds need thicker bins.")
        self.add(boxes.metres("TOP", "Top of the highest bin", 28.5), "It should take in the tallest trees.")
        self.add(
            QgsProcessingParameterRasterLayer("DEM", "Terrain model", optional=True),
            "Needed where Z is an altitude and the cloud's ground returns are not classified.")
        self.add_advanced(
            boxes.choice("HEIGHTS", "Without a terrain model, take heights", HEIGHTS.values()),
            "Z is used as it is, unless it is plainly an altitude.")
        self.add_advanced(
            boxes.text("HEIGHT_ATTRIBUTE", "Attribute that holds the heights"),
            "Where the points carry their height above the ground beside Z. The usual names are found by themselves.")
        self.add_advanced(
            boxes.choice("DEM_UNIT", "Unit of the terrain model", DEM_UNITS.values()),
            "Needed where the raster does not state it, and it is not the cloud's.")
        self.add_advanced(
            boxes.whole("MIN_RETURNS", "Fewest returns in a cell", 1, 20), "A cell with fewer becomes no-data.")
        self.add_advanced(
            QgsProcessingParameterCrs("CRS", "CRS of files that state none", optional=True),
            "Tables never state one.")
        self.add_advanced(boxes.text("EXTENT", "Extent"), EXTENT_HELP.format("the cloud's"))
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Waveforms"), "A GeoTIFF.")

    def execute(self, job: Job) -> Values:
        crs = job.read("Crs", "CRS")
        options = flags({
            "cell": job.read("Double", "CELL"), "bin": job.read("Double", "BIN"), "top": job.read("Double", "TOP"),
            "dem": job.raster("DEM"), "min-returns": job.read("Int", "MIN_RETURNS"),
            "heights": list(HEIGHTS)[job.read("Enum", "HEIGHTS")], "crs": crs and layers.crs_text(crs),
            "extent": job.read("String", "EXTENT"), "height-attribute": job.read("String", "HEIGHT_ATTRIBUTE"),
            "dem-unit": list(DEM_UNITS)[job.read("Enum", "DEM_UNIT")]})
        return job.write_raster(["waveforms", *map(str, job.paths("CLOUDS")), *options])


class TasseledCap(Algorithm):
    NAME = "tasseledcap"
    TITLE = "Tasseled cap from satellite scenes"
    HELP = (
        "Makes a raster of brightness, greenness and wetness, to use as covariates. Ground that every scene has "
        "under cloud, shadow or snow becomes no-data.")

    def define(self) -> None:
        self.add_scenes(advanced_files=False)
        self.add_hidden(boxes.file("SCENE", "One scene"))
        self.add_advanced(boxes.text("EXTENT", "Extent"), EXTENT_HELP.format("the first scene's"))
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Tasseled cap"), "A GeoTIFF of three bands.")

    def execute(self, job: Job) -> Values:
        paths = [str(path) for path in (job.path("File", "SCENE"), *scenes(job)) if path]
        if not paths:
            raise QgsProcessingException("Choose a folder of satellite scenes, or the scenes one by one.")
        return job.write_raster(["tasseled-cap", *paths, *flags({"extent": job.read("String", "EXTENT")})])

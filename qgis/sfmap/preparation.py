"""The algorithms that turn downloads into inputs."""

import os

from qgis.core import (
    QgsProcessing, QgsProcessingParameterCrs, QgsProcessingParameterEnum, QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers, QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer)

from . import command, layers
from .algorithm import Algorithm, Job, Values, flags, metres, whole

HEIGHTS = {"auto": "as the cloud suggests", "given": "from Z as it is", "ground": "above the ground returns"}


class Waveforms(Algorithm):
    NAME = "waveforms"
    TITLE = "Waveforms from point clouds"
    HELP = (
        "Makes the LiDAR raster that 'Map forest variables' takes, from LAS tiles or X, Y, Z tables. Each band is a "
        "height bin, and holds the share of a cell's returns that fell in it. Choose cells about as large as the "
        "field plots, and a top height that takes in the tallest trees.\n"
        "Where Z is an altitude, give a terrain model, or a cloud whose ground returns are classified.")

    def define(self) -> None:
        self.addParameter(QgsProcessingParameterMultipleLayers(
            "CLOUDS", "Point cloud files", QgsProcessing.SourceType.TypeFile))
        self.addParameter(metres("CELL", "Cell size", 13))
        self.addParameter(metres("BIN", "Height of a bin", 0.5))
        self.addParameter(metres("TOP", "Top of the highest bin", 28.5))
        self.addParameter(QgsProcessingParameterRasterLayer("DEM", "Terrain model", optional=True))
        self.add_advanced(QgsProcessingParameterEnum(
            "HEIGHTS", "Without a terrain model, take heights", list(HEIGHTS.values()), defaultValue=0))
        self.add_advanced(whole("MIN_RETURNS", "Fewest returns in a cell", 1, 20))
        self.add_advanced(QgsProcessingParameterCrs("CRS", "CRS of files that state none", optional=True))
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", "Waveforms"))

    def execute(self, job: Job) -> Values:
        output, crs = job.read("OutputLayer", "OUTPUT"), job.read("Crs", "CRS")
        options = flags({
            "cell": job.read("Double", "CELL"), "bin": job.read("Double", "BIN"), "top": job.read("Double", "TOP"),
            "dem": job.raster("DEM"), "min-returns": job.read("Int", "MIN_RETURNS"),
            "heights": list(HEIGHTS)[job.read("Enum", "HEIGHTS")], "crs": crs and layers.crs_text(crs), "to": output})
        clouds = [os.path.abspath(path) for path in job.read("FileList", "CLOUDS")]
        command.run(["waveforms", *clouds, *options], job.feedback)
        return {"OUTPUT": output}


class TasseledCap(Algorithm):
    NAME = "tasseledcap"
    TITLE = "Tasseled cap from Landsat"
    HELP = (
        "Makes a raster of brightness, greenness and wetness from a Landsat 4 to 9 scene, to use as covariates. "
        "Fill, cloud and cloud shadow become no-data.")

    def define(self) -> None:
        self.addParameter(QgsProcessingParameterFile(
            "SCENE", "Scene (its MTL or .tar file)", fileFilter="Landsat scene (*MTL.txt *.tar);;All files (*.*)"))
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", "Tasseled cap"))

    def execute(self, job: Job) -> Values:
        output = job.read("OutputLayer", "OUTPUT")
        command.run(["tasseled-cap", str(job.path("File", "SCENE")), *flags({"to": output})], job.feedback)
        return {"OUTPUT": output}

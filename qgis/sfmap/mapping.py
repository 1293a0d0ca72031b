"""The algorithms that fit the model and make maps."""

from pathlib import Path
from typing import List

from qgis.core import (
    QgsProcessing, QgsProcessingException, QgsProcessingOutputFile, QgsProcessingOutputHtml,
    QgsProcessingOutputMultipleLayers, QgsProcessingParameterBoolean, QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField, QgsProcessingParameterFile, QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers, QgsProcessingParameterRasterLayer, QgsProcessingParameterString)

from . import command, results
from .algorithm import Algorithm, Job, Values, flags, metres, whole
from .configuration import Configuration, split_pairs, split_settings

RASTER = QgsProcessing.SourceType.TypeRaster
POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


def numeric_fields(name: str, label: str, parent: str) -> QgsProcessingParameterField:
    numeric = QgsProcessingParameterField.DataType.Numeric
    return QgsProcessingParameterField(name, label, None, parent, numeric, allowMultiple=True, optional=True)


class Run(Algorithm):
    """An algorithm that ends in sfmap run."""

    def add_results(self, folder: QgsProcessingParameterFolderDestination) -> None:
        self.addParameter(QgsProcessingParameterBoolean("LOAD", "Load the maps into the project", True))
        self.addParameter(folder)
        self.addOutput(QgsProcessingOutputMultipleLayers("MAPS", "Median and interval-width maps"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def run_and_load(self, arguments: List[str], job: Job) -> Values:
        folder = command.run(arguments, job.feedback)
        if job.read("Boolean", "LOAD"):
            results.load_maps(folder, job.context)
        maps = [str(path) for path in results.maps(folder)]
        return {"OUTPUT": str(folder), "MAPS": maps, "REPORT": str(folder / "report.html")}


class RunConfiguration(Run):
    NAME = "run"
    TITLE = "Run a configuration file"
    HELP = (
        "Fits the model, makes the maps and writes the report, as a configuration file says. Steps that are "
        "finished and unchanged are reused, and a cancelled run carries on where it stopped.\n"
        "Without an output folder, the results go where the configuration says.")

    def define(self) -> None:
        self.add_configuration()
        self.add_results(QgsProcessingParameterFolderDestination(
            "OUTPUT", "Output folder", optional=True, createByDefault=False))

    def execute(self, job: Job) -> Values:
        return self.run_and_load(job.configured("run", job.path("FileOutput", "OUTPUT")), job)


class MapForest(Run):
    NAME = "map"
    TITLE = "Map forest variables"
    HELP = (
        "Maps variables measured on field plots, such as biomass, from LiDAR that covers part of the area and "
        "covariates that cover all of it. Each variable gets a median and a 95% interval for every pixel.\n"
        "Give the LiDAR as rasters with a band for each height bin or metric, or under the advanced parameters as "
        "points or a GEDI file. Layers may differ in CRS and cell size. Without plots, the LiDAR bands are mapped.\n"
        "The output folder gets the maps, a report that says how accurate they are, and sfmap.toml, which "
        "'Validate', 'Zonal totals' and 'Run a configuration file' take. Choose a folder of your own to keep them.")

    def define(self) -> None:
        add = self.addParameter
        add(QgsProcessingParameterMultipleLayers("LIDAR", "LiDAR rasters", RASTER, optional=True))
        add(QgsProcessingParameterFeatureSource("PLOTS", "Field plots", [POINTS, POLYGONS], optional=True))
        add(numeric_fields("VARIABLES", "Variables to map", "PLOTS"))
        add(QgsProcessingParameterString("UNITS", "Their units, as AGB=Mg/ha, BA=m²/ha", optional=True))
        add(QgsProcessingParameterMultipleLayers("COVARIATES", "Covariate rasters", RASTER, optional=True))
        add(QgsProcessingParameterRasterLayer("MASK", "Forest mask: zero and no-data are left out", optional=True))
        add(QgsProcessingParameterFeatureSource("BOUNDARY", "Or polygons to map within", [POLYGONS], optional=True))
        add(metres("RESOLUTION", "Pixel size", 30))
        add = self.add_advanced
        add(QgsProcessingParameterFeatureSource("LIDAR_POINTS", "LiDAR as points", [POINTS], optional=True))
        add(numeric_fields("LIDAR_FIELDS", "The points' LiDAR fields", "LIDAR_POINTS"))
        add(QgsProcessingParameterFile("GEDI", "LiDAR as a GEDI file", extension="h5", optional=True))
        add(QgsProcessingParameterFile("LANDSAT", "Landsat scene as covariates (MTL or .tar file)", optional=True))
        add(whole("FACTORS", "Number of factors (not set: up to 5; 0: choose by cross-validation)", 0))
        self.add_settings()
        self.add_results(QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        self.addOutput(QgsProcessingOutputFile("CONFIG", "Configuration file"))

    def execute(self, job: Job) -> Values:
        command.executable()  # before any layer is copied
        config = Configuration(Path(job.read("FileOutput", "OUTPUT")).absolute())
        job.copies = config.folder / "inputs"
        set_lidar(config, job)
        set_plots(config, job)
        config.set("covariates.rasters", [config.name(path) for path in job.rasters("COVARIATES")])
        landsat = job.path("File", "LANDSAT")
        config.set("covariates.landsat", landsat and config.name(landsat))
        factors = job.read("Int", "FACTORS")
        config.set("model.factors", "auto" if factors == 0 else factors)
        set_map(config, job)
        for key, text in split_settings(job.read("String", "SETTINGS") or ""):
            config.set_text(key, text)
        config.write()
        arguments = ["run", str(config.path), *flags({"threads": job.read("Int", "THREADS")})]
        return {"CONFIG": str(config.path), **self.run_and_load(arguments, job)}


def set_lidar(config: Configuration, job: Job) -> None:
    rasters, points, gedi = job.rasters("LIDAR"), job.features("LIDAR_POINTS"), job.path("File", "GEDI")
    if sum(map(bool, (rasters, points, gedi))) != 1:
        raise QgsProcessingException("Give the LiDAR in one form: as rasters, as points or as a GEDI file.")
    config.set("lidar.path", [config.name(path) for path in (*rasters, points, gedi) if path])
    if points:
        fields = job.read("Fields", "LIDAR_FIELDS")
        if not fields:
            raise QgsProcessingException("Choose which of the points' fields hold the LiDAR measurements.")
        config.set("lidar.bands", fields)


def set_plots(config: Configuration, job: Job) -> None:
    plots = job.features("PLOTS")
    if plots is None:
        return
    variables = job.read("Fields", "VARIABLES")
    if not variables:
        raise QgsProcessingException("Choose at least one of the plots' fields under 'Variables to map'.")
    config.set("plots.path", config.name(plots))
    config.set("plots.variables", variables)
    config.set("plots.units", dict(split_pairs(job.read("String", "UNITS") or "", ",;", "AGB=Mg/ha")))


def set_map(config: Configuration, job: Job) -> None:
    raster, polygons = job.raster("MASK"), job.features("BOUNDARY")
    if raster and polygons:
        raise QgsProcessingException("Give a forest mask or polygons to map within, not both.")
    mask = raster or polygons
    config.set("map.resolution", job.read("Double", "RESOLUTION"))
    config.set("map.mask", mask and config.name(mask))

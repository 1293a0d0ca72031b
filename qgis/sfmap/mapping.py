"""The algorithms that fit the model and make maps."""

from pathlib import Path
from typing import Dict, List

from qgis.core import (
    QgsProcessingException, QgsProcessingOutputFile, QgsProcessingOutputHtml, QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterBoolean, QgsProcessingParameterFolderDestination, QgsProcessingParameterRasterLayer)

from . import boxes, program, results
from .algorithm import Algorithm, Job, Values, flags, scenes
from .configuration import (
    Configuration, split_lists, split_numbers, split_pairs, split_percentages, split_settings, split_thresholds,
    split_units)

DEFAULT_LEVEL = 0.95
PRESETS = {
    "default": "default: a Gaussian process blended with a random forest",
    "linear": "linear: the Gaussian process alone",
    "paper": "paper: as Taylor-Rodriguez and others published it",
}


class Run(Algorithm):
    """An algorithm that ends in sfmap run."""

    def add_results(self, folder: QgsProcessingParameterFolderDestination, explanation: str) -> None:
        self.add(
            QgsProcessingParameterBoolean("LOAD", "Load the maps into the project", True),
            "Each variable's median, mean and interval width, and where the map extrapolates. "
            "Add up the mean, never the median.")
        self.add(folder, explanation)
        self.addOutput(QgsProcessingOutputMultipleLayers("MAPS", "Median and interval-width maps"))
        self.addOutput(QgsProcessingOutputMultipleLayers("MEANS", "Mean maps"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def run_and_load(self, arguments: List[str], job: Job) -> Values:
        folder = job.run_study(arguments)
        maps = results.maps(folder)
        if job.read("Boolean", "LOAD"):
            results.load_maps(folder, maps, job.context)
        return {
            "OUTPUT": str(folder), "REPORT": str(folder / "report.html"),
            "MAPS": [str(one.path) for one in maps if one.statistic in ("median", "ci_width")],
            "MEANS": [str(one.path) for one in maps if one.statistic == "mean"]}


class RunConfiguration(Run):
    NAME = "run"
    TITLE = "Run a configuration file"
    HELP = (
        "Fits the model, makes the maps and writes the report, as a configuration file says. Steps that are "
        "finished and unchanged are reused, and a cancelled run carries on where it stopped.")

    def define(self) -> None:
        self.add_configuration()
        self.add_results(
            QgsProcessingParameterFolderDestination("OUTPUT", "Output folder", optional=True, createByDefault=False),
            "If not set, the results go where the configuration says.")

    def execute(self, job: Job) -> Values:
        return self.run_and_load(job.configured("run", job.path("FileOutput", "OUTPUT")), job)


class MapForest(Run):
    NAME = "map"
    TITLE = "Map forest variables"
    HELP = (
        "Maps variables measured on field plots, such as biomass, from LiDAR that covers part of the area and "
        "covariates that cover all of it. Every pixel gets an estimate and an interval. Layers may differ in CRS and "
        "cell size.")

    def define(self) -> None:
        self.define_data()
        self.define_map()
        self.define_advanced_data()
        self.define_years()
        self.define_totals()
        self.define_model()
        self.add_results(
            QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"),
            "It gets the maps, the totals, a report that says how accurate they are, and sfmap.toml, which the other "
            "algorithms take. Choose a folder of your own: QGIS deletes temporary ones.")
        self.addOutput(QgsProcessingOutputFile("CONFIG", "Configuration file"))

    def define_data(self) -> None:
        self.add(
            boxes.rasters("LIDAR", "LiDAR rasters"),
            "A band for each height bin or metric. 'Waveforms from point clouds' makes one from LAS or LAZ files. "
            "Points and GEDI go under the advanced parameters. With none, the plots are mapped from the covariates "
            "alone.")
        self.add(
            boxes.features("PLOTS", "Field plots", [boxes.POINTS, boxes.POLYGONS]),
            "One feature for each plot. Without plots, the LiDAR bands are mapped.")
        self.add(boxes.fields("VARIABLES", "Variables to map", "PLOTS"), "The plots' fields, such as biomass.")
        self.add(
            boxes.text("UNITS", "Their units, as AGB=Mg/ha, BA=m²/ha"),
            "They label the maps and the totals: Mg/ha makes a total in Mg. The names may be left out if the units "
            "are in the variables' order.")
        self.add(
            boxes.rasters("COVARIATES", "Covariate rasters"),
            "Anything that covers the whole area, such as terrain or land cover. Each band is a covariate, and tiles "
            "are joined.")
        self.add_scenes(advanced_files=True)
        self.add_hidden(boxes.file("LANDSAT", "One Landsat scene"))

    def define_map(self) -> None:
        self.add(
            QgsProcessingParameterRasterLayer("MASK", "Forest mask", optional=True),
            "Cells that are zero or no-data are not mapped.")
        self.add(
            boxes.features("BOUNDARY", "Or polygons to map within", [boxes.POLYGONS]),
            "With neither, the map covers the LiDAR's extent.")
        self.add(boxes.metres("RESOLUTION", "Pixel size", 30), "Pixels finer than the LiDAR's cells add no detail.")
        self.add(
            boxes.decimal("LEVEL", "Level of the intervals (%)", 95),
            "How often an interval should hold the truth. Carbon standards ask for 90.")

    def define_advanced_data(self) -> None:
        add = self.add_advanced
        add(boxes.text("MASK_VALUES", "Classes of the mask to map"),
            "Such as 41, 42, 43, where the mask is a land-cover map.")
        add(boxes.text("CATEGORICAL", "Covariates that are classes"),
            "Their names, such as landcover. A band with class names or a colour table is found by itself.")
        add(boxes.text("MISSING", "Covariate values that mean no data"), "Such as 0, where a raster declares none.")
        add(boxes.text("PLOTS_WHERE", "Keep the plots where"), "A condition on their fields, such as INVYR = 2019.")
        add(boxes.fields("SUM_BY", "Sum trees by", "PLOTS", numeric=False),
            "Where each feature is a tree, the fields that name its plot. Each tree's values must be per hectare.")
        add(boxes.lines("COMPUTE", "Variables to compute"),
            "One on each line, from the plots' or trees' fields, such as BA = 0.00007854 * DBH^2 / 0.04. "
            "They are mapped along with the chosen fields.")
        add(boxes.field("SPLIT_BY", "Split the sums by", "PLOTS"),
            "A field of the trees, such as the species. Each variable gets a part for each, and a map of the greatest.")
        add(boxes.features("LIDAR_POINTS", "LiDAR as points", [boxes.POINTS]),
            "In place of rasters: footprints or cells with their metrics as fields.")
        add(boxes.fields("LIDAR_FIELDS", "The points' LiDAR fields", "LIDAR_POINTS"), "The metrics to model.")
        add(boxes.file("GEDI", "LiDAR as a GEDI file", "h5"), "In place of rasters: a granule of L2A or L2B.")
        add(boxes.text("LIDAR_WHERE", "Keep the LiDAR points where"), "A condition, such as sensitivity > 0.95.")

    def define_years(self) -> None:
        add = self.add_advanced
        add(boxes.text("YEARS", "Change: the two years, as 2012, 2014"),
            "Maps each variable in both, its change, and the probability of a loss. The LiDAR above is the earlier "
            "year's, and the covariates above serve both.")
        add(boxes.rasters("LATER_LIDAR", "Change: the later year's LiDAR rasters"),
            "With the same bands as the earlier year's. They may be strips, and on another grid.")
        add(boxes.file("LATER_GEDI", "Change: or its GEDI file", "h5"), "In place of those rasters.")
        add(boxes.field("YEAR", "Change: the plots' year", "PLOTS"),
            "The field with the year or date of each measurement. Plots may be remeasured, or new in each year.")
        add(boxes.rasters("EARLIER_COVARIATES", "Change: the earlier year's covariates"), "Such as a satellite image.")
        add(boxes.rasters("LATER_COVARIATES", "Change: the later year's covariates"), "With the same bands as those.")
        add(boxes.folder("PLOT_MODEL", "In place of plots, a finished run's output folder"),
            "Its model of the plots is applied to this LiDAR, which must have the same bands. Nothing checks its "
            "accuracy here.")

    def define_totals(self) -> None:
        add = self.add_advanced
        add(boxes.text("ABOVE", "Thresholds, as AGB=200, 300"),
            "Each gets a map of the probability of more than that, and the hectares that have more.")
        add(boxes.text("PARTS", "Variables that add up, as BA=BA_*"),
            "The parts' means then add up to the whole's. Choose all of them as variables to map.")
        add(boxes.text("SHARED_ERROR", "Error that all plots share, as AGB=5%"),
            "The relative standard error of an allometric equation, say. It widens the interval of every total.")
        add(boxes.field("WEIGHT", "Plots' weights", "PLOTS"),
            "The area that each plot stands for. With the next two, it serves the report's design-based checks.")
        add(boxes.field("STRATA", "Plots' strata", "PLOTS"), "The field that names the stratum that each was drawn in.")
        add(boxes.field("CLUSTER", "Plots' clusters", "PLOTS"), "The field that names the plots drawn together.")

    def define_model(self) -> None:
        self.add_advanced(
            boxes.choice("PRESET", "Model", PRESETS.values()),
            "The default lets held-out data weigh its two parts. The others are for comparison.")
        self.add_advanced(
            boxes.whole("FACTORS", "Number of factors", 0),
            "How many scores sum up the LiDAR's bands. If not set, up to 5; with 0, cross-validation chooses.")
        self.add_settings()

    def execute(self, job: Job) -> Values:
        program.executable()  # before any layer is copied
        config = Configuration(Path(job.read("FileOutput", "OUTPUT")).absolute())
        job.copies = config.folder / "inputs"
        for set_section in (set_lidar, set_plots, set_covariates, set_model, set_map):
            set_section(config, job)
        for key, text in split_settings(job.read("String", "SETTINGS") or ""):
            config.set_text(key, text)
        config.write()
        arguments = ["run", str(config.path), *flags({"threads": job.read("Int", "THREADS")})]
        return {"CONFIG": str(config.path), **self.run_and_load(arguments, job)}


def by_year(
        config: Configuration, job: Job, earlier: List[Path], later: List[Path], both: List[Path],
) -> Dict[str, List[str]]:
    """Return the table that names each year's files."""
    years = job.names("YEARS")
    if len(years) != 2:
        raise QgsProcessingException("For change, fill in 'the two years', as 2012, 2014.")
    files = zip((*years, "both"), (earlier, later, both))
    return {year: [config.name(path) for path in paths] for year, paths in files if paths}


def set_lidar(config: Configuration, job: Job) -> None:
    rasters, points, gedi = job.rasters("LIDAR"), job.features("LIDAR_POINTS"), job.path("File", "GEDI")
    forms = sum(map(bool, (rasters, points, gedi)))
    if forms == 0 and job.read("Source", "PLOTS") is not None:
        return
    if forms != 1:
        raise QgsProcessingException("Give the LiDAR in one form: as rasters, as points or as a GEDI file.")
    later = [path for path in (*job.rasters("LATER_LIDAR"), job.path("File", "LATER_GEDI")) if path]
    if job.names("YEARS") and not later:
        raise QgsProcessingException("For change, give the later year's LiDAR too.")
    config.set("time.years", split_numbers(job.names("YEARS")))
    paths = [path for path in (*rasters, points, gedi) if path]
    config.set("lidar.path", by_year(config, job, paths, later, []) if later else [config.name(p) for p in paths])
    config.set("lidar.where", job.read("String", "LIDAR_WHERE"))
    if points:
        fields = job.read("Fields", "LIDAR_FIELDS")
        if not fields:
            raise QgsProcessingException("Choose which of the points' fields hold the LiDAR measurements.")
        config.set("lidar.bands", fields)


def set_plots(config: Configuration, job: Job) -> None:
    plots, model = job.features("PLOTS"), job.path("File", "PLOT_MODEL")
    if plots and model:
        raise QgsProcessingException("Give field plots or a finished run's output folder, not both.")
    if model:
        config.set("plots.fit", str(model))
        config.set("plots.shared_error", split_percentages(job.read("String", "SHARED_ERROR") or ""))
    if plots is None:
        return
    formulas = dict(split_pairs(job.read("String", "COMPUTE") or "", "\n", "BA = 0.00007854 * DBH^2 / 0.04"))
    variables = list(dict.fromkeys([*(job.read("Fields", "VARIABLES") or []), *formulas]))
    if not variables:
        raise QgsProcessingException("Choose at least one of the plots' fields under 'Variables to map'.")
    config.set("plots.path", config.name(plots))
    config.set("plots.variables", variables)
    config.set("plots.where", job.read("String", "PLOTS_WHERE"))
    config.set("plots.sum_by", job.read("Fields", "SUM_BY"))
    config.set("plots.compute", formulas)
    config.set("plots.parts", split_lists(job.read("String", "PARTS") or "", "BA=BA_*"))
    config.set("plots.shared_error", split_percentages(job.read("String", "SHARED_ERROR") or ""))
    for key in ("split_by", "weight", "strata", "cluster", "year"):
        config.set(f"plots.{key}", job.read("String", key.upper()))
    units = split_units(job.read("String", "UNITS") or "", variables)
    config.set("plots.units", units)
    if units:
        job.feedback.pushInfo("Units: " + ", ".join(f"{name} in {unit}" for name, unit in units.items()))
    else:
        job.feedback.pushInfo("The maps and totals will have no units. To label them, fill in 'Their units'.")


def set_covariates(config: Configuration, job: Job) -> None:
    landsat = job.path("File", "LANDSAT")
    earlier, later, both = (job.rasters(name) for name in ("EARLIER_COVARIATES", "LATER_COVARIATES", "COVARIATES"))
    rasters = by_year(config, job, earlier, later, both) if earlier or later else [config.name(path) for path in both]
    config.set("covariates.rasters", rasters)
    config.set("covariates.scenes", [config.name(path) for path in scenes(job)])
    config.set("covariates.landsat", landsat and config.name(landsat))
    config.set("covariates.categorical", job.names("CATEGORICAL"))
    config.set("covariates.missing", split_numbers(job.names("MISSING")))


def set_model(config: Configuration, job: Job) -> None:
    preset, factors = job.read("Enum", "PRESET"), job.read("Int", "FACTORS")
    config.set("model.preset", list(PRESETS)[preset] if preset else None)
    config.set("model.factors", "auto" if factors == 0 else factors)


def set_map(config: Configuration, job: Job) -> None:
    raster, polygons = job.raster("MASK"), job.features("BOUNDARY")
    if raster and polygons:
        raise QgsProcessingException("Give a forest mask or polygons to map within, not both.")
    mask = raster or polygons
    config.set("map.resolution", job.read("Double", "RESOLUTION"))
    config.set("map.mask", mask and config.name(mask))
    config.set("map.mask_values", split_numbers(job.names("MASK_VALUES")))
    config.set("map.above", split_thresholds(job.read("String", "ABOVE") or ""))
    if job.share("LEVEL") != DEFAULT_LEVEL:
        config.set("map.level", job.share("LEVEL"))

"""The algorithms that use a stored fit, or score the model."""

from typing import List

from qgis.core import (
    QgsProcessing, QgsProcessingException, QgsProcessingOutputHtml, QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFileDestination, QgsProcessingParameterRasterLayer, QgsProcessingParameterVectorDestination)

from . import boxes, results
from .algorithm import Algorithm, Job, Values, flags

KEEPS_LAYERS = "A GeoPackage that exists keeps its other layers."


class AfterRun(Algorithm):
    """An algorithm that works in the output folder of a run."""

    def add_run_folder(self) -> None:
        self.add_advanced(
            boxes.folder("FOLDER", "The run's output folder"), "Needed only if it is not the configuration's own.")

    def add_level(self) -> None:
        self.add(
            boxes.decimal("LEVEL", "Level of the intervals (%)"),
            "If not set, that of the configuration. Another level needs no new fit.")

    def arguments(self, command: str, job: Job) -> List[str]:
        """Return the arguments of a command, for the boxes of add_configuration, add_run_folder and add_level."""
        level = job.share("LEVEL")
        settings = [] if level is None else [f"--set=map.level={level}"]
        return job.configured(command, job.path("File", "FOLDER")) + settings


class Validate(AfterRun):
    NAME = "validate"
    TITLE = "Validate"
    HELP = (
        "Scores the maps on data that the model has not seen, under the LiDAR and by distance from it, and then each "
        "number of factors: CRPS and RMSPE (lower is better), and the coverage and width of the intervals. Factors 0 "
        "is the regression on the covariates alone.")

    def define(self) -> None:
        self.add_configuration()
        self.add(boxes.text("FACTORS", "Numbers of factors to compare"), "Such as 1-8, or 3,5; or 0 for none.")
        self.add(boxes.whole("FOLDS", "Folds", 2, 10), "So many groups of plots are held out in turn.")
        self.add(
            boxes.text("GROUP", "Field that names clusters of plots"),
            "Plots of one cluster are held out together, since near neighbours would flatter the scores.")
        self.add(
            boxes.metres("BUFFER", "Hide the LiDAR within"),
            "Most plots have LiDAR on them and most pixels do not. Hiding the LiDAR around each held-out plot compares "
            "the numbers of factors as between strips.")
        self.add_run_folder()
        for name, title in (("MAP_SCORES", "Scores of the maps"), ("SCORES", "Scores by number of factors")):
            self.addOutput(QgsProcessingOutputVectorLayer(name, title, QgsProcessing.SourceType.TypeVector))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def execute(self, job: Job) -> Values:
        options = flags({
            "factors": job.read("String", "FACTORS"), "folds": job.read("Int", "FOLDS"),
            "group": job.read("String", "GROUP"), "buffer": job.read("Double", "BUFFER")})
        folder = job.run_study(job.configured("validate", job.path("File", "FOLDER")) + options)
        scores, of_maps, report = folder / "validation.csv", folder / "validation_maps.csv", folder / "report.html"
        results.load(scores, "Validation scores", job.context)
        results.load(of_maps, "Scores of the maps", job.context)
        tables = {"SCORES": str(scores), "MAP_SCORES": str(of_maps)}
        if not report.exists():
            return tables
        job.run_study(job.configured("report", folder))
        return {**tables, "REPORT": str(report)}


class Zonal(AfterRun):
    NAME = "zonal"
    TITLE = "Zonal totals"
    HELP = (
        "Gives the mean and total of each variable for each polygon, with their intervals, from the fit that a "
        "run stored. A total is the mean times the mapped hectares, so it suits variables that are per hectare.\n"
        "Use this in place of zonal statistics on the maps: medians do not add up, and neighbouring pixels' errors "
        "go together.")

    def define(self) -> None:
        self.add_configuration()
        self.add(
            boxes.features("ZONES", "Polygons", [boxes.POLYGONS]),
            "Stands, estates or any other areas, in any CRS. Their own fields are kept.")
        self.add(
            QgsProcessingParameterRasterLayer("CLASSES", "Or a raster of classes", optional=True),
            "Such as forest types. The result is a table with a row for each class.")
        self.add(boxes.field("BY", "Group the polygons by", "ZONES"), "Such as the owner. Each value gets one total.")
        self.add(
            boxes.text("VERSUS", "Compare with the group or class"),
            "One of their values. Each mean gets its difference from that one's, with an interval.")
        self.add_advanced(
            QgsProcessingParameterFileDestination("DRAWS", "Draws", "CSV (*.csv)", None, True, False),
            "Each zone's means in each jointly drawn map, for calculations of your own.")
        self.add_level()
        self.add_run_folder()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", "Totals", boxes.POLYGONS), KEEPS_LAYERS)

    def execute(self, job: Job) -> Values:
        polygons, classes, draws = job.features("ZONES"), job.raster("CLASSES"), job.path("FileOutput", "DRAWS")
        if bool(polygons) == bool(classes):
            raise QgsProcessingException("Give the zones in one form: as polygons, or as a raster of classes.")
        options = flags({
            "zones": polygons or classes, "by": job.read("String", "BY"), "versus": job.read("String", "VERSUS"),
            "draws": draws})
        outputs = job.write_layer(self.arguments("zonal", job) + options, "ZONES")
        return {**outputs, "DRAWS": str(draws)} if draws else outputs


class Predict(AfterRun):
    NAME = "predict"
    TITLE = "Predict at points"
    HELP = "Predicts each variable and LiDAR band at points, with intervals, from the fit that a run stored."

    def define(self) -> None:
        self.add_configuration()
        self.add(
            boxes.features("POINTS", "Points", [boxes.POINTS], optional=False),
            "The places to predict, in any CRS. Their own fields are kept.")
        self.add_level()
        self.add(
            boxes.text("QUANTILES", "Further quantiles"),
            "Such as 0.1, 0.9. The quantile 0.1 is the value that the truth exceeds nine times in ten.")
        self.add_run_folder()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", "Predictions", boxes.POINTS), KEEPS_LAYERS)

    def execute(self, job: Job) -> Values:
        options = flags({"at": job.features("POINTS"), "quantiles": ",".join(job.names("QUANTILES"))})
        return job.write_layer(self.arguments("predict", job) + options, "POINTS")


class Plan(AfterRun):
    NAME = "plan"
    TITLE = "Plan new plots"
    HELP = (
        "Draws a probability sample of places for new plots, well spread in the LiDAR and in space, and away from the "
        "plots that exist. Once a run has plots, the log says how much of each total's uncertainty is due to them and "
        "how much to the gaps in the LiDAR, and what the new plots would gain.")

    def define(self) -> None:
        self.add_configuration()
        self.add(boxes.whole("PLOTS", "Number of new plots", 1), "Measure every one, and keep its weight.")
        self.add(
            boxes.decimal("TARGET", "Or the precision to reach (± %)"),
            "As many plots are drawn as bring the area's mean of each variable within it.")
        self.add(
            boxes.features("WITHIN", "Polygons to keep to", [boxes.POLYGONS]),
            "Such as the ground that can be reached. The run's mask applies too.")
        self.add_advanced(boxes.whole("SEED", "Seed", 0, 1), "Another seed draws another sample.")
        self.add_level()
        self.add_run_folder()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", "New plots", boxes.POINTS), KEEPS_LAYERS)
        self.add(
            QgsProcessingParameterFileDestination("FORECAST", "Forecast", "CSV (*.csv)", None, True, False),
            "The width of each variable's interval over the whole area, for several numbers of new plots.")

    def execute(self, job: Job) -> Values:
        forecast, target = job.path("FileOutput", "FORECAST"), job.read("Double", "TARGET")
        if bool(job.read("Int", "PLOTS")) == bool(target):
            raise QgsProcessingException("Give a number of new plots, or the precision to reach.")
        options = flags({
            "plots": job.read("Int", "PLOTS"), "target": target, "seed": job.read("Int", "SEED"),
            "within": job.features("WITHIN"), "forecast": forecast})
        outputs = job.write_layer(self.arguments("plan", job) + options, "WITHIN")
        return {**outputs, "FORECAST": str(forecast)} if forecast else outputs

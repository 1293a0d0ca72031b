"""The algorithms that score a model and add its maps up."""

from qgis.core import (
    QgsProcessing, QgsProcessingOutputHtml, QgsProcessingOutputVectorLayer, QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile, QgsProcessingParameterString, QgsProcessingParameterVectorDestination)

from . import command, results
from .algorithm import Algorithm, Job, Values, flags, metres, whole


def run_folder() -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile(
        "FOLDER", "The run's output folder, if not the one that the configuration names",
        QgsProcessingParameterFile.Behavior.Folder, optional=True)


class Validate(Algorithm):
    NAME = "validate"
    TITLE = "Validate"
    HELP = (
        "Predicts plots that the model has not seen, and scores the predictions for each number of factors: CRPS and "
        "RMSPE (lower is better), and the coverage and width of the 95% intervals. Factors 0 is the regression on "
        "the covariates alone.\n"
        "Most plots have LiDAR on them and most pixels do not. A buffer hides the LiDAR around each held-out plot, "
        "which shows the accuracy between strips.")

    def define(self) -> None:
        self.add_configuration()
        self.addParameter(QgsProcessingParameterString(
            "FACTORS", "Numbers of factors to compare, as 1-8 or 3,5", optional=True))
        self.addParameter(whole("FOLDS", "Folds", 2, 10))
        self.addParameter(QgsProcessingParameterString(
            "GROUP", "Field that names clusters of plots to hold out together", optional=True))
        self.addParameter(metres("BUFFER", "Hide the LiDAR within"))
        self.add_advanced(run_folder())
        self.addOutput(QgsProcessingOutputVectorLayer("SCORES", "Scores", QgsProcessing.SourceType.TypeVector))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def execute(self, job: Job) -> Values:
        options = flags({
            "factors": job.read("String", "FACTORS"), "folds": job.read("Int", "FOLDS"),
            "group": job.read("String", "GROUP"), "buffer": job.read("Double", "BUFFER")})
        folder = command.run(job.configured("validate", job.path("File", "FOLDER")) + options, job.feedback)
        scores, report = folder / "validation.csv", folder / "report.html"
        results.load(scores, "Validation scores", job.context)
        if not report.exists():
            return {"SCORES": str(scores)}
        command.run(job.configured("report", folder), job.feedback)
        return {"SCORES": str(scores), "REPORT": str(report)}


class Zonal(Algorithm):
    NAME = "zonal"
    TITLE = "Zonal totals"
    HELP = (
        "Gives the mean and total of each variable for each polygon, with 95% intervals, from the fit that a run "
        "stored. A total is the mean times the mapped hectares, so it suits variables that are per hectare.\n"
        "Use this in place of zonal statistics on the maps: medians do not add up, and neighbouring pixels' errors "
        "go together.")

    def define(self) -> None:
        polygons = QgsProcessing.SourceType.TypeVectorPolygon
        self.add_configuration()
        self.addParameter(QgsProcessingParameterFeatureSource("ZONES", "Polygons", [polygons]))
        self.add_advanced(run_folder())
        self.addParameter(QgsProcessingParameterVectorDestination("OUTPUT", "Totals", polygons))

    def execute(self, job: Job) -> Values:
        output = job.read("OutputLayer", "OUTPUT")
        options = flags({"zones": job.features("ZONES"), "to": output})
        command.run(job.configured("zonal", job.path("File", "FOLDER")) + options, job.feedback)
        return {"OUTPUT": output}

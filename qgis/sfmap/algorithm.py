"""What the algorithms share."""

import os
from pathlib import Path
from typing import Any, Dict, List, Optional

from qgis.core import (
    QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback, QgsProcessingParameterDefinition, QgsProcessingParameterFile, QgsProcessingParameterNumber,
    QgsProcessingParameterString, QgsProcessingUtils)
from qgis.PyQt.QtGui import QIcon

from . import layers
from .configuration import split_settings

Values = Dict[str, Any]


def whole(name: str, label: str, minimum: int, default: Optional[int] = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber(name, label, kind, default, default is None, minimum)


def metres(name: str, label: str, default: Optional[float] = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, f"{label} (m)", kind, default, default is None, 0)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


class Job:
    """One execution of an algorithm. It reads the parameters as plain values and files; unset ones are None."""

    def __init__(
            self, algorithm: QgsProcessingAlgorithm, parameters: Values, context: QgsProcessingContext,
            feedback: QgsProcessingFeedback) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        # Where copies of layers go.
        self.copies = Path(QgsProcessingUtils.generateTempFilename("inputs"))

    def read(self, kind: str, name: str) -> Any:
        """Call the algorithm's parameterAs<kind>."""
        value = self.parameters.get(name)
        unset = value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull())
        if unset and self.algorithm.parameterDefinition(name).defaultValue() is None:
            return None
        return getattr(self.algorithm, "parameterAs" + kind)(self.parameters, name, self.context)

    def path(self, kind: str, name: str) -> Optional[Path]:
        text = self.read(kind, name)
        return Path(os.path.abspath(text)) if text else None

    def raster(self, name: str) -> Optional[Path]:
        layer = self.read("RasterLayer", name)
        return None if layer is None else layers.raster_file(layer, self.copies / name.lower())

    def rasters(self, name: str) -> List[Path]:
        return [
            layers.raster_file(layer, self.copies / f"{name.lower()}-{number}")
            for number, layer in enumerate(self.read("LayerList", name) or [], 1)]

    def features(self, name: str) -> Optional[Path]:
        source = self.read("Source", name)
        if source is None:
            return None
        if source.featureCount() == 0:
            raise QgsProcessingException(f"{source.sourceName()} has no features, or none is selected.")
        # Only a source with options (selected features, a limit, a filter) arrives as a definition.
        entire = not isinstance(self.parameters[name], QgsProcessingFeatureSourceDefinition)
        path = layers.own_file(self.read("VectorLayer", name)) if entire else None
        return path or layers.copy_features(source, self.copies / f"{name.lower()}.gpkg", self.context)

    def configured(self, command: str, folder: Optional[Path]) -> List[str]:
        """Return the arguments of a command, for the parameters of add_configuration."""
        settings = [f"--set={key}={value}" for key, value in split_settings(self.read("String", "SETTINGS") or "")]
        return [
            command, str(self.path("File", "CONFIG")), *settings,
            *flags({"out": folder, "threads": self.read("Int", "THREADS")})]


def flags(values: Values) -> List[str]:
    """Return --name=value for each value that is set."""
    return [f"--{name}={value}" for name, value in values.items() if value not in (None, "")]


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses state their names and help, and implement define and execute."""

    NAME = TITLE = HELP = ""

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def icon(self) -> QIcon:
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def initAlgorithm(self, configuration: Optional[Values] = None) -> None:
        self.define()

    def processAlgorithm(
            self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        try:
            outputs = self.execute(Job(self, parameters, context, feedback))
        except OSError as error:
            raise QgsProcessingException(str(error)) from error
        # The batch dialog of QGIS 3.22 ends in a Python error on any HTML output.
        if "REPORT" in outputs and type(feedback).__name__.endswith("BatchFeedback"):
            feedback.pushInfo(f"Report: {outputs.pop('REPORT')}")
        return outputs

    def define(self) -> None:
        raise NotImplementedError

    def execute(self, job: Job) -> Values:
        raise NotImplementedError

    def add_advanced(self, parameter: QgsProcessingParameterDefinition) -> None:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_settings(self) -> None:
        self.add_advanced(QgsProcessingParameterString(
            "SETTINGS", "Other settings, one section.key=value on each line", multiLine=True, optional=True))
        self.add_advanced(whole("THREADS", "Threads (not set: all cores)", 1))

    def add_configuration(self) -> None:
        self.addParameter(QgsProcessingParameterFile(
            "CONFIG", "Configuration file", fileFilter="sfmap configuration (*.toml);;All files (*.*)"))
        self.add_settings()

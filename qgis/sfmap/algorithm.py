"""What the algorithms share."""

import html
import os
from pathlib import Path
from typing import Any, Dict, List, Optional

from qgis.core import (
    QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback, QgsProcessingParameterDefinition, QgsProcessingParameterFile, QgsProcessingParameterString,
    QgsProcessingUtils)
from qgis.PyQt.QtGui import QIcon

from . import boxes, command, destinations, layers
from .configuration import split_settings
from .reloading import RELOADER

Values = Dict[str, Any]
ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
HIDDEN = QgsProcessingParameterDefinition.Flag.FlagHidden


class Job:
    """One execution of an algorithm. It reads the parameters as plain values and files; unset ones are None."""

    def __init__(
            self, algorithm: QgsProcessingAlgorithm, parameters: Values, context: QgsProcessingContext,
            feedback: QgsProcessingFeedback) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        # Where copies of layers go.
        self.copies = Path(QgsProcessingUtils.generateTempFilename("inputs"))
        # The files and folders that sfmap writes to, whose layers must be reloaded.
        self.written: List[Path] = []

    def read(self, kind: str, name: str) -> Any:
        """Call the algorithm's parameterAs<kind>."""
        value = self.parameters.get(name)
        unset = value is None or value in ("", []) or (hasattr(value, "isNull") and value.isNull())
        if unset and self.algorithm.parameterDefinition(name).defaultValue() is None:
            return None
        if kind == "Fields" and hasattr(self.algorithm, "parameterAsStrings"):  # its name since QGIS 3.32
            kind = "Strings"
        return getattr(self.algorithm, "parameterAs" + kind)(self.parameters, name, self.context)

    def path(self, kind: str, name: str) -> Optional[Path]:
        text = self.read(kind, name)
        return Path(os.path.abspath(text)) if text else None

    def paths(self, name: str) -> List[Path]:
        return [Path(os.path.abspath(text)) for text in self.read("FileList", name) or []]

    def names(self, name: str) -> List[str]:
        """Return the items that commas part in a line of text."""
        return [item.strip() for item in (self.read("String", name) or "").split(",") if item.strip()]

    def share(self, name: str) -> Optional[float]:
        """Return a percentage as a share of 1. A number below 1 is taken to be a share already."""
        number: Optional[float] = self.read("Double", name)
        return number if number is None or number < 1 else round(number / 100, 10)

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

    def run(self, arguments: List[str]) -> Path:
        """Run any command. For one that takes a configuration, return its output folder."""
        project = self.context.project()
        return command.run(arguments, self.feedback, lambda path: project and RELOADER.in_use.emit(project, path))

    def run_study(self, arguments: List[str]) -> Path:
        """Run a command that takes a configuration, and return its output folder."""
        folder = self.run(arguments)
        self.written.append(folder)
        return folder

    def write_raster(self, arguments: List[str]) -> Values:
        """Run a command that writes the raster OUTPUT."""
        output = self.read("OutputLayer", "OUTPUT")
        self.run([*arguments, f"--to={output}"])
        self.written.append(Path(output))
        return {"OUTPUT": output}

    def write_layer(self, arguments: List[str], source: str) -> Values:
        """Run a command that writes the features of the parameter source, with its results, to OUTPUT."""
        asked = self.read("OutputLayer", "OUTPUT")
        destination = destinations.parse(asked)
        definition = self.parameters.get(source)
        if isinstance(definition, QgsProcessingFeatureSourceDefinition):
            definition = definition.source
        destinations.refuse_input(
            destination, self.algorithm.parameterAsVectorLayer({source: definition}, source, self.context))
        self.run([*arguments, f"--to={destination}"])
        destination = destinations.as_written(destination)
        destinations.load_in_place_of(asked, destination, self.context)
        self.written.append(destination.file)
        return {"OUTPUT": str(destination)}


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
        """Return the text beside the dialog: what the algorithm does, then each box's help."""
        shown = [box for box in self.parameterDefinitions() if box.help()]
        shown.sort(key=lambda box: bool(box.flags() & ADVANCED))
        return "\n".join([self.HELP, *(f"<b>{html.escape(box.description())}.</b> {box.help()}" for box in shown)])

    def icon(self) -> QIcon:
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def initAlgorithm(self, configuration: Optional[Values] = None) -> None:
        self.define()

    def processAlgorithm(
            self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        job = Job(self, parameters, context, feedback)
        try:
            outputs = self.execute(job)
        except OSError as error:
            raise QgsProcessingException(str(error)) from error
        finally:
            if context.project():
                RELOADER.ended.emit(context.project(), job.written)
        # The batch dialog of QGIS 3.22 ends in a Python error on any HTML output.
        if "REPORT" in outputs and type(feedback).__name__.endswith("BatchFeedback"):
            feedback.pushInfo(f"Report: {outputs.pop('REPORT')}")
        return outputs

    def define(self) -> None:
        raise NotImplementedError

    def execute(self, job: Job) -> Values:
        raise NotImplementedError

    def add(self, box: QgsProcessingParameterDefinition, explanation: str) -> None:
        """Add a box. Its explanation is its tooltip, and stands in the help beside the dialog."""
        box.setHelp(html.escape(explanation, quote=False))
        self.addParameter(box)

    def add_advanced(self, box: QgsProcessingParameterDefinition, explanation: str) -> None:
        box.setFlags(box.flags() | ADVANCED)
        self.add(box, explanation)

    def add_hidden(self, box: QgsProcessingParameterDefinition) -> None:
        """Add a parameter that has no box, for the sake of the models and scripts that set it."""
        box.setFlags(box.flags() | HIDDEN)
        self.addParameter(box)

    def add_settings(self) -> None:
        self.add_advanced(
            QgsProcessingParameterString("SETTINGS", "Other settings", multiLine=True, optional=True),
            "Any key of the configuration, one on each line, such as mcmc.seed=7.")
        self.add_advanced(boxes.whole("THREADS", "Threads", 1), "The most cores to use. If not set, all are used.")

    def add_configuration(self) -> None:
        kinds = "sfmap configuration (*.toml);;All files (*.*)"
        self.add(
            QgsProcessingParameterFile("CONFIG", "Configuration file", fileFilter=kinds),
            "The sfmap.toml that 'Map forest variables' left in its output folder, or one of your own.")
        self.add_settings()

    def add_scenes(self, advanced_files: bool) -> None:
        self.add(
            boxes.folder("SCENE_FOLDER", "Folder of satellite scenes"),
            "One or many scenes of Landsat, Sentinel-2 Level-2A or HLS, as downloaded and all of one kind. "
            "Each pixel gets the median brightness, greenness and wetness of its cloud-free looks.")
        (self.add_advanced if advanced_files else self.add)(
            boxes.files("SCENES", "Satellite scenes, one by one"),
            "In place of a whole folder: each scene's .zip or .tar, or any one of its files.")


def scenes(job: Job) -> List[Path]:
    """Return the paths that the boxes of add_scenes hold."""
    return [path for path in (job.path("File", "SCENE_FOLDER"), *job.paths("SCENES")) if path]

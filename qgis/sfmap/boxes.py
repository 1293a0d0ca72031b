"""Makes the boxes of a dialog. A box without a default is optional, and is left to sfmap's own default."""

from typing import Iterable, List, Optional

from qgis.core import (
    QgsProcessing, QgsProcessingParameterEnum, QgsProcessingParameterFeatureSource, QgsProcessingParameterField,
    QgsProcessingParameterFile, QgsProcessingParameterMultipleLayers, QgsProcessingParameterNumber,
    QgsProcessingParameterString)

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


def whole(name: str, label: str, minimum: int, default: Optional[int] = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber(name, label, kind, default, default is None, minimum)


def decimal(name: str, label: str, default: Optional[float] = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Double
    box = QgsProcessingParameterNumber(name, label, kind, default, default is None, 0)
    box.setMetadata({"widget_wrapper": {"decimals": 2}})
    return box


def metres(name: str, label: str, default: Optional[float] = None) -> QgsProcessingParameterNumber:
    return decimal(name, f"{label} (m)", default)


def text(name: str, label: str) -> QgsProcessingParameterString:
    return QgsProcessingParameterString(name, label, optional=True)


def choice(name: str, label: str, options: Iterable[str]) -> QgsProcessingParameterEnum:
    """Return a list to choose from, whose first option is the default."""
    return QgsProcessingParameterEnum(name, label, list(options), defaultValue=0)


def file(name: str, label: str, extension: str = "") -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile(name, label, extension=extension, optional=True)


def files(name: str, label: str, optional: bool = True) -> QgsProcessingParameterMultipleLayers:
    return QgsProcessingParameterMultipleLayers(name, label, QgsProcessing.SourceType.TypeFile, optional=optional)


def folder(name: str, label: str) -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile(name, label, QgsProcessingParameterFile.Behavior.Folder, optional=True)


def rasters(name: str, label: str) -> QgsProcessingParameterMultipleLayers:
    return QgsProcessingParameterMultipleLayers(name, label, QgsProcessing.SourceType.TypeRaster, optional=True)


def features(name: str, label: str, kinds: List[int], optional: bool = True) -> QgsProcessingParameterFeatureSource:
    return QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional)


def field(name: str, label: str, layer: str) -> QgsProcessingParameterField:
    """Return a choice of one field of the layer in another box."""
    return QgsProcessingParameterField(name, label, None, layer, optional=True)


def lines(name: str, label: str) -> QgsProcessingParameterString:
    return QgsProcessingParameterString(name, label, multiLine=True, optional=True)


def fields(name: str, label: str, layer: str, numeric: bool = True) -> QgsProcessingParameterField:
    """Return a choice among the fields of the layer in another box."""
    kinds = QgsProcessingParameterField.DataType
    return QgsProcessingParameterField(
        name, label, None, layer, kinds.Numeric if numeric else kinds.Any, allowMultiple=True, optional=True)

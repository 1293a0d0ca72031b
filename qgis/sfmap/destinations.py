"""Understands where QGIS asks for a table to be written: a file, or a layer of a GeoPackage."""

import re
from pathlib import Path
from typing import NamedTuple, Optional

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri, QgsProcessingContext, QgsProcessingException, QgsProviderRegistry, QgsVectorLayer)

from . import layers


class Destination(NamedTuple):
    """A file, and the layer in it if one is named. As text it is what both sfmap and QGIS take."""

    file: Path
    layer: str

    def __str__(self) -> str:
        return f"{self.file}|layername={self.layer}" if self.layer else str(self.file)


def parse(text: str) -> Destination:
    """Read totals.csv, forest.gpkg|layername=totals, or ogr:dbname='forest.gpkg' table="totals" (geom)."""
    if text.startswith("ogr:") and "dbname=" in text:
        uri = QgsDataSourceUri(text[len("ogr:"):])
        return Destination(Path(uri.database()).absolute(), uri.table())
    if re.match(r"(?!ogr:)[a-z]{2,}:", text):
        raise QgsProcessingException(
            f"sfmap cannot write to a {text.split(':')[0]} layer. Choose a file, such as a GeoPackage.")
    file, _, layer = re.sub("^ogr:", "", text).partition("|layername=")
    return Destination(Path(file).absolute(), layer)


def refuse_input(destination: Destination, source: Optional[QgsVectorLayer]) -> None:
    """Refuse to replace the layer that is read. sfmap cannot tell, where it is given a copy of that layer."""
    if source is None or layers.file_of(source) != destination.file.resolve():
        return
    name = QgsProviderRegistry.instance().decodeUri("ogr", source.source()).get("layerName") or ""
    if destination.file.suffix.lower() != ".gpkg" or destination.layer.lower() == name.lower() != "":
        raise QgsProcessingException(f"{destination} is an input too, and would be lost. Choose another output.")


def as_written(destination: Destination) -> Destination:
    """Name the layer that sfmap has added to a GeoPackage. It chooses a name that is free, and adds the layer last."""
    if destination.layer or destination.file.suffix.lower() != ".gpkg":
        return destination
    package = layers.gdal_dataset(gdal.OpenEx, str(destination.file), gdal.OF_VECTOR)
    if package is None:
        raise QgsProcessingException(f"{destination.file} could not be read: {gdal.GetLastErrorMsg()}")
    rows = package.ExecuteSQL("SELECT table_name FROM gpkg_contents ORDER BY rowid")
    names = [row.GetField(0) for row in rows]
    package.ReleaseResultSet(rows)
    return destination._replace(layer=names[-1]) if len(names) > 1 else destination


def load_in_place_of(asked: str, written: Destination, context: QgsProcessingContext) -> None:
    """If QGIS is to load the output, have it load the layer that was written, by a name that it can open."""
    to_load = context.layersToLoadOnCompletion()
    if asked in to_load and asked != str(written):
        to_load[str(written)] = to_load.pop(asked)
        context.setLayersToLoadOnCompletion(to_load)

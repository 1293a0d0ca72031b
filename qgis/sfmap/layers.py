"""Finds or makes, for a layer in QGIS, a file that holds what QGIS shows."""

import os
from pathlib import Path
from typing import Any, Callable, Optional

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsFeatureSource, QgsMapLayer, QgsProcessingContext,
    QgsProcessingException, QgsProviderRegistry, QgsRasterLayer, QgsVectorFileWriter, QgsVectorLayer)


def gdal_dataset(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Return the dataset that a function of GDAL's gives, or None, whether or not QGIS has turned exceptions on."""
    try:
        return function(*arguments, **options)
    except RuntimeError:
        return None


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())


def file_of(layer: QgsMapLayer) -> Optional[Path]:
    """Return the real path of the file that a layer is read from, if it is read from one."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).resolve() if path and layer.providerType() in ("gdal", "ogr") else None


def raster_file(layer: QgsRasterLayer, folder: Path) -> Path:
    """Return the layer's file. A subdataset, or a layer whose CRS was set in QGIS, gets a VRT in folder."""
    if layer.providerType() != "gdal":
        raise QgsProcessingException(f"{layer.name()} is not a raster file. Export it as a GeoTIFF first.")
    source = layer.source()
    if os.path.isfile(source):
        source = os.path.abspath(source)
        if layer.crs() == layer.dataProvider().crs():
            return Path(source)
    folder.mkdir(parents=True, exist_ok=True)
    # Bands without a description are named after their file, so the VRT takes the layer's name.
    path = folder / ("".join(c if c.isalnum() else "_" for c in layer.name()) + ".vrt")
    dataset, crs = gdal_dataset(gdal.Open, source), crs_text(layer.crs()) or None
    if dataset is None or gdal_dataset(gdal.Translate, str(path), dataset, format="VRT", outputSRS=crs) is None:
        raise QgsProcessingException(f"{layer.name()} could not be read: {gdal.GetLastErrorMsg()}")
    return path


def own_file(layer: Optional[QgsVectorLayer]) -> Optional[Path]:
    """Return the file that holds just this layer, with no filter, edit, joined field or CRS that only QGIS knows."""
    if layer is None or layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
        return None
    provider = layer.dataProvider()
    if layer.crs() != provider.crs() or layer.fields().names() != provider.fields().names():
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    if parts.get("geometryType") or parts.get("openOptions") or not os.path.isfile(parts["path"]):
        return None
    dataset = gdal_dataset(gdal.OpenEx, parts["path"], gdal.OF_VECTOR)
    return Path(os.path.abspath(parts["path"])) if dataset and dataset.GetLayerCount() == 1 else None


def copy_features(source: QgsFeatureSource, path: Path, context: QgsProcessingContext) -> Path:
    """Write features as a GeoPackage."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", path.stem
    # A GeoPackage takes a field named fid as its key, and merged or split layers repeat its values.
    if source.fields().lookupField("fid") >= 0:
        options.layerOptions = ["FID=sfmap_row"]
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial.gpkg")
    writer = QgsVectorFileWriter.create(
        str(partial), source.fields(), source.wkbType(), source.sourceCrs(), context.transformContext(), options)
    opened = writer.hasError() == QgsVectorFileWriter.WriterError.NoError
    written = opened and writer.addFeatures(source.getFeatures(QgsFeatureRequest()))
    problem = writer.errorMessage()
    del writer  # closes the file
    if not written:
        raise QgsProcessingException(f"{source.sourceName()} could not be copied to {path}: {problem}")
    os.replace(partial, path)
    return path

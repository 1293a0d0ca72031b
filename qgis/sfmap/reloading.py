"""Makes the project's layers show the files that a run has replaced.

A layer keeps its file open, and with it the old pixels or features. Asked to load that path again, Processing finds
the layer in the project and leaves it as it is.
"""

from pathlib import Path
from typing import List

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from . import layers


def reopen(layer: QgsMapLayer) -> None:
    """Open a layer's source anew, since its extent or fields may have changed too. The style is kept."""
    layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())


def reload_raster(layer: QgsRasterLayer, path: Path) -> None:
    # On closing the old raster, GDAL saves its statistics in a sidecar, where they would pass for the new one's.
    sidecar = path.with_name(path.name + ".aux.xml")
    content = sidecar.read_bytes() if sidecar.exists() else None
    reopen(layer)
    if content is not None:
        sidecar.write_bytes(content)
    elif sidecar.exists():
        sidecar.unlink()
    reopen(layer)


def reload_vector(layer: QgsVectorLayer) -> None:
    if layer.isEditable():  # reopening would lose the edits
        return
    selected = layer.selectedFeatureIds()
    layer.reload()  # which closes the connections that the layers of one file share
    reopen(layer)
    layer.selectByIds(selected)


class Reloader(QObject):
    """Algorithms run in the background, and layers may be touched only by the main thread, where this object lives."""

    written = pyqtSignal(QgsProject, list)

    def __init__(self) -> None:
        super().__init__()
        self.written.connect(self.reload_layers)

    @pyqtSlot(QgsProject, list)
    def reload_layers(self, project: QgsProject, outputs: List[Path]) -> None:
        """Reload each layer whose file is one of the outputs, or lies in a folder that is."""
        written = {path.resolve() for path in outputs}
        for layer in project.mapLayers().values():
            path = layers.file_of(layer)
            if not (path and path.exists() and written.intersection([path, *path.parents])):
                continue
            if isinstance(layer, QgsRasterLayer):
                reload_raster(layer, path)
            else:
                reload_vector(layer)
            layer.triggerRepaint()


RELOADER = Reloader()

"""Makes the project's layers show the files that a run has replaced.

A layer keeps its file open, and with it the old pixels or features. Asked to load that path again, Processing finds
the layer in the project and leaves it as it is. On Windows the file cannot even be replaced until the layer lets go.
"""

from pathlib import Path
from typing import Dict, List, Tuple

from qgis.core import QgsDataProvider, QgsMapLayer, QgsMapLayerStyle, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from . import layers


def set_source(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())


def leave(layer: QgsMapLayer, path: Path, source: str) -> None:
    """Close a layer's file, and open a source in its place."""
    if isinstance(layer, QgsVectorLayer):
        layer.reload()  # which closes the connections that the layers of one file share
    # On closing the old raster, GDAL saves its statistics in a sidecar, where they would pass for the new one's.
    sidecar = path.with_name(path.name + ".aux.xml")
    content = sidecar.read_bytes() if sidecar.exists() else None
    set_source(layer, source)
    if content is not None:
        sidecar.write_bytes(content)
    elif sidecar.exists():
        sidecar.unlink()


def reload(layer: QgsMapLayer, path: Path) -> None:
    """Open a layer's source anew, since its extent or fields may have changed too. The style is kept."""
    if isinstance(layer, QgsRasterLayer):
        leave(layer, path, layer.source())
        set_source(layer, layer.source())  # now without the old statistics
    else:
        selected = layer.selectedFeatureIds()
        leave(layer, path, layer.source())
        layer.selectByIds(selected)
    layer.triggerRepaint()


def layers_of(project: QgsProject, places: List[Path]) -> List[Tuple[QgsMapLayer, Path]]:
    """Return each layer whose file is or lies in one of the places, but for those with edits to lose."""
    resolved = {place.resolve() for place in places}
    found = [(layer, layers.file_of(layer)) for layer in project.mapLayers().values() if not layer.isEditable()]
    return [(layer, path) for layer, path in found if path and path.exists() and resolved & {path, *path.parents}]


class Reloader(QObject):
    """Algorithms run in the background, and layers may be touched only by the main thread, where this object lives."""

    in_use = pyqtSignal(QgsProject, object)
    ended = pyqtSignal(QgsProject, list)

    def __init__(self) -> None:
        super().__init__()
        # The source and the style of each layer that has let go of its file, by the layer's id.
        self.released: Dict[str, Tuple[str, QgsMapLayerStyle]] = {}
        self.in_use.connect(self.release_layers)
        self.ended.connect(self.reload_layers)

    @pyqtSlot(QgsProject, object)
    def release_layers(self, project: QgsProject, file: Path) -> None:
        for layer, path in layers_of(project, [file]):
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self.released[layer.id()] = layer.source(), style
            leave(layer, path, "")

    @pyqtSlot(QgsProject, list)
    def reload_layers(self, project: QgsProject, outputs: List[Path]) -> None:
        """Reload the layers of the outputs, and give the released ones their files back."""
        for layer, path in layers_of(project, outputs):
            reload(layer, path)
        for layer in project.mapLayers().values():
            if layer.id() in self.released:
                source, style = self.released.pop(layer.id())
                set_source(layer, source)
                style.writeToLayer(layer)
                layer.triggerRepaint()


RELOADER = Reloader()

"""Loads a run's maps into the project as one group."""

import json
from pathlib import Path
from typing import Dict, List

from qgis.core import (
    QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils)

RANK = "sfmap/rank"
FOLDER = "sfmap/folder"
STATISTICS = {"median": "median", "ci_width": "95% interval width"}


def maps(folder: Path) -> Dict[Path, str]:
    """Return the median and interval-width maps of a run, in order, with their titles."""
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return {
        folder / entry["files"][statistic]: f"{entry['name']} {title}"
        for entry in summary.get("maps") or [] for statistic, title in STATISTICS.items()}


class Grouper(QgsProcessingLayerPostProcessorInterface):
    """Styles a loaded map and moves it into its run's group. Only the first is shown, as they hide each other."""

    # QGIS owns the C++ half of each, and would outlive the Python half.
    alive: List["Grouper"] = []

    def __init__(self, folder: Path, rank: int) -> None:
        super().__init__()
        self.folder, self.rank = folder, rank
        Grouper.alive.append(self)

    def postProcessLayer(
            self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        layer.loadDefaultStyle()  # the .qml beside it, which Processing passes over
        project = context.project()
        root = project.layerTreeRoot()
        loaded = root.findLayer(layer.id())
        if loaded is None:
            return
        group = next((g for g in root.findGroups() if g.customProperty(FOLDER) == str(self.folder)), None)
        if group is None:
            group = root.insertGroup(0, f"sfmap: {self.folder.name}")
            group.setCustomProperty(FOLDER, str(self.folder))
        for earlier in group.findLayers():
            if earlier.layerId() != layer.id() and earlier.layer() and earlier.layer().source() == layer.source():
                project.removeMapLayer(earlier.layerId())
        node = loaded.clone()
        node.setCustomProperty(RANK, self.rank)
        node.setItemVisibilityChecked(self.rank == 0)
        node.setExpanded(self.rank == 0)
        group.insertChildNode(sum(int(n.customProperty(RANK, -1)) < self.rank for n in group.children()), node)
        loaded.parent().removeChildNode(loaded)


def load(path: Path, title: str, context: QgsProcessingContext) -> QgsProcessingContext.LayerDetails:
    """Have QGIS load a map or a table when the algorithm ends."""
    kind = QgsProcessingUtils.LayerHint.Raster if path.suffix == ".tif" else QgsProcessingUtils.LayerHint.Vector
    details = QgsProcessingContext.LayerDetails(title, context.project(), "", kind)
    details.forceName = True
    context.addLayerToLoadOnCompletion(str(path), details)
    return context.layerToLoadOnCompletionDetails(str(path))


def load_maps(folder: Path, context: QgsProcessingContext) -> None:
    for rank, (path, title) in enumerate(maps(folder).items()):
        load(path, title, context).setPostProcessor(Grouper(folder, rank))

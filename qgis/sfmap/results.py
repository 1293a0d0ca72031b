"""Loads a run's maps into the project as one group."""

import json
from pathlib import Path
from typing import List, NamedTuple

from qgis.core import (
    QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils)

RANK = "sfmap/rank"
FOLDER = "sfmap/folder"


class Map(NamedTuple):
    path: Path
    statistic: str
    title: str


def maps(folder: Path) -> List[Map]:
    """Return the maps of a run that are worth loading, in order."""
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    level = summary.get("level", 0.95)
    titles = {"median": "median", "mean": "mean", "ci_width": f"{100 * level:g}% interval width"}
    titles["dominant"] = "greatest part"
    found = []
    for entry in summary.get("maps") or []:
        chances = {name: f"probability {name.replace('_', ' ')}" for name in entry.get("shares", {})}
        if "loss" in chances:
            chances["loss"] = "probability of a loss"
        found += [
            Map(folder / entry["files"][statistic], statistic, f"{entry['name']} {title}")
            for statistic, title in {**titles, **chances}.items() if statistic in entry["files"]]
    extrapolation = folder / "maps" / "extrapolation.tif"
    if extrapolation.exists():
        found.append(Map(extrapolation, "extrapolation", "Extrapolation"))
    return found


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


def load_maps(folder: Path, to_load: List[Map], context: QgsProcessingContext) -> None:
    for rank, one in enumerate(to_load):
        load(one.path, one.title, context).setPostProcessor(Grouper(folder, rank))

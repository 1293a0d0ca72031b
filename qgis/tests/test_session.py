"""Runs the algorithms inside a QGIS session, for what only exists there: selections, memory layers and the project."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any, Dict, List, Tuple

from osgeo import gdal
from support import PLUGINS, SHORT, forest, new_folder

from qgis.core import (
    QgsApplication, QgsCoordinateReferenceSystem, QgsDataSourceUri, QgsFeatureRequest, QgsProcessingContext,
    QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProcessingFeedback, QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm, QgsProcessingModelChildParameterSource, QgsProject, QgsRasterLayer,
    QgsVectorLayer)
from qgis.testing import start_app

start_app()
QgsApplication.messageLog().messageReceived.disconnect()  # start_app prints every line of the log
sys.path += [str(PLUGINS), str(Path(QgsApplication.pkgDataPath(), "python", "plugins"))]

# These can be imported only once QGIS has started.
import processing  # noqa: E402
import sfmap  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402
from sfmap.reloading import RELOADER  # noqa: E402

processing.Processing.initialize()
PLUGIN = sfmap.classFactory(None)
PLUGIN.initProcessing()
PROJECT = QgsProject.instance()


def add_plots() -> QgsVectorLayer:
    return PROJECT.addMapLayer(QgsVectorLayer(str(forest() / "plots.shp"), "plots"))


def inputs(**changes: Any) -> Dict[str, Any]:
    return {
        "LIDAR": [str(forest() / "waveforms.tif")], "PLOTS": str(forest() / "plots.shp"), "VARIABLES": ["TD", "AGB"],
        "FACTORS": 2, "SETTINGS": SHORT, "OUTPUT": str(new_folder()), **changes}


def summary_of(**changes: Any) -> Dict[str, Any]:
    results = processing.run("sfmap:map", inputs(**changes))
    return json.loads(Path(results["OUTPUT"], "summary.json").read_text())


def as_shown(layer: QgsRasterLayer) -> Tuple[float, bytes, float, float]:
    """Return a raster's cell size, pixels and greatest value as QGIS has them, and the sum of its histogram."""
    provider = layer.dataProvider().clone()  # as the canvas does, to draw it
    block = provider.block(1, layer.extent(), layer.width(), layer.height())  # owns its bytes
    pixels = bytes(block.data())
    greatest = layer.dataProvider().bandStatistics(1).maximumValue
    return layer.rasterUnitsPerPixelX(), pixels, greatest, sum(layer.dataProvider().histogram(1, 10).histogramVector)


def open_files() -> List[str]:
    return [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]


class Commands(QgsProcessingFeedback):
    """Keeps the last command line that was logged."""

    def pushCommandInfo(self, line: str) -> None:
        self.line = line


class InASession(unittest.TestCase):
    def tearDown(self) -> None:
        PROJECT.clear()

    def test_selected_features(self) -> None:
        plots = add_plots()
        plots.selectByExpression("plot <= 41")
        self.assertEqual(summary_of(PLOTS=QgsProcessingFeatureSourceDefinition(plots.id(), True))["plots"], 41)

    def test_filter_and_unsaved_edits(self) -> None:
        plots = add_plots()
        plots.setSubsetString("plot <= 50")
        plots.startEditing()
        plots.deleteFeature(0)
        self.assertEqual(summary_of(PLOTS=plots)["plots"], 49)
        plots.rollBack()

    def test_memory_layer_in_another_crs_with_a_repeated_fid(self) -> None:
        degrees = QgsFeatureRequest().setDestinationCrs(
            QgsCoordinateReferenceSystem("EPSG:4326"), PROJECT.transformContext())
        plots = PROJECT.addMapLayer(add_plots().materialize(degrees))
        plots.dataProvider().renameAttributes({0: "fid"})
        plots.dataProvider().changeAttributeValues({i: {0: 7} for i in plots.allFeatureIds()})
        plots.updateFields()
        summary = summary_of(PLOTS=plots)
        self.assertEqual((summary["plots"], summary["plots_with_lidar"]), (60, 58))

    def test_a_raster_whose_crs_was_set_in_qgis(self) -> None:
        path = new_folder() / "mislabelled.tif"
        subprocess.run(["gdal_translate", "-q", "-a_srs", "EPSG:32607", forest() / "waveforms.tif", path], check=True)
        lidar = PROJECT.addMapLayer(QgsRasterLayer(str(path), "lidar"))
        lidar.setCrs(QgsCoordinateReferenceSystem("EPSG:32606"))
        self.assertEqual(summary_of(LIDAR=[lidar])["plots_with_lidar"], 58)

    def test_maps_load_grouped_and_styled_and_replace_their_earlier_selves(self) -> None:
        parameters = inputs(UNITS="trees/ha, Mg/ha", LEVEL=90)
        for _ in range(2):
            processing.runAndLoadResults("sfmap:map", dict(parameters))
            [group] = PROJECT.layerTreeRoot().children()
            self.assertEqual([(node.name(), node.isVisible()) for node in group.children()], [
                ("TD median", True), ("TD mean", False), ("TD 90% interval width", False),
                ("AGB median", False), ("AGB mean", False), ("AGB 90% interval width", False),
                ("Extrapolation", False)])
            self.assertEqual(PROJECT.count(), 7)
        shader = group.children()[0].layer().renderer().shader().rasterShaderFunction()
        self.assertEqual(shader.legendSettings().suffix(), " trees/ha")
        self.assertEqual(shader.colorRampItemList()[0].color.name(), "#440154")

    def test_a_second_run_into_one_folder_shows_the_new_maps(self) -> None:
        parameters = inputs(VARIABLES=["AGB"])
        processing.runAndLoadResults("sfmap:map", dict(parameters))
        PROJECT.addMapLayer(QgsRasterLayer(str(Path(parameters["OUTPUT"], "maps", "AGB_lower.tif")), "by hand"))
        before = {layer.name(): as_shown(layer) for layer in PROJECT.mapLayers().values()}
        processing.runAndLoadResults("sfmap:map", dict(parameters, RESOLUTION=45, FACTORS=1))
        self.assertEqual(PROJECT.count(), len(before))
        for layer in PROJECT.mapLayers().values():
            copy = shutil.copy(layer.source(), new_folder())
            self.assertEqual(as_shown(layer), as_shown(QgsRasterLayer(copy)), layer.name())
            self.assertNotEqual(as_shown(layer), before[layer.name()])

    def test_layers_let_go_of_a_file_that_sfmap_waits_for(self) -> None:
        """Only on Windows does sfmap have to wait, so the event is given here."""
        folder = new_folder()
        raster = QgsRasterLayer(shutil.copy(forest() / "forest.tif", folder), "forest")
        subprocess.run(["ogr2ogr", folder / "plots.gpkg", forest() / "plots.shp"], check=True)
        for layer in (raster, QgsVectorLayer(str(folder / "plots.gpkg"), "plots")):
            PROJECT.addMapLayer(layer).setOpacity(0.25)
            source = layer.source()
            listener = sfmap.command.Listener(QgsProcessingFeedback(), lambda f: RELOADER.in_use.emit(PROJECT, f))
            self.assertIn(source, open_files())
            listener.hear(json.dumps({"event": "in_use", "file": source}))
            self.assertNotIn(source, open_files())
            RELOADER.ended.emit(PROJECT, [])
            self.assertEqual((layer.source(), layer.isValid(), layer.opacity()), (source, True, 0.25))

    def test_an_unreadable_raster_is_refused_with_or_without_gdals_exceptions(self) -> None:
        path = shutil.copy(forest() / "forest.tif", new_folder())
        layer = QgsRasterLayer(path, "gone")
        os.remove(path)
        self.addCleanup(gdal.UseExceptions if gdal.GetUseExceptions() else gdal.DontUseExceptions)
        for switch in (gdal.DontUseExceptions, gdal.UseExceptions):
            switch()
            with self.assertRaisesRegex(QgsProcessingException, "gone could not be read.*No such file"):
                sfmap.layers.raster_file(layer, new_folder())

    def test_the_command_is_handed_the_gdal_of_qgis(self) -> None:
        library = sfmap.program.environment()["SFMAP_GDAL"]
        self.assertIn(library, Path("/proc/self/maps").read_text())
        said = subprocess.check_output(["sfmap", "--version"], text=True, env={"SFMAP_GDAL": library, **os.environ})
        self.assertIn(gdal.VersionInfo("RELEASE_NAME"), said)

    def test_totals_go_into_a_geopackage_that_is_open(self) -> None:
        config = processing.run("sfmap:map", inputs())["CONFIG"]
        package = new_folder() / "estate.gpkg"
        subprocess.run([
            "ogr2ogr", package, forest() / "plots.shp", "-nln", "estate", "-dialect", "sqlite",
            "-sql", "SELECT plot, ST_Buffer(geometry, 100) FROM plots LIMIT 3"], check=True)
        stands = PROJECT.addMapLayer(QgsVectorLayer(f"{package}|layername=estate", "stands"))
        uri = QgsDataSourceUri()
        uri.setDatabase(str(package))
        uri.setDataSource("", "totals", "geom")
        for output, layer, selected in (
                ("ogr:" + uri.uri(), "totals", 3), ("ogr:" + uri.uri(), "totals", 2), (str(package), "estate_2", 1)):
            stands.selectByIds(stands.allFeatureIds()[:selected])
            results = processing.runAndLoadResults("sfmap:zonal", {
                "CONFIG": config, "ZONES": QgsProcessingFeatureSourceDefinition(stands.id(), True), "OUTPUT": output})
            self.assertEqual(results["OUTPUT"], f"{package}|layername={layer}")
            [totals] = [one for one in PROJECT.mapLayers().values() if one.source() == results["OUTPUT"]]
            self.assertEqual([row["AGB_total"] > 0 for row in totals.getFeatures()], [True] * selected)
            self.assertEqual(len(list(stands.getFeatures())), 3)
        with self.assertRaisesRegex(QgsProcessingException, "is an input too"):
            processing.run("sfmap:zonal", {
                "CONFIG": config, "ZONES": QgsProcessingFeatureSourceDefinition(stands.id(), True),
                "OUTPUT": "ogr:" + uri.uri().replace('"totals"', '"estate"')})

    def test_the_advanced_boxes_reach_sfmap(self) -> None:
        cover = new_folder() / "cover.tif"
        raster = gdal.Translate(str(cover), str(forest() / "forest.tif"))
        band = raster.GetRasterBand(1)
        classes = band.ReadAsArray()
        classes[:, ::2], classes[:, 1::2], classes[:5] = 41, 42, 7
        band.WriteArray(classes)
        band.SetDescription("cover")
        del band, raster
        summary = summary_of(
            COVARIATES=[str(cover)], CATEGORICAL="cover", MISSING="7", MASK=str(cover), MASK_VALUES="41, 7",
            PLOTS_WHERE="plot <= 50", SUM_BY=["plot"], PRESET=1)
        self.assertEqual(summary["settings"]["model"]["preset"], "linear")
        self.assertEqual(summary["settings"]["covariates"]["categorical"], ["cover"])
        self.assertEqual(summary["settings"]["plots"]["sum_by"], ["plot"])
        self.assertTrue(45 <= summary["plots"] <= 50)
        self.assertEqual(summary["maps"][0]["pixels"], (classes == 41).sum())

    def test_every_box_has_help(self) -> None:
        for algorithm in PLUGIN.provider.algorithms():
            for box in algorithm.parameterDefinitions():
                if not box.flags() & box.Flag.FlagHidden:
                    self.assertTrue(box.help(), box.name())
                    self.assertIn(box.help(), box.toolTip())
                    self.assertIn(box.help(), algorithm.shortHelpString())

    def test_a_model_passes_the_configuration_from_map_to_validate(self) -> None:
        source = QgsProcessingModelChildParameterSource
        model = QgsProcessingModelAlgorithm("model")
        mapping, validation = (QgsProcessingModelChildAlgorithm(f"sfmap:{name}") for name in ("map", "validate"))
        parameters = inputs(LOAD=False)
        for name, value in parameters.items():
            mapping.addParameterSources(name, [source.fromStaticValue(value)])
        validation.addParameterSources("CONFIG", [source.fromChildOutput(model.addChildAlgorithm(mapping), "CONFIG")])
        validation.addParameterSources("FACTORS", [source.fromStaticValue("2")])
        model.addChildAlgorithm(validation)
        context = QgsProcessingContext()
        context.setProject(PROJECT)
        processing.run(model, {}, context=context)
        self.assertIn("AGB,2,", Path(parameters["OUTPUT"], "validation.csv").read_text())

    def test_cancel_stops_the_run_and_frees_its_folder(self) -> None:
        feedback = QgsProcessingFeedback()
        seen: List[float] = []

        def cancel_once_under_way(percent: float) -> None:
            seen.append(percent)
            if percent > 0:
                feedback.cancel()

        feedback.progressChanged.connect(cancel_once_under_way)
        parameters = inputs(SETTINGS="mcmc.iterations=100000")
        with self.assertRaisesRegex(QgsProcessingException, "Cancelled"):
            processing.run("sfmap:map", parameters, feedback=feedback)
        self.assertTrue(0 < seen[-1] < 100)
        self.assertFalse(Path(parameters["OUTPUT"], "summary.json").exists())
        # A run that went on would hold the folder's lock.
        self.assertEqual(summary_of(OUTPUT=parameters["OUTPUT"])["plots"], 60)

    def test_the_logged_command_has_no_credentials(self) -> None:
        logged = Commands()
        arguments = ["check", "--no-such-flag", "--set=map.mask=https://ann:5ecr3t@127.0.0.1/a.tif?sig=5ecr3t"]
        with self.assertRaises(QgsProcessingException):
            sfmap.command.run(arguments, logged, print)
        self.assertIn("https://***@127.0.0.1/a.tif?***", logged.line)

    def test_a_missing_command_says_how_to_install_it(self) -> None:
        ProcessingConfig.setSettingValue("SFMAP_EXECUTABLE", str(forest() / "plots.shp"))
        self.addCleanup(ProcessingConfig.setSettingValue, "SFMAP_EXECUTABLE", "")
        with self.assertRaisesRegex(QgsProcessingException, "not found.*make install"):
            processing.run("sfmap:map", inputs())

    def test_the_plugin_has_the_commands_version(self) -> None:
        metadata = configparser.ConfigParser()
        metadata.read(PLUGINS / "sfmap" / "metadata.txt")
        words = subprocess.check_output(["sfmap", "--version"], text=True).replace(",", " ").split()
        self.assertIn(metadata["general"]["version"], words)

"""Runs each algorithm through qgis_process."""

import csv
import json
import subprocess
import unittest
from pathlib import Path
from typing import Any, Dict

from osgeo import gdal, ogr
from support import QGIS_PROCESS, SCRATCH, SHORT, forest, new_folder, point_cloud, shared


def start(algorithm: str, inputs: Dict[str, Any]) -> "subprocess.CompletedProcess[str]":
    arguments = [f"{name}={value}" for name, value in inputs.items()]
    return subprocess.run([QGIS_PROCESS, "--json", "run", f"sfmap:{algorithm}", "--", *arguments],
                          capture_output=True, text=True, timeout=300)


def run(algorithm: str, **inputs: Any) -> Dict[str, Any]:
    process = start(algorithm, inputs)
    if process.returncode != 0:
        raise AssertionError(process.stdout + process.stderr)
    return json.loads(process.stdout)


class ThroughQgisProcess(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        subprocess.run([QGIS_PROCESS, "plugins", "enable", "sfmap"], check=True, capture_output=True)
        data = forest()
        cls.inputs = dict(
            LIDAR=data / "waveforms.tif", PLOTS=data / "plots.shp", VARIABLES="AGB;BA", UNITS="AGB=Mg/ha, BA=m²/ha",
            COVARIATES=data / "tasseled_cap.tif", MASK=data / "forest.tif", FACTORS=2, SETTINGS=SHORT)
        cls.answer = run("map", OUTPUT=new_folder(), **cls.inputs)
        cls.mapped = cls.answer["results"]

    def test_map_writes_maps_and_report_and_passes_warnings_on(self) -> None:
        names = [Path(path).name for path in self.mapped["MAPS"]]
        self.assertEqual(names, ["AGB_median.tif", "AGB_ci_width.tif", "BA_median.tif", "BA_ci_width.tif"])
        raster = gdal.Open(self.mapped["MAPS"][2])
        self.assertEqual(raster.GetRasterBand(1).GetUnitType(), "m²/ha")
        self.assertIn("The fit did not converge", Path(self.mapped["REPORT"]).read_text())
        self.assertIn("converge", " ".join(self.answer["log"]["warning"]))

    def test_the_configuration_gives_the_same_maps_again(self) -> None:
        again = run("run", CONFIG=self.mapped["CONFIG"], OUTPUT=new_folder())["results"]
        self.assertNotEqual(again["MAPS"][0], self.mapped["MAPS"][0])
        self.assertEqual(gdal.Open(again["MAPS"][0]).ReadRaster(), gdal.Open(self.mapped["MAPS"][0]).ReadRaster())

    def test_run_finds_the_folder_that_the_configuration_names(self) -> None:
        self.assertEqual(run("run", CONFIG=self.mapped["CONFIG"])["results"]["MAPS"], self.mapped["MAPS"])

    def test_validate_scores_each_number_of_factors(self) -> None:
        results = run("validate", CONFIG=self.mapped["CONFIG"], FACTORS="1-2", FOLDS=3, BUFFER=20)["results"]
        with open(results["SCORES"], encoding="utf-8-sig") as table:
            rows = [(row["variable"], row["factors"]) for row in csv.DictReader(table)]
        self.assertCountEqual(rows, [(name, q) for name in ("AGB", "BA") for q in "012"])
        with open(results["MAP_SCORES"], encoding="utf-8-sig") as table:
            scored = {(row["where"], row["model"]) for row in csv.DictReader(table)}
        self.assertLessEqual({("flown", "blend"), ("between", "forest"), ("between", "sf-nngp")}, scored)
        self.assertIn("Scores by number of factors", Path(results["REPORT"]).read_text())

    def test_zonal_takes_one_layer_of_a_geopackage(self) -> None:
        path = new_folder() / "estate.gpkg"
        package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        plots = ogr.Open(str(forest() / "plots.shp"))
        package.CopyLayer(plots.GetLayer(), "plots")
        stands = package.CreateLayer("stands", plots.GetLayer().GetSpatialRef(), ogr.wkbPolygon)
        stands.CreateField(ogr.FieldDefn("owner"))
        stand = ogr.Feature(stands.GetLayerDefn())
        stand["owner"] = "Église"
        plot = plots.GetLayer().GetFeature(0)  # owns its geometry
        stand.SetGeometry(plot.GetGeometryRef().Buffer(200))
        stands.CreateFeature(stand)
        del package

        results = run("zonal", CONFIG=self.mapped["CONFIG"], ZONES=f"{path}|layername=stands",
                      OUTPUT=path.with_name("totals.gpkg"))["results"]
        totals = ogr.Open(results["OUTPUT"])
        [row] = totals.GetLayer()
        self.assertEqual(row["owner"], "Église")
        self.assertTrue(0 < row["AGB_total_lower"] < row["AGB_total"] < row["AGB_total_upper"])

    def test_from_trees_to_totals_by_owner_and_by_class(self) -> None:
        folder = new_folder()
        trees = " UNION ALL ".join(
            f"SELECT geometry, plot, ROWID % 2 AS stratum, 1 + ROWID % 2 AS w, "
            f"'{name}' AS species, {size} AS d FROM plots"
            for name, size in (("fir", "BA"), ("oak", "AGB / 5")))
        stands = "SELECT ST_Buffer(geometry, 100), 'owner ' || (ROWID % 2) AS owner FROM plots LIMIT 4"
        for name, query in (("trees.gpkg", trees), ("stands.gpkg", stands)):
            subprocess.run(
                ["ogr2ogr", folder / name, forest() / "plots.shp", "-dialect", "sqlite", "-sql", query], check=True)
        inputs = dict(
            self.inputs, PLOTS=folder / "trees.gpkg", SUM_BY="plot", COMPUTE="V = 2 * d", SPLIT_BY="species",
            UNITS="m³/ha", ABOVE="V=50, 80", SHARED_ERROR="V=5%", WEIGHT="w", STRATA="stratum", CLUSTER="plot",
            PARTS="V=V_fir, V_oak", OUTPUT=folder / "out")
        del inputs["VARIABLES"]
        config = run("map", **inputs)["results"]["CONFIG"]
        summary = json.loads((folder / "out" / "summary.json").read_text())
        whole = summary["totals"]["quantities"][0]
        self.assertEqual(summary["variables"], ["V", "V_fir", "V_oak"])
        self.assertEqual([whole["shared_error"], whole["total_units"], len(whole["areas"])], [0.05, "m³", 2])
        plots = summary["settings"]["plots"]
        self.assertEqual([plots["weight"], plots["strata"], plots["cluster"]], ["w", "stratum", "plot"])

        results = run("zonal", CONFIG=config, ZONES=folder / "stands.gpkg", BY="owner", VERSUS="owner 1",
                      DRAWS=folder / "draws.csv", OUTPUT=folder / "owners.gpkg")["results"]
        owners = ogr.Open(results["OUTPUT"])
        first, second = owners.GetLayer()
        self.assertAlmostEqual(first["V_difference"], first["V_mean"] - second["V_mean"])
        self.assertIn("zone,draw,V_mean", Path(results["DRAWS"]).read_text(encoding="utf-8"))
        results = run("zonal", CONFIG=config, CLASSES=forest() / "forest.tif", OUTPUT=folder / "types.gpkg")["results"]
        classes = ogr.Open(results["OUTPUT"])
        [row] = classes.GetLayer()
        self.assertEqual([row["class"], round(row["area_ha"], 2)], [1, round(summary["totals"]["area_ha"], 2)])

    def test_predict_into_a_layer_at_another_level(self) -> None:
        package = SCRATCH / "points.gpkg"
        inputs = dict(CONFIG=self.mapped["CONFIG"], POINTS=forest() / "plots.shp", QUANTILES="0.1, 0.9", LEVEL=80)
        results = run("predict", OUTPUT=f"ogr:dbname='{package}' table=\"predicted\" (geom)", **inputs)["results"]
        self.assertEqual(results["OUTPUT"], f"{package}|layername=predicted")
        predicted = ogr.Open(str(package))
        row = predicted.GetLayerByName("predicted").GetNextFeature()
        self.assertAlmostEqual(row["AGB_q10"], row["AGB_lower"], places=2)

    def test_plan_draws_plots_and_foretells_their_gain(self) -> None:
        folder = new_folder()
        results = run("plan", CONFIG=self.mapped["CONFIG"], PLOTS=12, OUTPUT=folder / "new.gpkg",
                      FORECAST=folder / "forecast.csv")["results"]
        plots = ogr.Open(results["OUTPUT"])
        self.assertEqual([plot["weight"] > 1 for plot in plots.GetLayer()], [True] * 12)
        with open(results["FORECAST"], encoding="utf-8-sig") as table:
            first, *_, last = csv.DictReader(table)
        self.assertEqual(last["plots"], "12")
        self.assertLess(float(last["AGB_mean_width"]), float(first["AGB_mean_width"]))

    def test_a_finished_run_stands_in_for_plots(self) -> None:
        inputs = {name: self.inputs[name] for name in ("LIDAR", "COVARIATES", "MASK", "SETTINGS")}
        results = run("map", PLOT_MODEL=self.mapped["OUTPUT"], OUTPUT=new_folder(), **inputs)["results"]
        self.assertEqual([Path(path).name for path in results["MEANS"]], ["AGB_mean.tif", "BA_mean.tif"])
        self.assertIn("accuracy was not checked here", Path(results["REPORT"]).read_text())

    def test_change_between_two_years(self) -> None:
        data = new_folder()
        subprocess.run(["sfmap", "simulate", "forest", data, "--sites=600", "--plots=40", "--years=2", "--quiet"],
                       check=True, stdout=subprocess.DEVNULL)
        results = run(
            "map", YEARS="2015, 2020", LIDAR=data / "waveforms_2015.tif", LATER_LIDAR=data / "waveforms_2020.tif",
            EARLIER_COVARIATES=data / "tasseled_cap_2015.tif", LATER_COVARIATES=data / "tasseled_cap_2020.tif",
            PLOTS=data / "plots.shp", VARIABLES="AGB", YEAR="year", FACTORS=2, OUTPUT=new_folder())["results"]
        self.assertEqual(
            [Path(path).name for path in results["MEANS"]],
            ["AGB_2015_mean.tif", "AGB_2020_mean.tif", "AGB_change_mean.tif"])
        self.assertTrue(Path(results["OUTPUT"], "maps", "AGB_loss.tif").exists())

    def test_waveforms_from_laz(self) -> None:
        cloud = shared("point-clouds", "Megaplot.laz")
        results = run("waveforms", CLOUDS=cloud, CELL=10, EXTENT="684801,5017801,684849,5017829",
                      OUTPUT=new_folder() / "waveforms.tif")["results"]
        self.assertEqual(gdal.Open(results["OUTPUT"]).ReadAsArray().shape, (57, 3, 5))

    def test_tasseled_cap_of_a_folder(self) -> None:
        scene = shared("sentinel-2", "S2A_29RKH_20200219_0_L2A")
        results = run("tasseledcap", SCENE_FOLDER=scene, SCENES=scene / "B02.tif", OUTPUT=new_folder() / "cap.tif")
        self.assertEqual(gdal.Open(results["results"]["OUTPUT"]).GetMetadataItem("SOURCE"),
                         "Sentinel-2, Level-2A, 2020-02-19")

    def test_waveforms(self) -> None:
        results = run("waveforms", CLOUDS=point_cloud(), CELL=10, BIN=5, TOP=10, CRS="EPSG:32606",
                      OUTPUT=new_folder() / "waveforms.tif")["results"]
        self.assertEqual(gdal.Open(results["OUTPUT"]).ReadAsArray().tolist(), [[[0.25] * 2] * 2, [[0.75] * 2] * 2])

    def test_tasseled_cap(self) -> None:
        scene = shared("landsat", "collection2-level2", "LC08_L2SP_098084_20210503_20210508_02_T1_MTL.txt")
        raster = gdal.Open(run("tasseledcap", SCENE=scene, OUTPUT=new_folder() / "cap.tif")["results"]["OUTPUT"])
        self.assertEqual([raster.GetRasterBand(b).GetDescription() for b in (1, 2, 3)],
                         ["brightness", "greenness", "wetness"])

    def test_an_error_is_in_sfmaps_own_words(self) -> None:
        process = start("run", {"CONFIG": self.mapped["CONFIG"], "SETTINGS": "model.neighbours=5"})
        self.assertNotEqual(process.returncode, 0)
        self.assertIn("neighbors", process.stdout + process.stderr)
        self.assertNotIn("Traceback", process.stdout + process.stderr)

    def test_a_configuration_of_the_users_own_is_left_alone(self) -> None:
        before = (forest() / "sfmap.toml").read_bytes()
        process = start("map", {"OUTPUT": forest(), **self.inputs})
        self.assertIn("left alone", process.stdout + process.stderr)
        self.assertEqual((forest() / "sfmap.toml").read_bytes(), before)

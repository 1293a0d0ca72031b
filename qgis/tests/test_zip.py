"""Installs the ZIP that holds the command into a fresh profile, on a machine that seems to have no other sfmap."""

import json
import os
import shutil
import subprocess
import unittest
from pathlib import Path

from osgeo import gdal
from support import PLUGINS, QGIS_PROCESS, SCRATCH, SHORT, forest


class FromTheZip(unittest.TestCase):
    def test_it_maps_with_its_own_command_and_the_gdal_of_qgis(self) -> None:
        home, archive = SCRATCH / "new user", SCRATCH / "plugin.zip"
        subprocess.run([PLUGINS.parent / "packaging" / "plugin.sh", archive, shutil.which("sfmap")], check=True)
        plugins = home / "profiles" / "default" / "python" / "plugins"
        shutil.unpack_archive(archive, plugins)  # which loses the permission to run, as QGIS does
        self.assertFalse(os.access(plugins / "sfmap" / "bin" / "sfmap", os.X_OK))
        path = [folder for folder in os.environ["PATH"].split(os.pathsep) if not Path(folder, "sfmap").exists()]
        environment = dict(
            os.environ, HOME=str(home), XDG_CONFIG_HOME=str(home), QGIS_CUSTOM_CONFIG_PATH=str(home),
            QGIS_PLUGINPATH="", PATH=os.pathsep.join(path), CONDA_PREFIX="")

        def qgis_process(*arguments: str) -> str:
            process = subprocess.run([QGIS_PROCESS, *arguments], env=environment, capture_output=True, text=True)
            self.assertEqual(process.returncode, 0, process.stdout + process.stderr)
            return process.stdout

        qgis_process("plugins", "enable", "sfmap")
        results = json.loads(qgis_process(
            "--json", "run", "sfmap:map", "--", f"LIDAR={forest() / 'waveforms.tif'}", "VARIABLES=AGB",
            f"PLOTS={forest() / 'plots.shp'}", f"SETTINGS={SHORT}", f"OUTPUT={home / 'out'}"))["results"]
        self.assertEqual(gdal.Open(results["MAPS"][0]).GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE"), "COG")
        self.assertIn(gdal.VersionInfo("RELEASE_NAME"), Path(results["REPORT"]).read_text())

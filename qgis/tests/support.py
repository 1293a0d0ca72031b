"""A small simulated forest, and a QGIS profile of its own, shared by the tests."""

import atexit
import functools
import os
import random
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PLUGINS = Path(__file__).resolve().parents[1]
SCRATCH = Path(tempfile.mkdtemp(prefix="sfmap-qgis-"))
atexit.register(shutil.rmtree, SCRATCH, ignore_errors=True)

os.environ.update(
    QT_QPA_PLATFORM="offscreen", QGIS_PLUGINPATH=str(PLUGINS), HOME=str(SCRATCH), XDG_RUNTIME_DIR=str(SCRATCH),
    XDG_DATA_HOME=str(SCRATCH), XDG_CONFIG_HOME=str(SCRATCH), LC_ALL="C.UTF-8", PYTHONDONTWRITEBYTECODE="1",
    # QGIS takes the first Python on the PATH for its own.
    PATH=os.pathsep.join([os.path.dirname(shutil.which("sfmap") or ""), f"{sys.prefix}/bin", "/usr/bin", "/bin"]))

# That of the QGIS whose Python runs the tests. Debian 12's wrapper passes an option that the program rejects.
QGIS_PROCESS = shutil.which("qgis_process.bin", path=f"{sys.prefix}/bin") or shutil.which("qgis_process")

SHORT = "mcmc.until=parameters\nmcmc.chains=2\nmcmc.warmup=40\nmcmc.iterations=60\nmcmc.keep=40"


def new_folder() -> Path:
    """Return an empty folder whose name would break a command line or a TOML string that was not quoted."""
    return Path(tempfile.mkdtemp(prefix="forêt d'\"essai\" $HOME ", dir=SCRATCH))


@functools.lru_cache(maxsize=None)
def forest() -> Path:
    folder = new_folder()
    subprocess.run(["sfmap", "simulate", "forest", str(folder), "--sites=1500", "--plots=60", "--quiet"],
                   check=True, stdout=subprocess.DEVNULL)
    return folder


def point_cloud() -> Path:
    """Write returns over 2 x 2 cells of 10 m: a quarter at 1 m and the rest at 7 m."""
    generator = random.Random(1)
    path = new_folder() / "cloud.csv"
    rows = [
        f"{500000 + 10 * (cell % 2) + generator.uniform(1, 9)},{7000000 + 10 * (cell // 2) + generator.uniform(1, 9)},"
        f"{1 if i < 10 else 7}\n" for cell in range(4) for i in range(40)]
    path.write_text("X,Y,Z\n" + "".join(rows))
    return path


def shared(*parts: str) -> Path:
    path = Path(os.environ.get("SFMAP_DATA", PLUGINS.parents[1] / "shared" / "data"), *parts)
    if not path.exists() and not os.environ.get("CI"):
        raise unittest.SkipTest(f"the shared test data are absent: {path}")
    return path

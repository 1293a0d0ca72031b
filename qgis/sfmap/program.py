"""Finds the sfmap command, and the GDAL library that it is to share with QGIS."""

import ctypes
import os
import shutil
import sys
from pathlib import Path
from typing import Dict, Optional

from osgeo import _gdal, gdal
from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingUtils

EXECUTABLE_SETTING = "SFMAP_EXECUTABLE"

# Where the ZIP for one platform has the command.
BUNDLED = Path(__file__).resolve().parent / "bin" / ("sfmap.exe" if sys.platform == "win32" else "sfmap")

OLDEST_GDAL = 3040000


def executable() -> str:
    """Return the command that the user named, else the plugin's own, else the one on the PATH."""
    setting = ProcessingConfig.getSetting(EXECUTABLE_SETTING) or ""
    if not setting and BUNDLED.is_file():
        return str(runnable(BUNDLED))
    found = shutil.which(os.path.expanduser(setting) or "sfmap")
    if found is None:
        where = f"at {setting}" if setting else "in the plugin or on the PATH"
        raise QgsProcessingException(
            f"The sfmap command was not found {where}. Install the plugin's ZIP for your system, such as "
            "sfmap-qgis-*-windows-amd64.zip, which holds it; or run 'make && sudo make install' in its source folder. "
            "If it is installed elsewhere, give its path under Settings > Options > Processing > Providers > sfmap.")
    return found


def runnable(program: Path) -> Path:
    """Give a program back the permission to run, which unpacking a ZIP loses. Where that fails, return a copy."""
    if not os.access(program, os.X_OK):
        try:
            program.chmod(0o755)
        except OSError:
            pass  # it belongs to another user
    if os.access(program, os.X_OK):
        return program
    copy = Path(QgsProcessingUtils.tempFolder(), program.name)
    if not copy.exists():
        shutil.copyfile(program, copy)
        copy.chmod(0o700)
    return copy


def environment() -> Dict[str, str]:
    """Return the command's environment, in which it reads just the formats that QGIS does."""
    variables = {**os.environ, "SFMAP_CANCEL": "stdin"}
    library = gdal_library()
    if library and int(gdal.VersionInfo()) >= OLDEST_GDAL and not variables.get("SFMAP_GDAL"):
        variables["SFMAP_GDAL"] = library
    return variables


if sys.platform == "win32":
    def gdal_library() -> Optional[str]:
        """Return the file of the GDAL that this process has loaded."""
        kernel = ctypes.WinDLL("kernel32")
        kernel.GetModuleHandleW.restype = ctypes.c_void_p
        # GDAL 3.12 has the number 3120000. OSGeo4W calls it gdal312.dll, and conda gdal.dll.
        for name in (f"gdal{gdal.VersionInfo()[:3]}.dll", "gdal.dll"):
            module, path = kernel.GetModuleHandleW(name), ctypes.create_unicode_buffer(32768)
            if module and kernel.GetModuleFileNameW(ctypes.c_void_p(module), path, len(path)):
                return path.value
        return None
else:
    def gdal_library() -> Optional[str]:
        """Return the file of the GDAL that this process has loaded."""
        info = (ctypes.c_char_p * 4)()  # a Dl_info, which starts with the file's name
        try:
            function = ctypes.CDLL(_gdal.__file__).GDALVersionInfo
            found = ctypes.CDLL(None).dladdr(function, info)
        except (OSError, AttributeError):
            return None  # sfmap then searches by itself
        return os.path.realpath(os.fsdecode(info[0])) if found and info[0] else None

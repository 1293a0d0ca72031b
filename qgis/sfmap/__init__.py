"""The sfmap command as QGIS Processing algorithms."""

from .plugin import Plugin


def classFactory(iface: object) -> Plugin:
    return Plugin()

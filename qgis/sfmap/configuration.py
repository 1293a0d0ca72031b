"""Writes the dialog's choices as a configuration file."""

import json
import os
import re
from pathlib import Path
from typing import Dict, List, Tuple

from qgis.core import QgsProcessingException

FILE_NAME = "sfmap.toml"
HEADER = "# Written by the sfmap plugin for QGIS, which replaces it on each run into this folder.\n"


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + " }"
    # JSON's strings, numbers and arrays are TOML's too, except that TOML also wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def split_pairs(text: str, separators: str, example: str) -> List[Tuple[str, str]]:
    """Read NAME=VALUE items."""
    pairs = []
    for item in re.split(f"[{separators}]", text):
        name, equals, value = (part.strip() for part in item.partition("="))
        if name and equals and value:
            pairs.append((name, value))
        elif item.strip():
            raise QgsProcessingException(f"'{item.strip()}' is not of the form {example}.")
    return pairs


def split_settings(text: str) -> List[Tuple[str, str]]:
    """Read one section.key=value from each line."""
    return split_pairs(text, "\n", "mcmc.chains=2")


def split_units(text: str, variables: List[str]) -> Dict[str, str]:
    """Read AGB=Mg/ha, BA=m²/ha, or the units alone in the order of the variables."""
    units = [unit.strip() for unit in re.split("[,;]", text) if unit.strip()]
    if "=" not in text and len(units) == len(variables):
        return dict(zip(variables, units))
    return dict(split_pairs(text, ",;", "AGB=Mg/ha"))


def split_lists(text: str, example: str) -> Dict[str, List[str]]:
    """Read AGB=200, 300; BA=40. A comma parts two names as well as a semicolon does."""
    pairs = split_pairs(re.sub(",(?=[^,;=]*=)", ";", text), ";", example)
    return {name: [item.strip() for item in items.split(",") if item.strip()] for name, items in pairs}


def split_thresholds(text: str) -> Dict[str, List[float]]:
    return {name: split_numbers(items) for name, items in split_lists(text, "AGB=300").items()}


def split_percentages(text: str) -> Dict[str, float]:
    """Read AGB=5%, BA=3 as shares of 1. A number below 1 without a percent sign is taken to be a share already."""
    shares = {}
    for name, value in split_pairs(text, ",;", "AGB=5%"):
        [number] = split_numbers([value.rstrip("% ")])
        shares[name] = number if number < 1 and "%" not in value else round(number / 100, 10)
    return shares


def split_numbers(items: List[str]) -> List[float]:
    """Read numbers. Whole ones stay whole, as classes are."""
    try:
        return [int(item) if re.fullmatch(r"[-+]?\d+", item) else float(item) for item in items]
    except ValueError as error:
        raise QgsProcessingException(f"'{', '.join(items)}' is not a list of numbers, such as 41, 42.") from error


class Configuration:
    """The configuration of a run whose results go into the folder that holds it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.path = folder / FILE_NAME
        self.sections: Dict[str, Dict[str, str]] = {}
        if self.path.exists() and not self.path.read_bytes().startswith(HEADER.rstrip().encode()):
            raise QgsProcessingException(
                f"{self.path} was not written by this plugin, so it is left alone. "
                "Choose another output folder, or use 'Run a configuration file'.")

    def set(self, key: str, value: object) -> None:
        """Set section.key, unless the value is empty."""
        if value not in (None, "", [], {}):
            self.set_text(key, toml(value))

    def set_text(self, key: str, text: str) -> None:
        """Set section.key to a TOML value or a bare word, as --set does."""
        if not re.fullmatch(r"\w+\.\w+", key):
            raise QgsProcessingException(f"'{key}' is not of the form section.key, such as mcmc.chains.")
        section, name = key.split(".")
        is_toml = re.fullmatch(r"""["'\[{].*|true|false|[-+]?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?""", text, re.DOTALL)
        self.sections.setdefault(section, {})[name] = text if is_toml else toml(text)

    def name(self, path: Path) -> str:
        """Name a file so that the folder can be moved with the copies of layers that it holds."""
        return str(path.relative_to(self.folder) if self.folder in path.parents else path)

    def write(self) -> None:
        self.set("output.dir", ".")
        text = HEADER + f"# To run it again: sfmap run {FILE_NAME}\n"
        for section, keys in self.sections.items():
            text += f"\n[{section}]\n" + "".join(f"{name} = {value}\n" for name, value in keys.items())
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = self.path.with_suffix(".partial")
        partial.write_text(text, encoding="utf-8")
        os.replace(partial, self.path)

"""Many instances at once: from arrays of points, from text with an instance on each line, or from a folder.

`prefix` is what the user writes before a setting's name, for the messages.
"""

import logging
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError, located
from ...core.helpers.decoding import decode, read_bytes
from ...core.helpers.natural_order import in_natural_order
from ...core.helpers.ownership import same_file
from ...core.helpers.text import listed
from ...core.instance import Instance
from ...envs.datasets import LazyInstances, instance_of_points, needs_a_radius
from ...envs.point_arrays import KEYS, instances_of_arrays
from . import read_instance
from .vehicles import MissingRadius

_CONVERSION = "import pickle, numpy; numpy.savez({new!r}, locs=pickle.load(open({old!r}, 'rb')))"
# What benchmarks ship beside their instances.
_RESULT_SUFFIXES = {".sol", ".tour", ".opt", ".bks", ".par", ".log", ".out"}
_DOCUMENT_SUFFIXES = {".md", ".rst", ".bib", ".pdf", ".html", ".htm", ".doc", ".docx"}
_OTHER_SUFFIXES = {".png", ".jpg", ".jpeg", ".svg", ".py", ".ini", ".db"}
_EXTRA_SUFFIXES = _RESULT_SUFFIXES | _DOCUMENT_SUFFIXES | _OTHER_SUFFIXES
_EXTRA_NAMES = re.compile(
    r"(read_?me|licen[cs]e|copying|citation|notes?|description|bks|best[-_ ]?known|optim(a|al|um))(?![a-z]).*"
    r"|(.*[-_. ])?(sol|solutions?)"
)
_MOST_EXTRAS_SHOWN = 5
_SHAPEFILE_PARTS = {".dbf", ".shx", ".prj", ".cpg", ".qmd", ".sbn", ".sbx"}
_COORDINATE_LABELS = ("depot", "customer")
_DECIMAL_COMMAS = re.compile(r"\d,\d[^,]*[\s;]+[-+]?\d+,\d")
_LEAST_POINTS_ON_A_LINE = 3
_log = logging.getLogger(__name__)


def read_dataset(path: Path, prefix: str, skipped: Path | None = None, **settings: Any) -> Sequence[Instance]:
    """Return the instances in a folder or a file.

    A folder's files, but for `skipped`, come in natural order. A file's instances are named from 0.
    """
    if path.is_dir():
        return _read_folder(path, prefix, skipped, settings)

    suffix = path.suffix.lower()
    with located(path):
        if suffix in (".pkl", ".pickle"):
            code = _CONVERSION.format(new=str(path.with_suffix(".npz")), old=str(path))
            raise InputError(
                f"a pickle can run any code, so it is not read. If you trust it, convert it by: {code}"
            )
        if not path.is_file():
            raise InputError("there is no such file or folder")
        if suffix in (".npz", ".npy") or zipfile.is_zipfile(path):
            return _read_arrays(path, prefix, settings)
        return _read_lines(path, prefix, settings)


def _read_folder(folder: Path, prefix: str, skipped: Path | None, settings: dict[str, Any]) -> list[Instance]:
    files = []
    extras = []
    for path in in_natural_order(folder.iterdir()):
        if _is_ignored(path, skipped):
            continue
        if _is_extra(path):
            extras.append(path.name)
        else:
            files.append(path)
    if not files and not extras:
        raise InputError(f"the folder {folder} is empty")
    if not files:
        raise InputError(f"the folder {folder} has no instances, only {_shown(extras)}")

    try:
        instances = [read_instance(file, **settings) for file in files]
    except MissingRadius:
        raise needs_a_radius(folder, prefix) from None
    if extras:
        _log.warning(
            "in %s, these are taken for solutions or notes, and not read: %s", folder, _shown(extras)
        )
    return instances


def _is_ignored(path: Path, skipped: Path | None) -> bool:
    """Tell whether a file is passed over without a word."""
    if path.name.startswith("."):
        return True
    if path.suffix.lower() in _SHAPEFILE_PARTS and path.with_suffix(".shp").exists():
        return True
    return skipped is not None and same_file(path, skipped)


def _is_extra(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() in _EXTRA_SUFFIXES:
        return True
    return bool(_EXTRA_NAMES.fullmatch(path.stem.lower()))


def _shown(names: list[str]) -> str:
    if len(names) > _MOST_EXTRAS_SHOWN:
        return listed(names, _MOST_EXTRAS_SHOWN)
    return ", ".join(names)


def _read_arrays(path: Path, prefix: str, settings: dict[str, Any]) -> Sequence[Instance]:
    arrays = _arrays_in(path)
    if "num_agents" in arrays and "vehicles" in settings:
        _log.warning("%svehicles=%s replaces the num_agents of %s", prefix, settings["vehicles"], path)
    return instances_of_arrays(arrays, path.stem, prefix, settings)


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"locs": loaded}
        with loaded:
            keys = list(loaded)
            arrays = {key: np.asarray(loaded[key]) for key in keys if key in KEYS}
    except (OSError, EOFError, MemoryError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError("this is not an .npz file of numbers: write one with numpy.savez") from None

    if "locs" not in arrays:
        raise InputError(f"it needs the key locs, and has {', '.join(keys[:10]) or 'none'}")
    unread = [key for key in keys if key not in KEYS]
    if unread:
        _log.warning("of %s, these keys are not read: %s", path, ", ".join(unread[:10]))
    return arrays


def _read_lines(path: Path, prefix: str, settings: dict[str, Any]) -> Sequence[Instance]:
    """Read lines that have x and y in turn, with the depot first. A word such as "output" ends them."""
    lines = decode(read_bytes(path)).splitlines()
    point_sets = []
    endings = set()
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        with located(f"line {number}"):
            points, ending = _points_on(line)
        point_sets.append(points)
        if ending:
            endings.add(ending)
    if not point_sets:
        raise InputError("the file is empty")
    for ending in sorted(endings)[:3]:
        _log.warning("in %s, what follows the word %s on a line is not read", path, ending[:40])

    def make(index: int) -> Instance:
        return instance_of_points(point_sets[index], f"{path.stem}-{index}", prefix, settings)

    make(0)  # which checks the settings
    return LazyInstances(len(point_sets), make)


def _points_on(line: str) -> tuple[np.ndarray, str]:
    """Return the points, and the word that ended them, if any."""
    if "," in line and _DECIMAL_COMMAS.search(line):
        raise InputError("its commas may be decimal marks: write decimal points, and one kind of separator")
    numbers = []
    ending = ""
    for word in re.findall(r"[^\s,;]+", line):
        if word in _COORDINATE_LABELS:
            continue
        try:
            numbers.append(float(word))
        except ValueError:
            ending = word
            break

    if len(numbers) < 2 * _LEAST_POINTS_ON_A_LINE:
        raise InputError(
            "a set in text needs a whole instance on each line, as x y x y and so on: "
            "put a file of one instance in a folder"
        )
    if ending and not ending.rstrip(":").isalpha():
        raise InputError(f"{ending[:40]!r} is not a number")
    if len(numbers) % 2 or not np.isfinite(numbers).all():
        raise InputError(f"its {len(numbers)} numbers are not pairs of a finite x and y")
    return np.reshape(numbers, (-1, 2)), ending

"""Many instances at once: from an .npz file of points, or from a folder of files.

`prefix` is what the user writes before a setting's name, for the messages.
"""

import logging
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import MAX_COORDINATE, InputError, located
from ...core.instance import Instance
from ...envs.datasets import LazyInstances, instance_of_points, needs_a_radius
from . import read_instance

_KEY = "locs"
_CONVERSION = "import pickle, numpy; numpy.savez({new!r}, locs=pickle.load(open({old!r}, 'rb')))"
_log = logging.getLogger(__name__)


def read_dataset(path: Path, prefix: str, **settings: Any) -> Sequence[Instance]:
    """A folder's files are taken in the order of their names. An array's rows are named from 0."""
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if not file.name.startswith("."))
        if not files:
            raise InputError(f"the folder {path} is empty")
        try:
            return [read_instance(file, **settings) for file in files]
        except InputError as error:
            if "radius is missing" in str(error):
                raise needs_a_radius(path, prefix) from None
            raise
    with located(path):
        points = _points_in(path)

    def make(index: int) -> Instance:
        return instance_of_points(points[index], f"{path.stem}-{index}", prefix, settings)

    make(0)  # which checks the settings
    return LazyInstances(len(points), make)


def _points_in(path: Path) -> np.ndarray:
    if path.suffix.lower() in (".pkl", ".pickle"):
        line = _CONVERSION.format(new=str(path.with_suffix(".npz")), old=str(path))
        raise InputError(
            f"a pickle can run any code, so it is not read. If you trust it, convert it by: {line}"
        )
    if not path.is_file():
        raise InputError("there is no such file or folder")
    try:
        with zipfile.ZipFile(path), np.load(path, allow_pickle=False) as arrays:
            keys = list(arrays)
            points = arrays[_KEY] if _KEY in keys else None
    except (OSError, EOFError, MemoryError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError("this is not an .npz file of numbers: write one with numpy.savez") from None
    if points is None:
        raise InputError(f"it needs the key {_KEY}, and has {', '.join(keys[:10]) or 'none'}")
    if "depot" in keys:
        raise InputError(f"its depot must be the first point of {_KEY}, and not under a key of its own")
    if points.dtype.kind not in "fiu" or points.ndim != 3 or points.shape[2] != 2 or not points[:, 1:].size:
        found = f"{points.dtype} of shape {points.shape}"
        raise InputError(
            f"{_KEY} must be numbers [instance, point, xy], with a depot and a target, not {found}"
        )
    if len(faulty := np.flatnonzero(~(np.abs(points, dtype=float) <= MAX_COORDINATE).all(axis=(1, 2)))):
        raise InputError(
            f"instance {faulty[0]} has a coordinate that is not finite, or beyond {MAX_COORDINATE:g}"
        )
    if others := [key for key in keys if key != _KEY]:
        _log.warning("of %s only %s is read, and not %s", path, _KEY, ", ".join(others[:10]))
    return points

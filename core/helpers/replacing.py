"""Replacing several files of a folder, all or none."""

import os
import shutil
import threading
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import InputError
from ..stopping import ctrl_c_sets
from .files import naming_the_cause, write_text

_PREFIX = ".replacing-"


def replace_files(folder: Path, old: Sequence[Path], new: Mapping[Path, str]) -> None:
    """Put the `new` texts in the place of the `old` files. A failure or a signal leaves one whole set.

    All old files go before any new one comes, each set in its order. So a kill that cannot be caught leaves
    a part of one set, and never a mixture.
    """
    scratch = folder / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    moves = [(path, scratch / "old" / path.name) for path in old]
    moves += [(scratch / "new" / path.name, path) for path in new]
    stopped = threading.Event()
    with ctrl_c_sets(stopped):
        try:
            _stage(scratch, new)
            _move_all(moves, scratch)
        finally:
            if not any(kept.exists() for _, kept in moves[: len(old)]):
                shutil.rmtree(scratch, ignore_errors=True)
        for left_over in folder.glob(f"{_PREFIX}*"):
            shutil.rmtree(left_over, ignore_errors=True)
    if stopped.is_set():
        raise KeyboardInterrupt


def _stage(scratch: Path, texts: Mapping[Path, str]) -> None:
    for path, text in texts.items():
        staged = scratch / "new" / path.name
        try:
            write_text(staged, text)
        except InputError as error:
            raise InputError(str(error).replace(str(staged), str(path))) from None
    with naming_the_cause(scratch.parent):
        (scratch / "old").mkdir(parents=True)


def _move_all(moves: list[tuple[Path, Path]], scratch: Path) -> None:
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            with naming_the_cause(scratch.parent / source.name):
                source.replace(destination)
    except BaseException:
        _move_back(begun, scratch)
        raise


def _move_back(moves: list[tuple[Path, Path]], scratch: Path) -> None:
    try:
        for source, destination in reversed(moves):
            if not os.path.lexists(source):
                destination.replace(source)
    except OSError as error:
        raise InputError(
            f"{scratch.parent} is incomplete, as its files can be neither replaced nor put back "
            f"({error.strerror or error}): the earlier ones are in {scratch / 'old'}"
        ) from None

"""Replacing several files of a folder, all or none."""

import os
import shutil
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..stopping import ctrl_c_sets
from .files import naming_the_cause, unique_name, write_text

_PREFIX = ".replacing-"  # of a scratch folder


class _Move(NamedTuple):
    source: Path
    destination: Path


def replace_files(folder: Path, old: Sequence[Path], new: Mapping[Path, str]) -> None:
    """Put the `new` texts in the place of the `old` files. A failure or a signal leaves one whole set.

    All old files go before any new one comes, each set in its order. So a kill that cannot be caught leaves
    a part of one set, and never a mixture.
    """
    scratch = folder / f"{_PREFIX}{unique_name()}"
    moves_out = [_Move(path, scratch / "old" / path.name) for path in old]
    moves_in = [_Move(scratch / "new" / path.name, path) for path in new]
    stopped = threading.Event()
    with ctrl_c_sets(stopped):
        try:
            _stage(scratch, new)
            _move_all(moves_out + moves_in, scratch)
        finally:
            # After a failure, these could be the only copies.
            holds_old_files = any(move.destination.exists() for move in moves_out)
            if not holds_old_files:
                shutil.rmtree(scratch, ignore_errors=True)
        for left_over in folder.glob(f"{_PREFIX}*"):
            shutil.rmtree(left_over, ignore_errors=True)
    if stopped.is_set():
        raise KeyboardInterrupt


def _stage(scratch: Path, texts: Mapping[Path, str]) -> None:
    """Write the new files into the scratch folder, and make a place there for the old ones."""
    for path, text in texts.items():
        staged = scratch / "new" / path.name
        try:
            write_text(staged, text)
        except InputError as error:
            # The user knows the file by its final path.
            message = str(error).replace(str(staged), str(path))
            raise InputError(message) from None
    with naming_the_cause(scratch.parent):
        (scratch / "old").mkdir(parents=True)


def _move_all(moves: list[_Move], scratch: Path) -> None:
    """Make all of the moves, or undo those that were begun."""
    begun = []
    try:
        for move in moves:
            begun.append(move)
            with naming_the_cause(scratch.parent / move.source.name):
                move.source.replace(move.destination)
    except BaseException:
        _move_back(begun, scratch)
        raise


def _move_back(moves: list[_Move], scratch: Path) -> None:
    try:
        for move in reversed(moves):
            was_made = not os.path.lexists(move.source)
            if was_made:
                move.destination.replace(move.source)
    except OSError as error:
        raise InputError(
            f"{scratch.parent} is incomplete, as its files can be neither replaced nor put back "
            f"({error.strerror or error}): the earlier ones are in {scratch / 'old'}"
        ) from None

"""The files of a training run."""

import logging
import os
import shutil
import time
from pathlib import Path

from ...core.helpers.files import check_writable
from ...core.helpers.natural_order import in_natural_order
from ...core.helpers.ownership import check_replaceable, foreign

_EARLIER = "earlier-"  # begins the name of a subfolder in which a run was set aside
_RUN_PATTERNS = ("*", "*/[0-9]*", "runs/**")
_log = logging.getLogger(__name__)


class RunFolder:
    """The paths of a run's files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.best = path / "best.ckpt"
        self.last = path / "last.ckpt"
        self.metrics = path / "metrics.csv"
        self.config = path / "config.yaml"
        self.curve = path / "learning_curve.png"

    @property
    def files(self) -> list[Path]:
        """Those of the run's files that exist."""
        paths = [self.best, self.last, self.metrics, self.config, self.curve]
        return [path for path in paths if path.exists()]

    @property
    def is_set_aside(self) -> bool:
        """Whether it holds a run that a later one has replaced."""
        return self.path.name.startswith(_EARLIER)

    def check_own(self) -> None:
        """Raise if the folder cannot be written, or one of a run's names belongs to another file."""
        check_replaceable(self.config, "train")
        check_replaceable(self.metrics, "metrics")
        check_replaceable(self.curve, "picture")
        for path in (self.best, self.last):
            check_writable(path)
            if path.exists() and not _is_checkpoint(path):
                raise foreign(path)

    def set_aside(self, copy: bool) -> Path:
        """Keep the files that a run here would overwrite, in a new subfolder."""
        stem = f"{_EARLIER}{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        namesakes = list(self.path.glob(f"{stem}*"))
        kept = self.path / (stem + "+" * len(namesakes))
        kept.mkdir()
        for path in self.files:
            if copy:
                shutil.copy2(path, kept)
            else:
                path.rename(kept / path.name)
        return kept


def _is_checkpoint(path: Path) -> bool:
    """Look for the format's name among the first bytes, which torch does not compress."""
    with path.open("rb") as file:
        return b"dubins-mtsp-checkpoint" in file.read(4096)


def best_checkpoints() -> list[Path]:
    """List those of the runs under runs/ or in a folder here, with those of --multirun, newest first."""
    paths = set()
    for pattern in _RUN_PATTERNS:
        for path in Path().glob(f"{pattern}/best.ckpt"):
            if path.is_file() and not RunFolder(path.parent).is_set_aside:
                paths.add(path)
    return sorted(paths, key=lambda path: (path.stat().st_mtime, path), reverse=True)


def checkpoints_of_sweep(folder: Path) -> list[Path]:
    """Return the best.ckpt of each run in the folder's subfolders."""
    checkpoints = []
    for path in in_natural_order(folder.iterdir()):
        run = RunFolder(path)
        if run.is_set_aside:
            continue
        if run.best.is_file():
            checkpoints.append(run.best)
        elif path.is_dir() and path.name.isdecimal():
            _log.warning("the run %s has no best.ckpt, so it is left out", path)
    return checkpoints

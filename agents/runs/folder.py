"""The files of a training run."""

import os
import shutil
import time
from pathlib import Path

from ...core.helpers.files import check_writable
from ...core.helpers.ownership import check_replaceable, foreign

_EARLIER = "earlier-"


class RunFolder:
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
        return list(filter(Path.exists, (self.best, self.last, self.metrics, self.config, self.curve)))

    def check_own(self) -> None:
        """Raise if the folder cannot be written, or one of a run's names belongs to another file."""
        for path, kind in ((self.config, "train"), (self.metrics, "metrics"), (self.curve, "picture")):
            check_replaceable(path, kind)
        for path in (self.best, self.last):
            check_writable(path)
            if path.exists() and not _is_checkpoint(path):
                raise foreign(path)

    def set_aside(self, copy: bool) -> Path:
        """Keep the files that a run here would overwrite, in a new subfolder."""
        stem = f"{_EARLIER}{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        kept = self.path / (stem + "+" * len(list(self.path.glob(f"{stem}*"))))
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
    paths = {path for pattern in ("*", "*/[0-9]*", "runs/**") for path in Path().glob(f"{pattern}/best.ckpt")}
    current = [path for path in paths if path.is_file() and not path.parent.name.startswith(_EARLIER)]
    return sorted(current, key=lambda path: (path.stat().st_mtime, path), reverse=True)

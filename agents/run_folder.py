"""The files of a training run."""

from pathlib import Path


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
        return [self.best, self.last, self.metrics, self.config, self.curve]

"""The paper's published figures."""

import csv
import functools
from pathlib import Path

import numpy as np

from ..core.bundled import bundled_instance, bundled_names
from ..core.errors import check_names
from ..core.instance import Instance

_SETTINGS = ("vehicles", "radius", "headings", "depot_heading_deg", "demands")


@functools.cache
def _figures() -> dict[str, dict[str, str]]:
    """Return the rows of paper.csv, by their names."""
    lines = (Path(__file__).parent / "paper.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["figure"]: row for row in rows}


def paper_figure(figure: str | None, column: str) -> float | None:
    """Return a cell of paper.csv, if it has one in this row and column."""
    row = _figures().get(figure or "", {})
    value = row.get(column)
    return float(value) if value else None


def paper_result(figure: str | None, instance: Instance) -> float | None:
    """Return the paper's figure for the instance, unless a setting differs from the paper's."""
    if instance.name not in bundled_names():
        return None
    bundled = bundled_instance(instance.name)
    has_same_settings = all(getattr(instance, key) == getattr(bundled, key) for key in _SETTINGS)
    if has_same_settings and np.array_equal(instance.points, bundled.points):
        return paper_figure(figure, instance.name)
    return None


def check_figure(figure: str) -> None:
    """Raise unless paper.csv has a row of this name."""
    check_names("figure of the paper for", [figure], _figures())

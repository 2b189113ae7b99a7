"""The paper's published figures."""

import csv
import functools
from pathlib import Path

import numpy as np

from ..core.bundled import bundled_instance, bundled_names
from ..core.errors import check_names
from ..core.instance import Instance


@functools.cache
def _figures() -> dict[str, dict[str, str]]:
    lines = (Path(__file__).parent / "paper.csv").read_text().splitlines()
    return {row["figure"]: row for row in csv.DictReader(line for line in lines if not line.startswith("#"))}


def paper_figure(figure: str | None, column: str) -> float | None:
    value = _figures().get(figure or "", {}).get(column)
    return float(value) if value else None


def paper_result(figure: str | None, instance: Instance) -> float | None:
    """The paper's figure for the instance, unless a setting differs from the paper's."""
    if instance.name not in bundled_names():
        return None
    bundled = bundled_instance(instance.name)
    settings = ("vehicles", "radius", "headings", "depot_heading_deg", "demands")
    same = all(getattr(instance, key) == getattr(bundled, key) for key in settings)
    same = same and np.array_equal(instance.points, bundled.points)
    return paper_figure(figure, instance.name) if same else None


def check_figure(figure: str) -> None:
    check_names("figure of the paper for", [figure], _figures())

"""Many plans in one small file. Each is its tours end to end, as rows of its points, each closed by row 0."""

import io
from pathlib import Path

import numpy as np

from dubins_mtsp.core import Instance, Plan, best_headings
from dubins_mtsp.core.helpers.files import atomic_path


def read_orders(path: Path) -> dict[str, np.ndarray]:
    return dict(np.load(io.BytesIO(path.read_bytes()))) if path.exists() else {}


def plan_from(instance: Instance, rows: np.ndarray) -> Plan:
    tours = np.split(rows, np.flatnonzero(rows == 0)[:-1] + 1)
    return best_headings(instance, [tour[:-1].tolist() for tour in tours])


def keep_the_better(path: Path, key: str, plan: Plan) -> None:
    kept = read_orders(path)
    if key in kept and plan_from(plan.instance, kept[key]).rank <= plan.rank:
        return
    rows = [row for tour in plan.tours for row in (*tour.targets, 0)]
    kept[key] = np.array(rows, np.min_scalar_type(max(rows)))
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, allow_pickle=False, **kept)

"""Many plans in one small file. Each is its tours end to end, as rows of its points, each closed by row 0."""

import io
from pathlib import Path

import numpy as np

from dubins_mtsp.core import Instance, Plan, best_headings
from dubins_mtsp.core.helpers.files import atomic_path

_DEPOT = 0


def read_orders(path: Path) -> dict[str, np.ndarray]:
    """Return the rows of each plan in the file, which need not exist yet."""
    if not path.exists():
        return {}
    content = io.BytesIO(path.read_bytes())
    return dict(np.load(content))


def plan_from(instance: Instance, rows: np.ndarray) -> Plan:
    """Return the plan with these stored rows, at the best headings."""
    orders = []
    order: list[int] = []
    for row in rows.tolist():
        if row == _DEPOT:
            orders.append(order)
            order = []
        else:
            order.append(row)
    return best_headings(instance, orders)


def keep_the_better(path: Path, key: str, plan: Plan) -> None:
    """Store the plan under the key, unless the file has one there that is as good."""
    kept = read_orders(path)
    if key in kept and plan_from(plan.instance, kept[key]).rank <= plan.rank:
        return

    rows = []
    for tour in plan.tours:
        rows += [*tour.targets, _DEPOT]
    kept[key] = np.array(rows, dtype=np.min_scalar_type(max(rows)))
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, allow_pickle=False, **kept)

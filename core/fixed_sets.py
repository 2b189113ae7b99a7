"""Test sets that never change, so that figures from different people and years can be compared."""

import csv
from pathlib import Path

import numpy as np

from .errors import one_of
from .instance import Instance

TARGETS = {f"uniform{count}": count for count in (20, 50, 100, 200)}
BEST_KNOWN = Path(__file__).parent / "data" / "best_known.csv"
_SIZE = 100
_STREAM = 0x7E575E75  # apart from the small seeds of training


def load_test_set(name: str) -> list[tuple[Instance, float]]:
    """The 100 instances of a fixed test set, each with the best makespan that is known for it.

    Args:
        name: uniform20, uniform50, uniform100 or uniform200.

    Raises:
        InputError: There is no such set.

    Example:
        instance, best_known = load_test_set("uniform20")[0]
    """
    instances = drawn_instances(name)
    best_known = dict(csv.reader(BEST_KNOWN.read_text().splitlines()))
    return [(instance, float(best_known[instance.name])) for instance in instances]


def drawn_instances(name: str) -> list[Instance]:
    """The depot and the targets are uniform in the unit square."""
    targets, instances = TARGETS[one_of("test_set", name, TARGETS)], []
    for number in range(1, _SIZE + 1):
        # NumPy promises that raw bits stay the same in every release, but not that its floats do.
        bits = np.random.PCG64([_STREAM, targets, number]).random_raw((targets + 1, 2))
        instances.append(Instance((bits >> 11) / 2**53, 3, 0.05, headings=8, name=f"{name}-{number}"))
    return instances

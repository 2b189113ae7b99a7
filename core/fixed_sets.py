"""Test sets that never change, so that figures from different people and years can be compared."""

import csv
from pathlib import Path

import numpy as np

from .errors import one_of
from .instance import Instance

IN_FLIGHT = "dispatch60"  # whose references are the makespans of clairvoyant, with the seed 0
TARGETS = {f"uniform{count}": count for count in (20, 50, 100, 200)} | {IN_FLIGHT: 60}
BEST_KNOWN = Path(__file__).parent / "data" / "best_known.csv"
_SIZE = 100  # instances in a set
_STREAM = 0x7E575E75  # apart from the small seeds of training


def load_test_set(name: str) -> list[tuple[Instance, float]]:
    """The 100 instances of a fixed test set, each with the best makespan that is known for it.

    Args:
        name: uniform20, uniform50, uniform100 or uniform200; or dispatch60, for the problem in flight.

    Raises:
        InputError: There is no such set.

    Example:
        instance, best_known = load_test_set("uniform20")[0]
    """
    instances = drawn_instances(name)
    lines = BEST_KNOWN.read_text().splitlines()
    best_known = dict(csv.reader(lines))
    return [(instance, float(best_known[instance.name])) for instance in instances]


def drawn_instances(name: str) -> list[Instance]:
    """Return the instances of a test set, whose depot and targets are uniform in the unit square."""
    one_of("test_set", name, TARGETS)
    instances = []
    for number in range(1, _SIZE + 1):
        points = _drawn_points(TARGETS[name], number)
        instance = Instance(points, vehicles=3, radius=0.05, headings=8, name=f"{name}-{number}")
        instances.append(instance)
    return instances


def _drawn_points(target_count: int, number: int) -> np.ndarray:
    # NumPy promises that raw bits stay the same in every release, but not that its floats do.
    generator = np.random.PCG64([_STREAM, target_count, number])
    bits = generator.random_raw((target_count + 1, 2))
    top_53_bits = bits >> 11
    return top_53_bits / 2**53

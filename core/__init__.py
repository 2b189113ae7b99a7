"""Dubins geometry, instances and plans."""

from .bundled import bundled_instance, bundled_names
from .engine.headings import best_headings
from .errors import InputError
from .fixed_sets import load_test_set
from .fleet import Base, Vehicle
from .geometry.dubins import DubinsPath, shortest_path
from .instance import Instance
from .plan import Plan, Tour
from .plan_file import read_plan, write_plan
from .run import Run
from .survey import Area, Lane
from .zones import Zone

__all__ = [
    "Area",
    "Base",
    "DubinsPath",
    "InputError",
    "Instance",
    "Lane",
    "Plan",
    "Run",
    "Tour",
    "Vehicle",
    "Zone",
    "best_headings",
    "bundled_instance",
    "bundled_names",
    "load_test_set",
    "read_plan",
    "shortest_path",
    "write_plan",
]

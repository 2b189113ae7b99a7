"""Helpers that several test files share."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from dubins_mtsp.core import Instance

ROOT = Path(__file__).parents[1]


def shared(name):
    """A path in the reference material beside the checkout. Skips the test where that is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference material ../shared/{name} is absent")
    return path


def checked_makespan(plan_path):
    """A plan file's makespan by the reference checker, which shares no code with the project."""
    true_makespan = runpy.run_path(str(shared("check_plan.py")))["true_makespan"]
    return true_makespan(json.loads(Path(plan_path).read_text(encoding="utf-8")))


def random_instance(seed, targets=10, vehicles=3, radius=0.1, **settings):
    return Instance(np.random.default_rng(seed).random((targets + 1, 2)), vehicles, radius, **settings)

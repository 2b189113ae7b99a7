"""What replanning minimises while targets are still to come, which need not be the objective itself."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...baselines.release_times import ReleaseProblem
from ...core.engine.dubins_legs import dense_table
from ...core.instance import Instance, heading_grid
from ...envs.observations import Observation

Schedule = Mapping[str, Sequence[float]]  # for some of an aim's weights, a first value and a last

# From benchmarks/measure/aims.py, on other episodes than the test set's.
TUNED: dict[str, Schedule] = {
    "makespan": {
        "discount": (-0.08, 0.3),
        "makespan": (0.04, 0.41),
        "finish": (0.11, 0.33),
        "home": (-0.17, 1.56),
    },
    "wait": {
        "discount": (-0.09, -0.3),
        "makespan": (-0.14, -0.11),
        "finish": (-0.08, -0.05),
        "home": (0.03, 0.06),
    },
}


class Aim(NamedTuple):
    """The weights of a plan's cost. With all at 0, that is the mean time until a waiting target is reached.

    Attributes:
        discount: Such a time counts as time / (1 + discount * time), as later visits will be planned again.
        makespan: The weight of the time at which the last vehicle finishes.
        finish: The weight of the mean time at which they do.
        home: How many times the ways home count in those two.
    """

    discount: float = 0.0
    makespan: float = 0.0
    finish: float = 0.0
    home: float = 0.0


def weights_at(schedule: Schedule, appeared_share: float) -> dict[str, float]:
    """Return the weights when this share of the late targets has appeared."""
    weights = {}
    for name, (first, last) in schedule.items():
        weights[name] = first + appeared_share * (last - first)
    return weights


def field_width(observation: Observation) -> float:
    """Return the longer side of the field, as far as that is known."""
    return np.ptp(observation["points"], axis=0).max() or 1.0


def aimed_problem(
    observation: Observation, targets: np.ndarray, vehicles: list[int], aim: Aim
) -> ReleaseProblem:
    """Return the problem of these targets and vehicles, in widths of the field. No weight counts below 0."""
    width = field_width(observation)
    legs = _legs_of(observation, targets, vehicles) / width
    legs[:, 0] *= max(0.0, aim.home)
    ready = observation["busy_for"][vehicles] / width
    return ReleaseProblem(
        legs=legs,
        releases=np.append(np.zeros(1 + len(targets)), ready),
        losses=np.full(len(vehicles), np.inf),
        circle=0.0,
        prices=np.full(len(legs), 1 / len(targets)),
        discount=max(0.0, aim.discount),
        makespan_weight=max(0.0, aim.makespan),
        finish_weight=max(0.0, aim.finish),
    )


def _legs_of(observation: Observation, targets: np.ndarray, vehicles: list[int]) -> np.ndarray:
    """Return the `legs` of a `ReleaseProblem`. A vehicle's start is a point that has only its own heading."""
    poses = observation["poses"][vehicles]
    rows = np.append(0, targets + 1)
    points = np.concatenate([observation["points"][rows], poses[:, :2]])
    headings = observation["leg_costs"].shape[1]
    candidates = np.tile(heading_grid(headings), (len(points) - 1, 1))
    candidates[len(targets) :] = np.degrees(poses[:, 2:])
    instance = Instance(
        points,
        vehicles=1,
        radius=observation["radius"].item(),
        headings=headings,
        depot_heading_deg=math.degrees(observation["depot_heading"].item()),
    )
    return dense_table(instance, candidates)

"""Instances from arrays, under the keys that RL4CO and PARCO use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.errors import MAX_COORDINATE, InputError
from ..core.instance import Instance
from .datasets import LazyInstances, instance_of_points

KEYS = ("locs", "depot", "depots", "num_agents")


def instances_of_arrays(
    arrays: Mapping[str, np.ndarray], name: str, prefix: str, settings: dict[str, Any]
) -> Sequence[Instance]:
    """Return the instances, which are numbered from 0. `settings` replace what the arrays say."""
    points = _points(arrays)
    vehicles = None
    if "num_agents" in arrays:
        vehicles = _vehicles(arrays["num_agents"], len(points))

    def make(index: int) -> Instance:
        given = {} if vehicles is None else {"vehicles": int(vehicles[index])}
        return instance_of_points(points[index], f"{name}-{index}", prefix, given | settings)

    make(0)  # which checks the settings
    return LazyInstances(len(points), make)


def _points(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    points = arrays["locs"]
    depot_keys = [key for key in ("depot", "depots") if key in arrays]
    if len(depot_keys) > 1:
        raise InputError("it has both depot and depots: keep one")
    first_target = 0 if depot_keys else 1
    is_valid = points.dtype.kind in "fiu" and points.ndim == 3 and points.shape[2] == 2
    if not is_valid or points[:, first_target:].size == 0:
        found = f"{points.dtype} of shape {points.shape}"
        raise InputError(
            f"locs must be numbers [instance, point, xy], with a depot and a target, not {found}"
        )
    if depot_keys:
        depots = _depots(arrays[depot_keys[0]], len(points))
        points = np.concatenate([depots, points], axis=1)
    is_finite = (np.abs(points, dtype=float) <= MAX_COORDINATE).all(axis=(1, 2))
    if not is_finite.all():
        raise InputError(
            f"instance {is_finite.argmin()} has a coordinate that is not finite, or beyond {MAX_COORDINATE:g}"
        )
    return points


def _depots(depots: np.ndarray, count: int) -> np.ndarray:
    """Return the depots as [instance, 1, xy]. PARCO repeats an instance's depot for each vehicle."""
    if depots.shape == (2,):
        depots = np.tile(depots, (count, 1))
    has_shape = depots.ndim in (2, 3) and len(depots) == count and depots.shape[-1] == 2 and depots.size
    if depots.dtype.kind not in "fiu" or not has_shape:
        raise InputError(
            f"the depot must be numbers of shape ({count}, 2), not {depots.dtype} of {depots.shape}"
        )
    depots = depots.reshape(count, -1, 2)
    if np.ptp(depots, axis=1).max() > 0:
        raise InputError(
            "an instance has several depots, and arrays can give only one: use a fleet for those"
        )
    return depots[:, :1]


def _vehicles(counts: np.ndarray, instances: int) -> np.ndarray:
    is_whole = counts.dtype.kind in "fiu" and np.all((counts >= 1) & (counts == np.floor(counts)))
    if not is_whole or counts.size not in (1, instances) or not np.isfinite(counts).all():
        raise InputError(
            f"num_agents must be one whole number from 1 up, or one for each of {instances} instances"
        )
    return np.broadcast_to(counts.reshape(-1), instances)

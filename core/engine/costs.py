"""Leg lengths for the fast heuristics: float32, in units of `Instance.scale`.

Kernels number nodes their own way: targets from 0, then one copy of the depot per vehicle.
A block holds one leg's lengths, a row per start heading. Rows are padded to whole lanes by
repeating the last heading.

Beyond the plain problem, a "heading" is any of a target's states, a depot node is its vehicle's start when
left and its end when reached, and each kind of vehicle has blocks of its own, which its leg model fills.
"""

import functools
import math
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, store
from ..compiled.linking import call_linked, link_kernel, publish, published
from ..compiled.references import by_reference
from ..compiled.stacking import row_of, stacked, with_row
from ..compiled.threads import map_threads
from ..errors import InputError
from ..geometry.fast_lengths import unit_lengths
from ..instance import Instance
from .leg_models import NO_MODELS, LegModel, fill_times, kinds_of, leg_models, typical_speed, with_own_scratch
from .states import target_states

DENSE_BYTES = 100 * 2**20
CACHE_BYTES = 256 * 2**20
SHARED_BYTES = 2**30  # of which only the blocks that are read take memory
CACHED_LEGS_PER_NODE = 256
_FEW_LEGS_PER_NODE = 64
_models_on_the_grid: weakref.WeakKeyDictionary[Instance, LegModel] = weakref.WeakKeyDictionary()


@by_reference
class Costs(NamedTuple):
    """Either every block (`dense`), or a cache in which block k belongs to the leg `owners[k]`.

    Threads may share a cache that has a place for every leg.
    """

    points: np.ndarray  # [node, xy]
    angles: np.ndarray  # [node, (radians, sine, cosine), padded heading]
    blocks: np.ndarray  # flat [block, heading, padded heading]
    owners: np.ndarray
    dense: bool
    targets: int
    nodes: int
    headings: int
    width: int  # padded headings
    radius: float  # 0 only for plain straight lines, which need no blocks
    scale: float
    unit: float  # of the plan's objective
    legs: int
    kinds: np.ndarray  # per vehicle
    limits: np.ndarray  # each vehicle's endurance; empty unless they differ
    models: LegModel  # a stack, by kind
    is_modelled: bool  # whether the leg models fill the blocks

    def __reduce__(self) -> tuple:
        return _unpickled_costs, tuple(self)


def _unpickled_costs(*fields: Any) -> Costs:
    """Another process may not have linked the leg models' kernel yet."""
    costs = Costs(*fields)
    if np.any(costs.is_modelled):
        _link_leg_models()
    return costs


@functools.cache
def _link_leg_models() -> None:
    link_kernel(fill_times, NO_MODELS, 0, 0, 0, np.empty(0, np.float32), 0)


def aligned_floats(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of eight straddles two lines."""
    spare = np.zeros(count + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:count]


def build_costs(instance: Instance, headings_deg: np.ndarray | None = None, workers: int = 1) -> Costs:
    """Costs on the instance's grid, on another grid, or on one row of headings or of states per target."""
    costs = _without_blocks(instance, instance.grid_deg if headings_deg is None else headings_deg, workers)
    if costs.is_modelled and 4 * costs.legs * costs.headings * costs.width <= SHARED_BYTES:
        return _with_cache(costs, costs.legs)
    if costs.is_modelled or not _table_fits(costs):
        return for_one_thread(costs)
    costs = costs._replace(blocks=aligned_floats(costs.nodes**2 * costs.headings * costs.width), dense=True)
    mirrored = (headings_deg is None or headings_deg.ndim == 1) and costs.headings % 2 == 0
    map_threads(lambda first: _fill_table(costs, first, workers, mirrored), range(workers), workers)
    return costs


def cached_costs(
    instance: Instance, headings_deg: np.ndarray, threads: int = 1, legs_per_node: int = _FEW_LEGS_PER_NODE
) -> Costs:
    """Costs that are computed on demand whatever the size, for work that reads few of them."""
    return for_one_thread(_without_blocks(instance, headings_deg), threads, legs_per_node)


def for_one_thread(costs: Costs, threads: int = 1, legs_per_node: int = CACHED_LEGS_PER_NODE) -> Costs:
    """Costs that one of `threads` threads may use: a table is shared, but each needs its own cache."""
    if costs.is_modelled:
        costs = costs._replace(models=with_own_scratch(costs.models))
    if costs.dense or costs.radius == 0 or is_shared(costs):
        return costs
    return _with_cache(costs, _cache_slots(costs, threads, legs_per_node))


def is_shared(costs: Costs) -> bool:
    """Whether the blocks that one thread's leg models fill serve all threads."""
    return costs.is_modelled and len(costs.owners) == costs.legs


def _with_cache(costs: Costs, slots: int) -> Costs:
    return costs._replace(
        blocks=aligned_floats(slots * costs.headings * costs.width), owners=np.full(slots, -1)
    )


def _cache_slots(costs: Costs, threads: int, legs_per_node: int) -> int:
    room = min(CACHE_BYTES, 2 * CACHE_BYTES // threads) // (4 * costs.headings * costs.width)
    return min(2 ** int(math.log2(max(1, min(room, 2 * legs_per_node * costs.nodes)))), costs.legs)


def stacked_costs(instances: Sequence[Instance], dense: bool, workers: int) -> Costs:
    """Costs of like instances, with a leading axis on every field. `dense` asks for tables where they fit."""
    rows = [_without_blocks(instance, instance.grid_deg) for instance in instances]
    _check_alike(rows)
    first, count = rows[0], len(rows)
    dense = dense and _table_fits(first)
    slots = (
        0 if first.radius == 0 else first.nodes**2 if dense else _cache_slots(first, 1, _FEW_LEGS_PER_NODE)
    )
    blocks = aligned_floats(count * slots * first.headings * first.width).reshape(count, -1)
    owners = np.full((count, 0 if dense else slots), -1)
    costs = stacked(rows)._replace(blocks=blocks, owners=owners, dense=np.full(count, dense))
    if dense:
        mirrored = first.headings % 2 == 0 and not first.is_modelled
        map_threads(lambda at: _fill_table(row_of(costs, at), 0, 1, mirrored), range(count), workers)
    return costs


def restack_costs(stack: Costs, index: int, instance: Instance) -> Costs:
    """The stack of caches, with one row given to another instance."""
    new, old = _without_blocks(instance, instance.grid_deg), row_of(stack, index)
    _check_alike([new, old])
    return with_row(stack, index, new._replace(blocks=old.blocks, owners=np.full_like(old.owners, -1)))


def _check_alike(rows: Sequence[Costs]) -> None:
    if len({(costs.headings, costs.radius == 0, costs.is_modelled) for costs in rows}) > 1:
        raise InputError(
            "one batch cannot mix numbers of headings, radius 0 with other radii, or plain ones with others"
        )


def _table_fits(costs: Costs) -> bool:
    return costs.radius > 0 and 4 * costs.nodes**2 * costs.headings * costs.width <= DENSE_BYTES


def _without_blocks(instance: Instance, headings_deg: np.ndarray, workers: int = 1) -> Costs:
    targets, nodes = instance.target_count, instance.target_count + instance.vehicles
    points = np.zeros((nodes, 2))
    points[:targets] = (instance.points[1:] - instance.points[0]) / instance.scale
    costs = Costs(
        points=points,
        angles=np.empty((0, 0, 0)),
        blocks=np.empty(0, np.float32),
        owners=np.empty(0, np.int64),
        dense=False,
        targets=targets,
        nodes=nodes,
        headings=headings_deg.shape[-1],
        width=_padded(headings_deg.shape[-1]),
        radius=instance.radius / instance.scale,
        scale=instance.scale,
        unit=instance.scale,
        legs=nodes**2,
        kinds=np.zeros(instance.vehicles, np.int64),
        limits=np.empty(0),
        models=NO_MODELS,
        is_modelled=False,
    )
    if not instance.is_plain:
        return _with_models(costs, instance, headings_deg, workers)
    radians = np.full((nodes, costs.width), math.radians(instance.depot_heading_deg))
    radians[:targets] = np.radians(headings_deg[..., np.minimum(np.arange(costs.width), costs.headings - 1)])
    return costs._replace(
        angles=np.ascontiguousarray(np.stack([radians, np.sin(radians), np.cos(radians)], axis=1))
    )


def _padded(headings: int) -> int:
    return LANES * math.ceil(headings / LANES)


def _with_models(costs: Costs, instance: Instance, candidates: np.ndarray, workers: int) -> Costs:
    _link_leg_models()
    states = candidates if candidates.ndim == 3 else target_states(instance, candidates)
    width, is_usual = _padded(states.shape[1]), np.array_equal(candidates, instance.grid_deg)
    models = (is_usual and _models_on_the_grid.get(instance)) or leg_models(instance, states, width, workers)
    if is_usual:
        _models_on_the_grid[instance] = models
    (distinct, kinds), unit = kinds_of(instance), instance.scale / typical_speed(instance)
    costs.points[costs.targets :] = models.places[0, costs.targets : costs.nodes, :2]
    # The same endurance for all changes nothing about the best plan.
    limits = np.array([vehicle.endurance or np.inf for vehicle in instance.aircraft]) * (1 - 1e-6) / unit
    return costs._replace(
        headings=states.shape[1],
        width=width,
        radius=max(
            float(np.median([vehicle.radius for vehicle in instance.aircraft])) / instance.scale, 1e-9
        ),
        unit=unit,
        legs=len(distinct) * costs.legs,
        kinds=kinds,
        limits=limits if len(set(limits)) > 1 else costs.limits,
        models=with_own_scratch(models),
        is_modelled=True,
    )


@inline_kernel
def as_a_goal(costs: Costs, node: int) -> int:
    """The node's number in the leg models, where a vehicle's end is apart from its start."""
    return node if node < costs.targets else node + costs.nodes - costs.targets


@hot_kernel
def _fill_block(costs: Costs, kind: int, start: int, goal: int, offset: int) -> None:
    angles, width = costs.angles, costs.width
    if costs.is_modelled:
        block = costs.blocks[offset : offset + costs.headings * width]
        call_linked((costs.models, kind, start, as_a_goal(costs, goal), block, width))
        return
    x = (costs.points[goal, 0] - costs.points[start, 0]) / costs.radius
    y = (costs.points[goal, 1] - costs.points[start, 1]) / costs.radius
    for lane in range(0, width, LANES):
        at = 3 * goal * width + lane
        arrivals = load(angles, at), load(angles, at + width), load(angles, at + 2 * width)
        for row in range(costs.headings):
            departure = angles[start, 0, row], angles[start, 1, row], angles[start, 2, row]
            lengths = unit_lengths(x, y, departure, arrivals) * costs.radius
            store(costs.blocks, offset + row * width + lane, lengths)


@hot_kernel
def _mirror_block(costs: Costs, source: int, offset: int) -> None:
    """A leg flown backwards has the same length, with both headings turned by half a circle."""
    headings, width, half = costs.headings, costs.width, costs.headings // 2
    for lane in range(width):
        arrival = min(lane, headings - 1)
        turned = source + (arrival + half if arrival < half else arrival - half) * width
        for row in range(half):
            # Unsigned indices spare the check for negative ones.
            costs.blocks[np.uint64(offset + row * width + lane)] = item(costs.blocks, turned + row + half)
            costs.blocks[np.uint64(offset + (row + half) * width + lane)] = item(costs.blocks, turned + row)


@hot_kernel
def _fill_table(costs: Costs, first: int, stride: int, mirrored: bool) -> None:
    """Both directions of the legs between every `stride`-th node and the nodes before it."""
    size = costs.headings * costs.width
    for start in range(first, costs.nodes, stride):
        for goal in range(start + 1):
            there, back = (start * costs.nodes + goal) * size, (goal * costs.nodes + start) * size
            _fill_block(costs, 0, start, goal, there)
            if mirrored and goal < start < costs.targets:
                _mirror_block(costs, there, back)
            else:
                _fill_block(costs, 0, goal, start, back)


@inline_kernel
def _slot(costs: Costs, leg: int) -> int:
    slots = len(costs.owners)  # one for every leg, or else a power of two
    return leg if slots == costs.legs else (leg * 0x9E3779B1 >> 13) & (slots - 1)


@hot_kernel
def _cached_offset(costs: Costs, vehicle: int, start: int, goal: int) -> int:
    kind, size = item(costs.kinds, vehicle), costs.headings * costs.width
    leg = (kind * costs.nodes + start) * costs.nodes + goal
    slot = _slot(costs, leg)
    if published(costs.owners, slot) != leg:
        _fill_block(costs, kind, start, goal, slot * size)
        publish(costs.owners, slot, leg)
    return slot * size


@inline_kernel
def block_offset(costs: Costs, vehicle: int, start: int, goal: int) -> int:
    """Where in `costs.blocks` the leg's block is. With a cache, it stays valid until the next call."""
    leg, size = start * costs.nodes + goal, costs.headings * costs.width
    if costs.dense:
        return leg * size
    slot = _slot(costs, leg)
    if costs.is_modelled or item(costs.owners, slot) != leg:
        return _cached_offset(costs, vehicle, start, goal)
    return slot * size


@hot_kernel
def fill_legs(costs: Costs, vehicle: int, one: int, other: int) -> None:
    """Have the cache hold the leg between two nodes, both ways."""
    block_offset(costs, vehicle, one, other)
    block_offset(costs, vehicle, other, one)


@inline_kernel
def distance(costs: Costs, start: int, goal: int) -> float:
    """The straight line between two nodes, which no leg of the plain problem undercuts."""
    across = item(costs.points, 2 * goal) - item(costs.points, 2 * start)
    up = item(costs.points, 2 * goal + 1) - item(costs.points, 2 * start + 1)
    return math.sqrt(across * across + up * up)

"""Leg lengths for the fast heuristics: float32, in units of `Instance.scale`.

Kernels number nodes their own way: targets from 0, then one copy of the depot per vehicle.
A block holds one leg's lengths, a row per start heading. Rows are padded to whole lanes by
repeating the last heading.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, store
from ..compiled.references import by_reference
from ..compiled.stacking import row_of, set_row, stacked
from ..compiled.threads import map_threads
from ..errors import InputError
from ..geometry.fast_lengths import unit_lengths
from ..instance import Instance

DENSE_BYTES = 100 * 2**20
CACHE_BYTES = 256 * 2**20
CACHED_LEGS_PER_NODE = 256
_FEW_LEGS_PER_NODE = 64


@by_reference
class Costs(NamedTuple):
    """Either every block (`dense`), or a cache in which block k belongs to the leg `owners[k]`."""

    points: np.ndarray  # [node, xy]
    angles: np.ndarray  # [node, (radians, sine, cosine), padded heading]
    blocks: np.ndarray  # flat [block, heading, padded heading]
    owners: np.ndarray
    dense: bool
    targets: int
    nodes: int
    headings: int
    width: int  # padded headings
    radius: float
    scale: float


def aligned_floats(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of eight straddles two lines."""
    spare = np.zeros(count + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:count]


def build_costs(instance: Instance, headings_deg: np.ndarray | None = None, workers: int = 1) -> Costs:
    """Costs on the instance's grid, on another grid, or on one row of headings per target."""
    costs = _without_blocks(instance, instance.grid_deg if headings_deg is None else headings_deg)
    if not _table_fits(costs):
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
    if costs.dense or costs.radius == 0:
        return costs
    slots = _cache_slots(costs, threads, legs_per_node)
    return costs._replace(
        blocks=aligned_floats(slots * costs.headings * costs.width), owners=np.full(slots, -1)
    )


def _cache_slots(costs: Costs, threads: int, legs_per_node: int) -> int:
    room = min(CACHE_BYTES, 2 * CACHE_BYTES // threads) // (4 * costs.headings * costs.width)
    return min(2 ** int(math.log2(max(1, min(room, 2 * legs_per_node * costs.nodes)))), costs.nodes**2)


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
        map_threads(
            lambda at: _fill_table(row_of(costs, at), 0, 1, first.headings % 2 == 0), range(count), workers
        )
    return costs


def restack_costs(stack: Costs, index: int, instance: Instance) -> None:
    """Give one row of a stack of caches to another instance."""
    new, old = _without_blocks(instance, instance.grid_deg), row_of(stack, index)
    _check_alike([new, old])
    set_row(stack, index, new._replace(blocks=old.blocks, owners=np.full_like(old.owners, -1)))


def _check_alike(rows: Sequence[Costs]) -> None:
    if len({(costs.headings, costs.radius == 0) for costs in rows}) > 1:
        raise InputError("one batch cannot mix numbers of headings, or radius 0 with other radii")


def _table_fits(costs: Costs) -> bool:
    return costs.radius > 0 and 4 * costs.nodes**2 * costs.headings * costs.width <= DENSE_BYTES


def _without_blocks(instance: Instance, headings_deg: np.ndarray) -> Costs:
    targets, headings = instance.target_count, headings_deg.shape[-1]
    nodes, width = targets + instance.vehicles, LANES * math.ceil(headings / LANES)
    points = np.zeros((nodes, 2))
    points[:targets] = (instance.points[1:] - instance.points[0]) / instance.scale
    radians = np.full((nodes, width), math.radians(instance.depot_heading_deg))
    radians[:targets] = np.radians(headings_deg[..., np.minimum(np.arange(width), headings - 1)])
    angles = np.ascontiguousarray(np.stack([radians, np.sin(radians), np.cos(radians)], axis=1))
    empty = np.empty(0, np.float32), np.empty(0, np.int64)
    radius = instance.radius / instance.scale
    return Costs(points, angles, *empty, False, targets, nodes, headings, width, radius, instance.scale)


@hot_kernel
def _fill_block(costs: Costs, start: int, goal: int, offset: int) -> None:
    angles, width = costs.angles, costs.width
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
            _fill_block(costs, start, goal, there)
            if mirrored and goal < start < costs.targets:
                _mirror_block(costs, there, back)
            else:
                _fill_block(costs, goal, start, back)


@inline_kernel
def block_offset(costs: Costs, start: int, goal: int) -> int:
    """Where in `costs.blocks` the leg's block is. With a cache, it stays valid until the next call."""
    leg, size = start * costs.nodes + goal, costs.headings * costs.width
    if costs.dense:
        return leg * size
    slots = len(costs.owners)  # one for every leg, or else a power of two
    slot = leg if slots == costs.nodes * costs.nodes else (leg * 0x9E3779B1 >> 13) & (slots - 1)
    if costs.owners[slot] != leg:
        costs.owners[slot] = leg
        _fill_block(costs, start, goal, slot * size)
    return slot * size


@inline_kernel
def distance(costs: Costs, start: int, goal: int) -> float:
    """The straight line between two nodes, which no leg undercuts."""
    across = item(costs.points, 2 * goal) - item(costs.points, 2 * start)
    up = item(costs.points, 2 * goal + 1) - item(costs.points, 2 * start + 1)
    return math.sqrt(across * across + up * up)

"""Leg lengths for the fast heuristics: float32, in units of `Instance.scale`.

Kernels number nodes their own way: targets from 0, then one copy of the depot per tour.
To them, each of a vehicle's sorties is a vehicle of its own, and only `launches` says otherwise.
A block holds one leg's lengths, a row per start heading. Rows are padded to whole lanes by
repeating the last heading.

With flight models, a "heading" is any of a target's states, a depot node is its vehicle's start when left and
its end when reached, and each kind of vehicle has blocks of its own.
"""

import functools
import math
import statistics
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, store
from ..compiled.linking import call_linked, link_kernel, publish, published, swapped
from ..compiled.references import by_reference
from ..fleet import first_of_each_role
from ..geometry.fast_lengths import unit_lengths
from ..instance import Instance
from ..launches import Launches, new_launches, with_own_results
from .flight_models import NO_MODELS, FlightModel, fill_times, with_own_scratch

DENSE_BYTES = 100 * 2**20
CACHE_BYTES = 256 * 2**20
CACHED_LEGS_PER_NODE = 256
_EMPTY, _FILLING = -1, -2


@by_reference
class Costs(NamedTuple):
    """Either every block (`dense`), or a cache in which block k belongs to the leg `owners[k]`."""

    points: np.ndarray  # [node, xy]
    targets: int
    nodes: int
    headings: int
    width: int  # padded headings
    radius: float  # the fleet's median
    scale: float
    unit: float  # of the plan's objective
    legs: int
    kinds: np.ndarray  # per vehicle, its index in `models`
    roles: np.ndarray  # per vehicle, the first that could fly its tour in its place
    must_fly: np.ndarray  # per vehicle, whether its end is apart from its start
    is_euclidean: bool  # every leg is a straight line, which tours measure without its block
    angles: np.ndarray = np.empty((0, 0, 0))  # [node, (radians, sine, cosine), padded heading]
    blocks: np.ndarray = np.empty(0, np.float32)  # flat [block, heading, padded heading]
    owners: np.ndarray = np.empty(0, np.int64)
    dense: bool = False
    is_shared: bool = False  # all threads fill one cache, and `owners[k]` is instead the block of leg k
    is_symmetric: bool = False  # a leg flown backwards is as long, and its headings are on the grid too
    limits: np.ndarray = np.empty(0)  # each tour's endurance; empty unless it can change the best plan
    launches: Launches = new_launches()  # for no vehicles, unless tours have launch times
    models: FlightModel = NO_MODELS  # a stack, by kind
    is_modelled: bool = False  # whether those fill the blocks

    def __reduce__(self) -> tuple:
        return _unpickled_costs, tuple(self)


def _unpickled_costs(*fields: Any) -> Costs:
    """Another process may not have linked the flight models' kernel yet."""
    costs = Costs(*fields)
    if np.any(costs.is_modelled):
        link_flight_models()
    return costs


@functools.cache
def link_flight_models() -> None:
    link_kernel(fill_times, NO_MODELS, 0, 0, 0, np.empty(0, np.float32), 0)


def bare_costs(instance: Instance, headings: int) -> Costs:
    """What all leg models have in common. It has no blocks yet, and nothing to fill them from."""
    fleet, points, scale = instance.aircraft, instance.sites.points, instance.scale
    nodes = instance.target_count + len(fleet)
    places = np.concatenate([points[1:], [vehicle.start.pose[:2] for vehicle in fleet]])
    return Costs(
        points=(places - points[0]) / scale,
        targets=instance.target_count,
        nodes=nodes,
        headings=headings,
        width=LANES * math.ceil(headings / LANES),
        radius=statistics.median(vehicle.radius for vehicle in fleet) / scale,
        scale=scale,
        unit=scale,
        legs=nodes**2,
        kinds=np.zeros(len(fleet), np.int64),
        roles=first_of_each_role(fleet),
        must_fly=np.array([vehicle.must_fly for vehicle in fleet]),
        is_euclidean=instance.is_euclidean,
    )


def timed_costs(instance: Instance, costs: Costs, speed: float) -> Costs:
    """With the endurances and the launches, where a cost stands for the time that it takes at this speed."""
    unit = instance.scale / speed
    # Just short of the endurance, as the search's lengths are rounded.
    limits = np.array([vehicle.endurance or np.inf for vehicle in instance.aircraft]) * (1 - 1e-6) / unit
    if instance.is_scheduled:
        return costs._replace(unit=unit, limits=limits, launches=instance.launch_rules(unit))
    return costs._replace(unit=unit, limits=limits if len(set(limits)) > 1 else costs.limits)


def aligned_floats(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of eight straddles two lines."""
    spare = np.zeros(count + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:count]


def table_bytes(costs: Costs) -> int:
    return 4 * costs.legs * costs.headings * costs.width


def table_fits(costs: Costs) -> bool:
    return not costs.is_euclidean and table_bytes(costs) <= DENSE_BYTES


def for_one_thread(costs: Costs, threads: int = 1, legs_per_node: int = CACHED_LEGS_PER_NODE) -> Costs:
    """Costs that one of `threads` threads may use: a table is shared, but each needs its own cache."""
    costs = costs._replace(models=with_own_scratch(costs.models), launches=with_own_results(costs.launches))
    if costs.dense or costs.is_shared:
        return costs
    slots = cache_slots(costs, threads, legs_per_node)
    blocks = aligned_floats(slots * costs.headings * costs.width)
    return costs._replace(blocks=blocks, owners=np.full(slots, _EMPTY))


def with_shared_cache(costs: Costs) -> Costs:
    """It has room for every leg. Blocks are stored in the order of their use, so few pages are touched."""
    owners = np.append(np.full(costs.legs, _EMPTY), 0)  # the last counts the blocks
    return costs._replace(blocks=aligned_floats(table_bytes(costs) // 4), owners=owners, is_shared=True)


def has_blocks(costs: Costs) -> bool:
    return costs.is_modelled or not costs.is_euclidean


def cache_slots(costs: Costs, threads: int, legs_per_node: int) -> int:
    if not has_blocks(costs):
        return 0
    room = min(CACHE_BYTES, 2 * CACHE_BYTES // threads) // (4 * costs.headings * costs.width)
    return min(2 ** int(math.log2(max(1, min(room, 2 * legs_per_node * costs.nodes)))), costs.legs)


@inline_kernel
def as_a_goal(costs: Costs, node: int) -> int:
    """The node's number in the flight models, where a vehicle's end is apart from its start."""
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
def fill_table(costs: Costs, first: int, stride: int) -> None:
    """Both directions of the legs between every `stride`-th node and the nodes before it."""
    size = costs.headings * costs.width
    for start in range(first, costs.nodes, stride):
        for goal in range(start + 1):
            there, back = (start * costs.nodes + goal) * size, (goal * costs.nodes + start) * size
            _fill_block(costs, 0, start, goal, there)
            if costs.is_symmetric and goal < start < costs.targets:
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
    owners = costs.owners
    if not costs.is_shared:
        slot = _slot(costs, leg)
        if owners[slot] != leg:
            _fill_block(costs, kind, start, goal, slot * size)
            owners[slot] = leg
        return slot * size
    while published(owners, leg) < 0:  # another thread may be filling it
        if swapped(owners, leg, _EMPTY, _FILLING):
            slot = published(owners, costs.legs)
            while not swapped(owners, costs.legs, slot, slot + 1):
                slot += 1
            _fill_block(costs, kind, start, goal, slot * size)
            publish(owners, leg, slot)
    return item(owners, leg) * size


@inline_kernel
def block_offset(costs: Costs, vehicle: int, start: int, goal: int) -> int:
    """Where in `costs.blocks` the leg's block is. With a cache, it stays valid until the next call."""
    leg, size = start * costs.nodes + goal, costs.headings * costs.width
    if costs.dense:
        return leg * size
    # An ordered read between threads would slow every loop that this is inlined in, so it stays out of line.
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

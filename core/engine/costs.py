"""Leg lengths for the fast heuristics: float32, in units of `Instance.scale`.

Kernels number their nodes like this: targets from 0, then one copy of the depot per tour.
To them, each of a vehicle's sorties is a tour like any other, and only `launches` says whose it is.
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
from ..compiled.lanes import LANES, Lanes, item, load, store
from ..compiled.linking import call_linked, link_kernel, publish, published, swapped
from ..compiled.references import by_reference
from ..fleet import first_of_each_role
from ..geometry.fast_lengths import unit_lengths
from ..instance import Instance
from ..launches import Launches, new_launches, with_own_results
from .flight_models import NO_MODELS, FlightModel, with_own_scratch
from .flight_times import fill_times

DENSE_BYTES = 100 * 2**20
CACHE_BYTES = 256 * 2**20
SHARED_BYTES = 2**30  # of which only the blocks that are read take memory
CACHED_LEGS_PER_NODE = 256

# Entries of `Costs.owners` that name no leg or block.
EMPTY = -1
_FILLING = -2

# Multiplicative hashing: the factor is a prime near 2^32 over the golden ratio.
HASH_FACTOR = 0x9E3779B1
HASH_SHIFT = 13

_FORWARDS, _BACKWARDS = 1.0, -1.0
_HEADING_PARTS = 3  # radians, sine and cosine
_FLOAT_BYTES = 4
_CACHE_LINE_BYTES = 64
_ENDURANCE_SHARE = 1 - 1e-6  # just short of all of it, as the search's lengths are rounded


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
    kinds: np.ndarray  # per tour, its vehicle's index in `models`
    roles: np.ndarray  # per tour, the first whose vehicle could fly it too
    must_fly: np.ndarray  # per tour, whether its end is apart from its start
    is_euclidean: bool  # every leg is a straight line, which tours measure without its block
    angles: np.ndarray = np.empty((0, 0, 0))  # [node, (radians, sine, cosine), padded heading]
    blocks: np.ndarray = np.empty(0, np.float32)  # flat [block, heading, padded heading]
    owners: np.ndarray = np.empty(0, np.int64)
    is_dense: bool = False
    is_shared: bool = False  # all threads fill one cache, and `owners[k]` is instead the block of leg k
    is_symmetric: bool = False  # a leg flown backwards is as long, and its headings are on the grid too
    limits: np.ndarray = np.empty(0)  # each tour's endurance; empty unless it can change the best plan
    launches: Launches = new_launches()  # for no vehicles, unless tours have launch times
    models: FlightModel = NO_MODELS  # a stack, by kind
    is_modelled: bool = False  # whether those fill the blocks

    def __reduce__(self) -> tuple:
        return _unpickled_costs, tuple(self)


def _unpickled_costs(*fields: Any) -> Costs:
    """Return the costs in a process that may not have linked the flight models' kernel yet."""
    costs = Costs(*fields)
    if np.any(costs.is_modelled):
        link_flight_models()
    return costs


@functools.cache
def link_flight_models() -> None:
    """Compile `fill_times`, and let `_fill_block` call it. Only the types of these arguments matter."""
    block = np.empty(0, np.float32)
    link_kernel(fill_times, NO_MODELS, 0, 0, 0, block, 0)


def bare_costs(instance: Instance, headings: int) -> Costs:
    """Return what all leg models have in common. It has no blocks yet, and nothing to fill them from."""
    aircraft = instance.aircraft
    points = instance.sites.points
    scale = instance.scale
    nodes = instance.target_count + len(aircraft)
    starts = [(vehicle.start.x, vehicle.start.y) for vehicle in aircraft]
    places = np.concatenate([points[1:], starts])
    radius = statistics.median(vehicle.radius for vehicle in aircraft)
    return Costs(
        points=(places - points[0]) / scale,
        targets=instance.target_count,
        nodes=nodes,
        headings=headings,
        width=LANES * math.ceil(headings / LANES),
        radius=radius / scale,
        scale=scale,
        unit=scale,
        legs=nodes**2,
        kinds=np.zeros(len(aircraft), np.int64),
        roles=first_of_each_role(aircraft),
        must_fly=np.array([vehicle.must_fly for vehicle in aircraft]),
        is_euclidean=instance.is_euclidean,
    )


def timed_costs(instance: Instance, costs: Costs, speed: float) -> Costs:
    """Return the costs with endurances and launches, where a cost stands for its time at this speed."""
    unit = instance.scale / speed
    longest_tours = [instance.longest_tour(vehicle) for vehicle in instance.aircraft]
    limits = np.array(longest_tours) * _ENDURANCE_SHARE / unit
    if instance.needs.launch_times:
        launches = instance.launch_rules(unit)
        return costs._replace(unit=unit, limits=limits, launches=launches)
    if len(set(limits)) > 1:
        return costs._replace(unit=unit, limits=limits)
    return costs._replace(unit=unit)


def aligned_floats(count: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that no load of eight straddles two lines."""
    padding = _CACHE_LINE_BYTES // _FLOAT_BYTES
    floats = np.zeros(count + padding, np.float32)
    bytes_to_next_line = -floats.ctypes.data % _CACHE_LINE_BYTES
    first = bytes_to_next_line // _FLOAT_BYTES
    return floats[first : first + count]


def new_blocks(costs: Costs, count: int) -> np.ndarray:
    """Return the memory for this many blocks."""
    return aligned_floats(count * costs.headings * costs.width)


def has_blocks(costs: Costs) -> bool:
    """Tell whether anything may ask for a block."""
    return costs.is_modelled or not costs.is_euclidean


def table_fits(costs: Costs) -> bool:
    """Tell whether to compute every block in advance."""
    return _may_keep_every_block(costs, DENSE_BYTES)


def shared_cache_fits(costs: Costs) -> bool:
    """Tell whether all threads may fill one cache that has a slot for every leg."""
    return _may_keep_every_block(costs, SHARED_BYTES)


def _may_keep_every_block(costs: Costs, most_bytes: int) -> bool:
    if costs.is_euclidean:
        return False
    return costs.legs * _block_bytes(costs) <= most_bytes


def _block_bytes(costs: Costs) -> int:
    return _FLOAT_BYTES * costs.headings * costs.width


def for_one_thread(costs: Costs, threads: int = 1, legs_per_node: int = CACHED_LEGS_PER_NODE) -> Costs:
    """Return costs that one of `threads` threads may use: a table is shared, but each needs a cache."""
    models = with_own_scratch(costs.models)
    launches = with_own_results(costs.launches)
    costs = costs._replace(models=models, launches=launches)
    if costs.is_dense or costs.is_shared:
        return costs
    slots = cache_slots(costs, threads, legs_per_node)
    blocks = new_blocks(costs, slots)
    return costs._replace(blocks=blocks, owners=np.full(slots, EMPTY))


def with_shared_cache(costs: Costs) -> Costs:
    """Return the costs with a slot for every leg.

    Blocks are stored in the order of their use, so few pages are touched.
    """
    blocks = new_blocks(costs, costs.legs)
    owners = np.full(costs.legs + 1, EMPTY)
    owners[-1] = 0  # counts the blocks
    return costs._replace(blocks=blocks, owners=owners, is_shared=True)


def cache_slots(costs: Costs, threads: int, legs_per_node: int) -> int:
    """Return how many blocks one thread's cache holds: one for every leg, or else a power of two."""
    if not has_blocks(costs):
        return 0
    most_bytes = min(CACHE_BYTES, 2 * CACHE_BYTES // threads)
    affordable = most_bytes // _block_bytes(costs)
    wanted = 2 * legs_per_node * costs.nodes
    slots = max(1, min(affordable, wanted))
    power_of_two = 2 ** int(math.log2(slots))
    return min(power_of_two, costs.legs)


@inline_kernel
def goal_node(costs: Costs, node: int) -> int:
    """Return the node's number in the flight models, where a tour's end is apart from its start."""
    if node < costs.targets:
        return node
    return node + costs.nodes - costs.targets


@inline_kernel
def heading_of(angles: np.ndarray, width: int, node: int, heading: int) -> tuple[float, float, float]:
    """Return the radians, sine and cosine of one of the node's headings."""
    offset = _HEADING_PARTS * node * width + heading
    radians = item(angles, offset)
    sine = item(angles, offset + width)
    cosine = item(angles, offset + 2 * width)
    return radians, sine, cosine


@inline_kernel
def headings_from(angles: np.ndarray, width: int, node: int, lane: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the radians, sines and cosines of eight of the node's headings, from `lane` on."""
    offset = _HEADING_PARTS * node * width + lane
    radians = load(angles, offset)
    sines = load(angles, offset + width)
    cosines = load(angles, offset + 2 * width)
    return radians, sines, cosines


@hot_kernel
def _fill_block(costs: Costs, kind: int, start: int, goal: int, offset: int) -> None:
    """Write the leg's block to `costs.blocks`, from `offset` on."""
    width = costs.width
    if costs.is_modelled:
        block = costs.blocks[offset : offset + costs.headings * width]
        call_linked((costs.models, kind, start, goal_node(costs, goal), block, width))
    elif goal >= costs.targets:
        # The depot has one heading, so one row of the leg flown backwards has all the lengths.
        _fill_rows(costs, goal, start, offset, 1, _BACKWARDS)
        for row in range(costs.headings - 1, -1, -1):
            length = item(costs.blocks, offset + row)
            for column in range(width):
                costs.blocks[offset + row * width + column] = length
    elif start >= costs.targets:
        _fill_rows(costs, start, goal, offset, 1, _FORWARDS)
        for row in range(1, costs.headings):
            for lane in range(0, width, LANES):
                store(costs.blocks, offset + row * width + lane, load(costs.blocks, offset + lane))
    else:
        _fill_rows(costs, start, goal, offset, costs.headings, _FORWARDS)


@hot_kernel
def _fill_rows(costs: Costs, start: int, goal: int, offset: int, rows: int, direction: float) -> None:
    """Write the first rows of a block of Dubins lengths.

    Flying backwards, with both headings turned by half a circle, is flying forwards to the opposite point.
    """
    angles = costs.angles
    width = costs.width
    x = direction * (costs.points[goal, 0] - costs.points[start, 0]) / costs.radius
    y = direction * (costs.points[goal, 1] - costs.points[start, 1]) / costs.radius
    for lane in range(0, width, LANES):
        arrivals = headings_from(angles, width, goal, lane)
        for row in range(rows):
            departure = heading_of(angles, width, start, row)
            lengths = unit_lengths(x, y, departure, arrivals) * costs.radius
            store(costs.blocks, offset + row * width + lane, lengths)


@hot_kernel
def _mirror_block(costs: Costs, source: int, offset: int) -> None:
    """Write the block at `offset` from that of the opposite leg, at `source`.

    A leg flown backwards has the same length, with both headings turned by half a circle.
    """
    headings = costs.headings
    width = costs.width
    half = headings // 2
    for lane in range(width):
        arrival = min(lane, headings - 1)
        opposite = arrival + half if arrival < half else arrival - half
        source_row = source + opposite * width
        for row in range(half):
            # Unsigned indices spare the check for negative ones.
            in_first_half = np.uint64(offset + row * width + lane)
            in_second_half = np.uint64(offset + (row + half) * width + lane)
            costs.blocks[in_first_half] = item(costs.blocks, source_row + row + half)
            costs.blocks[in_second_half] = item(costs.blocks, source_row + row)


@hot_kernel
def fill_table(costs: Costs, first: int, stride: int) -> None:
    """Fill both directions of the legs between every `stride`-th node and the nodes before it."""
    size = costs.headings * costs.width
    kind = 0  # a table is for one kind of vehicle
    for start in range(first, costs.nodes, stride):
        for goal in range(start + 1):
            there = (start * costs.nodes + goal) * size
            back = (goal * costs.nodes + start) * size
            _fill_block(costs, kind, start, goal, there)
            if costs.is_symmetric and goal < start < costs.targets:
                _mirror_block(costs, there, back)
            else:
                _fill_block(costs, kind, goal, start, back)


@inline_kernel
def _slot(costs: Costs, leg: int) -> int:
    """Return the leg's slot in one thread's cache."""
    slots = len(costs.owners)  # one for every leg, or else a power of two
    if slots == costs.legs:
        return leg
    return (leg * HASH_FACTOR >> HASH_SHIFT) & (slots - 1)


@hot_kernel
def _cached_offset(costs: Costs, tour: int, start: int, goal: int) -> int:
    """Return where the leg's block is in the cache, after filling it if it is missing."""
    kind = item(costs.kinds, tour)
    size = costs.headings * costs.width
    leg = (kind * costs.nodes + start) * costs.nodes + goal
    owners = costs.owners
    if not costs.is_shared:
        slot = _slot(costs, leg)
        if owners[slot] != leg:
            _fill_block(costs, kind, start, goal, slot * size)
            owners[slot] = leg
        return slot * size

    while published(owners, leg) < 0:  # another thread may be filling it
        if swapped(owners, leg, EMPTY, _FILLING):
            # Claim the next free block, by raising the count that follows the legs' entries.
            slot = published(owners, costs.legs)
            while not swapped(owners, costs.legs, slot, slot + 1):
                slot += 1
            _fill_block(costs, kind, start, goal, slot * size)
            publish(owners, leg, slot)
    return item(owners, leg) * size


@inline_kernel
def block_offset(costs: Costs, tour: int, start: int, goal: int) -> int:
    """Return where in `costs.blocks` the leg's block is. With a cache, it stays valid until the next call."""
    leg = start * costs.nodes + goal
    size = costs.headings * costs.width
    if costs.is_dense:
        return leg * size
    # An ordered read between threads would slow every loop that this is inlined in, so it stays out of line.
    slot = _slot(costs, leg)
    if costs.is_modelled or item(costs.owners, slot) != leg:
        return _cached_offset(costs, tour, start, goal)
    return slot * size


@hot_kernel
def fill_legs(costs: Costs, tour: int, first: int, second: int) -> None:
    """Have the cache hold the leg between two nodes, in both directions."""
    block_offset(costs, tour, first, second)
    block_offset(costs, tour, second, first)


@inline_kernel
def distance(costs: Costs, start: int, goal: int) -> float:
    """Return the straight distance between two nodes, which no leg of the plain problem undercuts."""
    dx = item(costs.points, 2 * goal) - item(costs.points, 2 * start)
    dy = item(costs.points, 2 * goal + 1) - item(costs.points, 2 * start + 1)
    return math.sqrt(dx * dx + dy * dy)

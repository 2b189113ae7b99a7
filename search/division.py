"""One plan in parts that threads can change side by side, and the parts joined again.

Each part is a set of targets. Those with a leg to another part stay fixed, so whatever a thread does between
them fits what the others do. Ruins are local, and get regions. Kicks rearrange whole stretches of a tour, and
get arcs of the tours laid end to end.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.compiled.jit import hot_kernel, late_import
from ..core.compiled.threads import map_threads
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, orders_of
from .chain import Budget, Chain, Orders, Solution, between

_LEAST_PART = 50  # targets; a smaller part is mostly fixed ones
_LEAST_ROUNDS = 14  # each cuts elsewhere, so no leg stays fixed for long
_PATCH = 100  # targets whose blocks fit the processor's cache
# Per target of the whole plan, which every thread has to take in at the start of a round.
_ROUND = {"steps": 3.0, "seconds": 3e-5, "work": 3e-5}


def cool_in_parts(
    chains: Sequence[Chain],
    orders: Orders,
    budget: Budget,
    hot: float,
    cold: float,
    random: np.random.Generator,
) -> Iterator[Solution]:
    """One cooling that the chains share. Yields the plan before each round, and the last."""
    leader = chains[0]
    chains, began = chains[: max(1, leader.costs.targets // _LEAST_PART)], leader.used(budget.unit)
    longest = min(_ROUND[budget.unit] * leader.costs.targets, budget.amount / _LEAST_ROUNDS)
    while not leader.run.is_over() and (spent := leader.used(budget.unit) - began) < budget.amount:
        each = budget.lasting(min(longest, budget.amount - spent))
        temperatures = [between(hot, cold, at / budget.amount) for at in (spent, spent + each.amount)]
        orders, before = _round(chains, orders, each, temperatures, random)
        yield before
    leader.start_from_orders(orders, random)
    yield leader.best()


def _round(
    chains: Sequence[Chain],
    orders: Orders,
    budget: Budget,
    temperatures: list[float],
    random: np.random.Generator,
) -> tuple[Orders, Solution]:
    """The plan after a round, and the plan before it with its lengths."""
    leader, randoms, costs = chains[0], random.spawn(len(chains)), chains[0].costs
    by_region = not leader.has_kicks
    if by_region:
        parts = regions(costs, np.arange(costs.targets), len(chains), random)
    else:
        parts = arcs(costs, orders, len(chains), random)
    starts = []

    def anneal(index: int) -> None:
        chain = chains[index]
        chain.start_from_orders(orders, randoms[index])
        if chain is leader:
            starts.append(chain.best())
        # Two threads that exchanged tails in different regions would wreck the balance.
        with chain.confined(parts[index], len(chains) if by_region else 1, index == 0 or not by_region):
            _sweep(chain, budget, temperatures, randoms[index])

    map_threads(anneal, range(len(chains)), min(leader.run.workers, len(chains)))
    merged = joined(parts, [chain.links(chain.tours.after) for chain in chains], len(orders))
    if merged is None:  # two threads sent out the same idle vehicle, or each closed its half of a loop
        return orders_of(leader.tours.after, costs.targets), starts[0]
    return as_flown_in(leader.tours, merged) if costs.is_modelled else merged, starts[0]


def _sweep(chain: Chain, budget: Budget, temperatures: list[float], random: np.random.Generator) -> None:
    """Dwell on one patch after another, whose legs' costs then stay in the caches."""
    movable, state, began = chain.work.movable, chain.work.state, chain.used(budget.unit)
    count = 1 if chain.has_kicks else max(1, state.movable // _PATCH)
    for done, patch in enumerate(regions(chain.costs, movable[: state.movable].copy(), count, random), 1):
        movable[: len(patch)], state.movable = patch, len(patch)
        dwell = budget.lasting(began + budget.amount * done / count - chain.used(budget.unit))
        for _ in chain.slices(dwell, temperatures[0], temperatures[1]):
            pass  # only joined plans are kept, so only they are reported


def regions(costs: Costs, targets: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Equally many targets each, by straight cuts in random directions."""
    if count == 1:
        return [targets]
    line, half = targets[np.argsort(costs.points[targets] @ random.normal(size=2))], count // 2
    first, second = np.split(line, [len(line) * half // count])
    return regions(costs, first, half, random) + regions(costs, second, count - half, random)


def arcs(costs: Costs, orders: Orders, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Neighbouring tours share an arc, and each call cuts elsewhere."""
    middle = costs.points[: costs.targets].mean(axis=0)
    flown = [order[:: random.choice([-1, 1])] for order in orders if len(order)]
    # The bearing of a few random targets, and not of the tour's centre, lets every two tours meet in time.
    samples = np.array([costs.points[random.choice(order, 4)].mean(axis=0) for order in flown]) - middle
    line = np.concatenate([flown[at] for at in np.argsort(np.arctan2(*samples.T))])
    return np.array_split(np.roll(line, random.integers(len(line))), count)


def joined(parts: list[np.ndarray], links: list[np.ndarray], vehicles: int) -> Orders | None:
    """The plan in which each part's targets have that part's links, unless those make no plan."""
    targets = links[0].shape[1]
    merged, line = np.empty((2, targets), np.int64), np.empty(targets, np.int64)
    for part, own in zip(parts, links, strict=True):
        merged[:, part] = own[:, part]
    # Where one thread has reversed the whole of another's arc, a tour has two first targets or none.
    firsts = np.concatenate([np.flatnonzero(merged[side] == targets) for side in (1, 0)])
    stops = np.zeros(len(firsts), np.int64)
    _trace(merged, firsts, np.zeros(targets, bool), line, stops)
    stops = np.unique(stops)
    if stops[-1:].tolist() != [targets] or len(stops) > vehicles:
        return None
    return np.split(line, np.pad(stops, (0, vehicles - len(stops)), "edge")[:-1])


def as_flown_in(tours: Tours, orders: Orders) -> Orders:
    """Joining may renumber and reverse tours. Give each the vehicle and the direction that most of it had."""
    shared = np.array([np.bincount(tours.vehicle[order], minlength=len(orders)) for order in orders])
    by_vehicle = [orders[at] for at in late_import("scipy.optimize").linear_sum_assignment(-shared.T)[1]]

    def kept_legs(order: np.ndarray) -> int:
        return int(np.count_nonzero(tours.after[order[:-1]] == order[1:]))

    return [max(order, order[::-1].copy(), key=kept_legs) for order in by_vehicle]


@hot_kernel
def _trace(
    links: np.ndarray, firsts: np.ndarray, is_seen: np.ndarray, line: np.ndarray, stops: np.ndarray
) -> None:
    depot, count = len(line), 0
    for index, node in enumerate(firsts):
        previous = depot
        while node != depot and not is_seen[node]:
            is_seen[node], line[count], count = True, node, count + 1
            previous, node = node, links[0, node] + links[1, node] - previous
        stops[index] = count

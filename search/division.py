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
from .budget import Budget, between
from .chain import Chain
from .solution import AFTER, BEFORE, Orders, Solution
from .workspace import centre_moves_on

_LEAST_PART = 50  # targets; a smaller part is mostly fixed ones
_LEAST_ROUNDS = 14  # each cuts elsewhere, so no leg stays fixed for long
_PATCH = 100  # targets whose blocks fit the processor's cache
_BEARING_SAMPLE = 4  # targets of a tour

# A round's length, per target of the whole plan, which every thread has to take in at the start of a round.
_ROUND_STEPS = 3.0
_ROUND_SECONDS = 3e-5


def cool_in_parts(
    chains: Sequence[Chain],
    orders: Orders,
    budget: Budget,
    hot: float,
    cold: float,
    random: np.random.Generator,
) -> Iterator[Solution]:
    """Run one cooling that the chains share. Yield the plan before each round, and the last."""
    leader = chains[0]
    targets = leader.costs.targets
    chains = chains[: max(1, targets // _LEAST_PART)]
    per_target = _ROUND_STEPS if budget.is_in_steps else _ROUND_SECONDS
    longest_round = min(per_target * targets, budget.amount / _LEAST_ROUNDS)

    began = leader.clock(budget)
    while not leader.run.is_over():
        spent = leader.clock(budget) - began
        if spent >= budget.amount:
            break
        round_budget = budget.lasting(min(longest_round, budget.amount - spent))
        round_hot = between(hot, cold, spent / budget.amount)
        round_cold = between(hot, cold, (spent + round_budget.amount) / budget.amount)
        orders, before = _run_round(chains, orders, round_budget, round_hot, round_cold, random)
        yield before

    leader.start_from_orders(orders, random)
    yield leader.best()


def _run_round(
    chains: Sequence[Chain],
    orders: Orders,
    budget: Budget,
    hot: float,
    cold: float,
    random: np.random.Generator,
) -> tuple[Orders, Solution]:
    """Anneal a part on each chain. Return the joined plan, and the plan before it with its lengths."""
    leader = chains[0]
    costs = leader.costs
    randoms = random.spawn(len(chains))
    if leader.has_kicks:
        parts = arcs(costs, orders, len(chains), random)
        sharers = 1
    else:
        parts = regions(costs, np.arange(costs.targets), len(chains), random)
        sharers = len(chains)

    def anneal(index: int) -> Solution | None:
        """Anneal one part. The leader returns the plan that it started from."""
        chain = chains[index]
        chain.start_from_orders(orders, randoms[index])
        start = chain.best() if chain is leader else None
        # Two threads that exchanged tails in different regions would wreck the balance.
        may_reconnect = chain is leader or chain.has_kicks
        with chain.confined(parts[index], sharers=sharers, may_reconnect=may_reconnect):
            _anneal_patches(chain, budget, hot, cold, randoms[index])
        return start

    workers = min(leader.run.workers, len(chains))
    before = map_threads(anneal, range(len(chains)), workers)[0]
    assert before is not None

    links = [chain.links() for chain in chains]
    merged = joined(parts, links, len(orders))
    if merged is None:  # two threads sent out the same idle vehicle, or each closed its half of a loop
        merged = orders_of(leader.tours.after, costs.targets)
    elif costs.is_modelled:
        merged = as_flown_in(leader.tours, merged)
    return merged, before


def _anneal_patches(
    chain: Chain, budget: Budget, hot: float, cold: float, random: np.random.Generator
) -> None:
    """Dwell on one patch of the chain's part after another, whose legs' costs then stay in the caches."""
    began = chain.clock(budget)
    movable = chain.work.movable[: chain.work.state.movable].copy()
    count = 1 if chain.has_kicks else max(1, len(movable) // _PATCH)
    patches = regions(chain.costs, movable, count, random)
    for number, patch in enumerate(patches, 1):
        centre_moves_on(chain.work, patch)
        deadline = began + budget.amount * number / count
        patch_budget = budget.lasting(deadline - chain.clock(budget))
        for _ in chain.slices(patch_budget, hot, cold):
            pass  # only joined plans are kept, so only they are reported


def regions(costs: Costs, targets: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Return `count` parts with equally many of the targets, by straight cuts in random directions."""
    if count == 1:
        return [targets]
    direction = random.normal(size=2)
    in_line = targets[np.argsort(costs.points[targets] @ direction)]
    near_count = count // 2
    cut = len(in_line) * near_count // count
    near = regions(costs, in_line[:cut], near_count, random)
    far = regions(costs, in_line[cut:], count - near_count, random)
    return near + far


def arcs(costs: Costs, orders: Orders, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Return `count` stretches of the tours. Neighbouring tours share one, and each call cuts elsewhere."""
    flown = []
    for order in orders:
        if len(order):
            direction = random.choice([-1, 1])
            flown.append(order[::direction])

    # The bearing of a few random targets, and not of the tour's centre, lets every two tours meet in time.
    middle = costs.points[: costs.targets].mean(axis=0)
    offsets = []
    for order in flown:
        sample = random.choice(order, _BEARING_SAMPLE)
        offsets.append(costs.points[sample].mean(axis=0) - middle)
    east, north = np.array(offsets).T
    by_bearing = np.argsort(np.arctan2(east, north))

    in_line = np.concatenate([flown[index] for index in by_bearing])
    in_line = np.roll(in_line, random.integers(len(in_line)))
    return np.array_split(in_line, count)


def joined(parts: list[np.ndarray], links: list[np.ndarray], tour_count: int) -> Orders | None:
    """Return the plan in which each part's targets have that part's links, or None if those make no plan."""
    targets = links[0].shape[1]
    depot = targets
    merged = np.empty((2, targets), np.int64)
    for part, part_links in zip(parts, links, strict=True):
        merged[:, part] = part_links[:, part]

    # Where one thread has reversed the whole of another's arc, a tour has two first targets or none.
    firsts = np.flatnonzero(merged[BEFORE] == depot)
    lasts = np.flatnonzero(merged[AFTER] == depot)
    beside_the_depot = np.concatenate([firsts, lasts])
    in_line = np.empty(targets, np.int64)
    ends = np.zeros(len(beside_the_depot), np.int64)
    _trace(merged, beside_the_depot, np.zeros(targets, bool), in_line, ends)

    ends = np.unique(ends)
    has_every_target = len(ends) > 0 and ends[-1] == targets
    if not has_every_target or len(ends) > tour_count:
        return None
    ends = np.pad(ends, (0, tour_count - len(ends)), "edge")  # the other tours are idle
    return np.split(in_line, ends[:-1])


def as_flown_in(tours: Tours, orders: Orders) -> Orders:
    """Give each order the tour and the direction that most of it had, both of which joining may change."""
    shared_targets = np.array([np.bincount(tours.tour_of[order], minlength=len(orders)) for order in orders])
    _, order_of_tour = late_import("scipy.optimize").linear_sum_assignment(-shared_targets.T)

    def kept_legs(order: np.ndarray) -> int:
        return int(np.count_nonzero(tours.after[order[:-1]] == order[1:]))

    as_flown = []
    for index in order_of_tour:
        forwards = orders[index]
        backwards = forwards[::-1].copy()
        as_flown.append(max(forwards, backwards, key=kept_legs))
    return as_flown


@hot_kernel
def _trace(
    links: np.ndarray, firsts: np.ndarray, is_seen: np.ndarray, in_line: np.ndarray, ends: np.ndarray
) -> None:
    """Follow the links from each of `firsts`. Write the targets to `in_line`, and the tours' `ends` in it."""
    depot = len(in_line)
    count = 0
    for index, node in enumerate(firsts):
        previous = depot
        while node != depot and not is_seen[node]:
            is_seen[node] = True
            in_line[count] = node
            count += 1
            following = links[AFTER, node] + links[BEFORE, node] - previous  # whichever is not `previous`
            previous = node
            node = following
        ends[index] = count

"""GVNS and VND (section 5.2). BVNS is GVNS with no `moves`.

construction, k: the insertion rule for the first plan, unless the run has a start.
shake: "swap" (the paper's Shake) or "move" (its modified Shake). Neighbourhood n shakes n times.
insertion: whether moved targets go to their best ("greedy") or to a "random" place.
moves: any of one-point, two-point, or-opt2 and three-point, tried in the order given.
local_search: "2-opt" or "3-opt". descent: "first" improvement or "steepest".
"""

import logging
from collections.abc import Sequence

from ...core.engine.leg_models import build_costs
from ...core.errors import one_of, whole_number
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from . import exchanges
from .construction import construct
from .descent import LEAST_GAIN, Descent
from .routes import Routes, check_size, plan_of_routes, routes_of

ALL_MOVES = tuple(exchanges.EXCHANGES)
_log = logging.getLogger(__name__)


def gvns(
    instance: Instance,
    run: Run,
    *,
    construction: str = "nearest",
    k: int = 0,
    shake: str = "move",
    neighbourhoods: int = 10,
    insertion: str = "greedy",
    moves: Sequence[str] | str = ALL_MOVES,
    local_search: str = "2-opt",
    descent: str = "first",
) -> Plan:
    """Algorithm 8: shake, descend, and keep the result if it is better. An iteration is one such round."""
    swap = one_of("shake", shake, ["swap", "move"]) == "swap"
    whole_number("neighbourhoods", neighbourhoods, 1, 1000)
    search, best = _begin(instance, run, construction, k, moves, insertion, local_search, descent)
    strength, rounds = 0, 0  # the first round descends from the start itself
    while not run.is_over(rounds):
        trial, changed = best.copy(), set() if strength else set(range(instance.vehicles))
        for _ in range(strength):
            shaken = exchanges.shake(search.costs, trial, search.drafts, swap, search.greedy, search.stream)
            changed.update(shaken)
        search.descend(trial, sorted(changed))
        best, strength = (trial, 1) if _is_better(trial, best) else (best, strength % neighbourhoods + 1)
        rounds += 1
    return plan_of_routes(instance, best)


def vnd(
    instance: Instance,
    run: Run,
    *,
    construction: str = "nearest",
    k: int = 0,
    insertion: str = "greedy",
    moves: Sequence[str] | str = ALL_MOVES,
    local_search: str = "2-opt",
    descent: str = "first",
) -> Plan:
    """Algorithm 7. An iteration is one descent, and only random insertion gains from a second."""
    search, routes = _begin(instance, run, construction, k, moves, insertion, local_search, descent)
    rounds = 0
    while not run.is_over(rounds) and not (rounds and search.greedy):
        search.descend(routes, () if rounds else range(instance.vehicles))
        rounds += 1
    return plan_of_routes(instance, routes)


def _begin(
    instance: Instance, run: Run, construction: str, k: int, moves: Sequence[str] | str, *options: str
) -> tuple[Descent, Routes]:
    check_size(instance)
    costs = build_costs(instance, workers=run.workers)
    search = Descent(costs, run, moves, *options)
    if run.start and (construction, k) != ("nearest", 0):
        _log.warning("the run has a start, so construction and k are not used")
    routes = routes_of(costs, run.start) if run.start else construct(costs, run, construction, k)
    run.record(routes.lengths.max() * costs.scale)
    return search, routes


def _is_better(trial: Routes, best: Routes) -> bool:
    saved = best.lengths.max() - trial.lengths.max()
    return saved > LEAST_GAIN or (saved >= 0 and trial.lengths.sum() < best.lengths.sum() - LEAST_GAIN)

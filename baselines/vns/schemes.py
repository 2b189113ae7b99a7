"""GVNS and VND (section 5.2). BVNS is GVNS with no `moves`."""

import logging

from ...core.engine.costs import Costs
from ...core.engine.leg_models import build_costs
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ..options import InsertionOptions, VnsOptions
from .construction import construct
from .descent import LEAST_GAIN, Descent
from .routes import Routes, check_size, plan_of_routes, routes_of

_log = logging.getLogger(__name__)


def gvns(instance: Instance, run: Run, options: VnsOptions) -> Plan:
    """Algorithm 8: shake, descend, and keep the result if it is better. An iteration is one such round."""
    descent, best = _begin(instance, run, options)
    shakes = 0  # the first round descends from the start itself
    rounds = 0
    while not run.is_over(rounds):
        trial = best.copy()
        changed = set() if shakes else set(range(instance.vehicles))
        for _ in range(shakes):
            changed.update(descent.shake(trial))
        descent.descend(trial, sorted(changed))

        if _is_better(trial, best):
            best = trial
            shakes = 1
        else:
            shakes = shakes % options.neighbourhoods + 1
        rounds += 1
    return plan_of_routes(instance, best)


def vnd(instance: Instance, run: Run, options: VnsOptions) -> Plan:
    """Algorithm 7: descend. An iteration is one descent, and only random insertion gains from a second."""
    descent, routes = _begin(instance, run, options)
    changed = list(range(instance.vehicles))
    rounds = 0
    while not run.is_over(rounds):
        descent.descend(routes, changed)
        if descent.is_greedy:
            break
        changed = []
        rounds += 1
    return plan_of_routes(instance, routes)


def _begin(instance: Instance, run: Run, options: VnsOptions) -> tuple[Descent, Routes]:
    """Return the descent, and the routes that it starts from."""
    check_size(instance)
    costs = build_costs(instance, workers=run.workers)
    descent = Descent(costs, run, options)
    routes = _first_routes(costs, run, options)
    run.record(routes.lengths.max() * costs.scale)
    return descent, routes


def _first_routes(costs: Costs, run: Run, options: VnsOptions) -> Routes:
    if run.start is None:
        return construct(costs, run, InsertionOptions(rule=options.construction, k=options.k))
    if options.construction != VnsOptions.construction or options.k != VnsOptions.k:
        _log.warning("the run has a start, so construction and k are not used")
    return routes_of(costs, run.start)


def _is_better(trial: Routes, best: Routes) -> bool:
    """Tell whether the trial has a shorter makespan, or a shorter total at no cost to that."""
    saved = best.lengths.max() - trial.lengths.max()
    if saved > LEAST_GAIN:
        return True
    return saved >= 0 and trial.lengths.sum() < best.lengths.sum() - LEAST_GAIN

"""Tiny runs of the search's largest kernels, by which other cores compile them while a search begins."""

import functools

import numpy as np

from ..core.compiled.ahead import WarmUp
from ..core.engine.headings import plan_on_grid
from ..core.engine.leg_models import cached_costs
from ..core.engine.tours import empty_tours, set_tours
from ..core.instance import Instance
from .covering.annealing import CoveringSteps
from .covering.schedule import can_cover
from .covering.search import new_covering, straight_line_costs
from .moves.interface import MoveContext
from .moves.partners import PARTNERS, partners_of
from .moves.table import Kicks, moves_for
from .neighbours import nearest_targets
from .objective import Stage, ranking_key
from .options import SearchOptions
from .rules import Rule, chosen_rule
from .workspace import new_workspace

_ANY_STAGE = Stage(temperature=1.0, floor=1.0)


def warm_ups_for(instance: Instance, rule: Rule) -> list[WarmUp]:
    """Return the warm-ups of the kernels that a search will need, in that order."""
    warm_ups: list[WarmUp] = []
    if rule.weights is None:
        warm_ups.append(string_ruins)
    else:
        warm_ups.append(learned_ruins)
    if instance.is_euclidean:
        warm_ups.append(kicks)
    if can_cover(instance):
        warm_ups.append(covering_steps)
    return warm_ups


@functools.cache
def ranking_and_plans() -> None:
    """Compile what ranks tours and makes plans. A search does that while its helpers start."""
    instance = _tiny_instance(radius=1)
    ranking_key(cached_costs(instance, instance.grid_deg), np.zeros(instance.vehicles))
    plan_on_grid(instance, [np.arange(instance.target_count)], instance.grid_deg)


def learned_ruins() -> None:
    """Compile the steps under the learned rule."""
    _compile_ruins(chosen_rule(SearchOptions(ruin="learned")))


def string_ruins() -> None:
    """Compile the steps under the rule `strings`."""
    _compile_ruins(chosen_rule(SearchOptions(ruin="strings")))


def _compile_ruins(rule: Rule) -> None:
    context = _empty_context(rule)
    ruins, _ = moves_for(context.costs, context.work.neighbours, rule)
    ruins.anneal(context, _ANY_STAGE, steps=0)


def kicks() -> None:
    """Compile the kicks."""
    context = _empty_context(chosen_rule(SearchOptions()))
    partners = partners_of(context.costs)
    assert partners is not None
    set_tours(context.costs, context.tours, [np.arange(context.costs.targets)])
    Kicks(context.costs, partners).anneal(context, _ANY_STAGE, steps=1)


def covering_steps() -> None:
    """Compile the annealing of stops."""
    instance = _tiny_instance()
    poses = np.zeros((instance.target_count + instance.vehicles, 3))
    covering = new_covering(instance, straight_line_costs(instance, poses), poses)
    context = _empty_context(chosen_rule(SearchOptions()))
    CoveringSteps(covering).anneal(context, _ANY_STAGE, steps=0)


def _tiny_instance(radius: float = 0) -> Instance:
    points = np.random.default_rng(0).random((PARTNERS + 1, 2))
    return Instance(points, vehicles=1, radius=radius)


def _empty_context(rule: Rule) -> MoveContext:
    """Return a context whose tours are empty, as filling them would wait for other kernels."""
    instance = _tiny_instance()
    costs = cached_costs(instance, instance.grid_deg)
    work = new_workspace(costs, nearest_targets(costs))
    return MoveContext(costs, empty_tours(costs), work, rule.constants)

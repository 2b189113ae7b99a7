"""Choosing which solutions live on, and making new ones from their tours."""

import numpy as np

from .solution import AFTER, BEFORE, Orders, Solution

_TOTAL_WEIGHT = 0.02  # on the mean tour, so that a parent with slack in its other tours is preferred


def survivors(solutions: list[Solution], count: int, least_difference: float) -> list[Solution]:
    """Return the best `count`. One that differs from a better one in too small a share of legs comes last."""
    ranked = sorted(solutions, key=_fitness)
    all_links = np.stack([solution.links for solution in ranked])
    distinct: list[int] = []
    alike: list[int] = []
    for index, links in enumerate(all_links):
        differences = _differences(links, all_links[distinct])
        if (differences > least_difference).all():
            distinct.append(index)
        else:
            alike.append(index)
    chosen = (distinct + alike)[:count]
    return [ranked[index] for index in chosen]


def _fitness(solution: Solution) -> float:
    """Return what ranks the members of a population, of which less is better."""
    return solution.longest + _TOTAL_WEIGHT * solution.total / len(solution.orders)


def _differences(links: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the share of a solution's legs that each of the others has in neither direction."""
    lacks_forwards = others[:, AFTER] != links[AFTER]
    lacks_backwards = others[:, BEFORE] != links[AFTER]
    return (lacks_forwards & lacks_backwards).mean(axis=1)


def crossed(mother: Solution, father: Solution, roles: np.ndarray, random: np.random.Generator) -> Orders:
    """Return the mother's tours, with some of the father's in place of the most similar of the same role.

    Targets that this would repeat are dropped from one side, and those that it loses are left out.
    """
    orders = list(mother.orders)
    tour_count = len(orders)
    target_count = sum(len(order) for order in orders)
    mothers_tour = np.empty(target_count, np.int64)
    for tour, order in enumerate(orders):
        mothers_tour[order] = tour

    shuffled = random.permutation(tour_count)
    least_donors = 1 if tour_count > 1 else 0
    donor_count = random.integers(least_donors, tour_count // 2 + 1)
    is_replaced = np.zeros(tour_count, bool)
    for donor in shuffled[:donor_count]:
        donated = father.orders[donor]
        shared_targets = np.bincount(mothers_tour[donated], minlength=tour_count)
        is_barred = is_replaced | (roles != roles[donor])
        tour = int(np.where(is_barred, -1, shared_targets).argmax())
        orders[tour] = donated
        is_replaced[tour] = True

    is_intact = is_replaced if random.random() < 0.5 else ~is_replaced
    return _without_repeats(orders, is_intact, target_count)


def _without_repeats(orders: Orders, is_intact: np.ndarray, target_count: int) -> Orders:
    """Return the orders, where the targets of the intact tours are dropped from the others."""
    is_taken = np.zeros(target_count, bool)
    for tour in np.flatnonzero(is_intact):
        is_taken[orders[tour]] = True

    kept = list(orders)
    for tour in np.flatnonzero(~is_intact):
        order = orders[tour]
        kept[tour] = order[~is_taken[order]]
    return kept

"""Choosing which solutions live on, and making new ones from their tours."""

import numpy as np

from .chain import Orders, Solution

_TOTAL_WEIGHT = 0.02  # on the mean tour, so that a parent with slack in its other tours is preferred


def survivors(solutions: list[Solution], count: int, least_difference: float) -> list[Solution]:
    """The best `count`, passing over any that differs from a better one in too small a share of its legs."""
    ranked = sorted(solutions, key=lambda one: one.longest + _TOTAL_WEIGHT * one.total / len(one.orders))
    links = np.stack([one.links for one in ranked])
    distinct: list[int] = []
    for index, own in enumerate(links):
        others = links[distinct]
        changed = (others[:, 0] != own[0]) & (others[:, 1] != own[0])
        if (changed.mean(axis=1) > least_difference).all():
            distinct.append(index)
    alike = sorted(set(range(len(ranked))) - set(distinct))
    return [ranked[index] for index in (distinct + alike)[:count]]


def crossed(mother: Solution, father: Solution, roles: np.ndarray, random: np.random.Generator) -> Orders:
    """Some of the father's tours, each in place of the mother's most similar one by a vehicle of its role.

    Targets that this would repeat are dropped from one side, and those that it loses are left out.
    """
    orders, vehicles = list(mother.orders), len(mother.orders)
    owner = np.empty(sum(map(len, orders)), np.int64)
    for vehicle, order in enumerate(orders):
        owner[order] = vehicle
    replaced = np.zeros(vehicles, bool)
    for donor in random.permutation(vehicles)[: random.integers(vehicles > 1, vehicles // 2 + 1)]:
        shared = np.bincount(owner[father.orders[donor]], minlength=vehicles)
        vehicle = int(np.where(replaced | (roles != roles[donor]), -1, shared).argmax())
        orders[vehicle], replaced[vehicle] = father.orders[donor], True
    intact = replaced if random.random() < 0.5 else ~replaced
    taken = np.zeros(len(owner), bool)
    for vehicle in np.flatnonzero(intact).tolist():
        taken[orders[vehicle]] = True
    return [order if whole else order[~taken[order]] for order, whole in zip(orders, intact, strict=True)]

"""Learning by cross-entropy against the plans of `search`, the teacher."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ...core.compiled.threads import map_threads
from ...core.engine.nodes import node_orders
from ...core.engine.sectors import angular_ranks
from ...core.fleet import first_of_each_role
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ...envs.observations import batches_of
from ...search.solver import search
from ..actor import Actor, choose
from .algorithm import Algorithm, Update

Orders = list[np.ndarray]


def teachers_plans(instances: Sequence[Instance], iterations: int, workers: int) -> list[list[Plan]]:
    """Plan each instance by `search`, and return the plans of like instances together."""

    def plan(instance: Instance) -> Plan:
        return search(instance, Run(iterations=iterations, workers=1))

    return [map_threads(plan, alike, workers) for alike in batches_of(instances)]


class Imitation(Algorithm):
    """The policy learns to make the teacher's plans. A subclass gives the loss for its environment."""

    def update(self, instances: Sequence[Instance], random: np.random.Generator) -> Update:
        losses = []
        for plans in teachers_plans(instances, self.settings.teacher_iterations, self.factory.workers):
            episodes = self.factory.episodes([plan.instance for plan in plans], 1, random)
            orders = [_orders_by_sweep(plan) for plan in plans]
            losses.append(self._cross_entropy(Actor(self.policy, episodes), orders))
        return Update(torch.stack(losses).mean())

    def _cross_entropy(self, actor: Actor, orders: list[Orders]) -> Tensor:
        """Return the loss against the teacher's orders, of which each episode has its own."""
        raise NotImplementedError


class AssignmentImitation(Imitation):
    """Each target learns the vehicle that the teacher gave it."""

    def _cross_entropy(self, actor: Actor, orders: list[Orders]) -> Tensor:
        agrees = _teachers_pairs(orders, actor.episodes.logits_shape)
        log_softmax = actor.logits().log_softmax(dim=-1)
        return -log_softmax[agrees].mean()


class InsertionImitation(Imitation):
    """The policy learns the teacher's pairs of a target and a vehicle. They may come in any order."""

    def _cross_entropy(self, actor: Actor, orders: list[Orders]) -> Tensor:
        episodes = actor.episodes
        agrees = _teachers_pairs(orders, episodes.logits_shape)
        losses = []
        while not episodes.done:
            flat_logits = actor.logits()
            agrees = agrees.to(flat_logits.device)
            logits = flat_logits.view_as(agrees)

            # The next pair should be any one of the teacher's.
            agreeing_logits = logits.masked_fill(~agrees, -torch.inf).flatten(1)
            pair_losses = flat_logits.logsumexp(dim=1) - agreeing_logits.logsumexp(dim=1)

            # Every waiting target should also favour the vehicle that the teacher gave it.
            is_waiting = logits[..., 0].isfinite()
            log_softmax = logits[is_waiting].log_softmax(dim=-1)
            target_losses = -log_softmax[agrees[is_waiting]]

            losses.append(pair_losses.mean() + target_losses.mean())
            actions = choose(agreeing_logits, greedy=False)
            episodes.step(actions.numpy())
        return torch.stack(losses).mean()


class RouteImitation(Imitation):
    """The policy learns the teacher's next target at each step along its tours."""

    def _cross_entropy(self, actor: Actor, orders: list[Orders]) -> Tensor:
        actions_by_episode = np.array([_route_actions(plan_orders) for plan_orders in orders])
        losses = []
        for actions in actions_by_episode.T:
            if actor.episodes.done:
                break
            logits = actor.logits()
            labels = torch.as_tensor(actions, device=logits.device)
            losses.append(nn.functional.cross_entropy(logits, labels))
            actor.episodes.step(actions)
        return torch.stack(losses).mean()


def _route_actions(orders: Orders) -> np.ndarray:
    """Return each tour's rows, and then the 0 that closes it."""
    return np.concatenate([np.append(order + 1, 0) for order in orders])


def _teachers_pairs(orders: list[Orders], shape: tuple[int, ...]) -> Tensor:
    """Return booleans [plan, target, vehicle], which say where the teacher put each target."""
    agrees = torch.zeros(len(orders), *shape, dtype=torch.bool)
    for plan, plan_orders in enumerate(orders):
        for vehicle, order in enumerate(plan_orders):
            agrees[plan, order, vehicle] = True
    return agrees


def _orders_by_sweep(plan: Plan) -> Orders:
    """Return the plan's orders. Like vehicles are renumbered around the depot, which can be learned."""
    orders = node_orders(plan.tours)
    vehicles_differ = first_of_each_role(plan.aircraft).any()
    if vehicles_differ:
        return orders
    ranks = angular_ranks(plan.instance.sites.points)

    def mean_rank(order: np.ndarray) -> float:
        return ranks[order].mean() if len(order) else np.inf

    return sorted(orders, key=mean_rank)

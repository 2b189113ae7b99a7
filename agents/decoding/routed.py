"""Decoders whose policy proposes candidates. The router orders each one's tours, and the best is kept."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple, cast

import numpy as np

from ...core.compiled.threads import map_threads
from ...core.engine.costs import Costs, for_one_thread
from ...core.engine.reach import reachable_costs
from ...core.engine.router import reroute, route
from ...core.errors import TooLarge, whole_number
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.symmetry import symmetric_instances
from ...envs.construction import ConstructionEpisodes
from ..actor import Actor
from .decoder import CandidateDecoder
from .repairing import RuinAndRepair
from .strategies import BeamSearch, Greedy, Strategy

MAX_INSERTION_TARGETS = 1000
STEP_EFFORT = 60
_BATCH_ENTRIES = 4_000_000  # a batch's pairs of targets, which bound its memory
_MOST_EPISODES = 64
_ROUTING_SHARE = 0.05  # of the time limit, which is kept for the router
_LATER_STEP_COST = 0.7  # as a share of the present one's, since fewer targets wait
_ROUTED_PER_BATCH = 3  # where there are as many candidates as the time allows
_REPAIRS_PER_EPISODE = 3  # as a repair needs less work

Candidate = np.ndarray | list[np.ndarray]  # a vehicle for each target, or each vehicle's order of nodes


class Batch(NamedTuple):
    """Augmentations of the instance that are decoded together."""

    augmentations: list[Instance]
    strategy: Strategy


class RoutedDecoder(CandidateDecoder):
    """A decoder that routes its policy's candidates batch by batch, and keeps the best plan."""

    def plan(self, instance: Instance) -> Plan:
        self.details: dict[str, int | str] = {**self.options.details, "effort": self.options.effort}
        self._prepare(instance)
        costs = reachable_costs(instance, workers=self.run.workers)

        plans: list[Plan] = []
        for candidates in self._all_candidates(instance):
            plans += self._routed(instance, costs, candidates)
            best = min(plans, key=lambda plan: plan.rank)
            plans = [best]
            if not best.violation:
                self.run.record(best.objective)
        return replace(best, details={"samples": self.samples, **self.details})

    def _prepare(self, instance: Instance) -> None:
        """Raise for an instance that is too large, before any work is done."""

    @abstractmethod
    def _candidates(self, augmentations: list[Instance], strategy: Strategy) -> list[Candidate]:
        """Play the policy on the augmentations, and return what it proposes."""

    def _routed(self, instance: Instance, costs: Costs, candidates: list[Candidate]) -> list[Plan]:
        """Return the router's plan for each candidate that there is time for."""

        def routed(index: int) -> Plan | None:
            # A batch's first candidate is its shortest, so that one counts even if the time is up.
            if index > 0 and self.run.is_over():
                return None
            candidate = candidates[index]
            threads_costs = for_one_thread(costs, self.run.workers)
            if isinstance(candidate, list):
                return reroute(instance, candidate, self.options.effort, self.run, threads_costs)
            return route(instance, candidate, self.options.effort, self.run, threads_costs)

        plans = map_threads(routed, range(len(candidates)), self.run.workers)
        return [plan for plan in plans if plan is not None]

    def _all_candidates(self, instance: Instance) -> Iterator[list[Candidate]]:
        """Yield batches of candidates. The greedy one comes first and alone, so that there soon is a plan."""
        augmentations = symmetric_instances(instance, self.options.symmetries)
        (greedy,) = self._candidates([next(augmentations)], Greedy())
        self.samples = 1
        yield [greedy]
        if self.options.fills_time:
            yield from self._until_over(instance, greedy)
        else:
            yield from self._decoded(self._asked_for(instance, augmentations))

    def _until_over(self, instance: Instance, greedy: Candidate) -> Iterator[list[Candidate]]:
        """Sample on one augmentation after another."""
        symmetries = 2 * len(instance.grid_deg)  # each rotation, with and without a reflection
        augmentations = cycle(symmetric_instances(instance, symmetries))
        size = _batch_size(instance)
        batches = (Batch([augmentation], self._sampling(size)) for augmentation in augmentations)
        return self._decoded(batches)

    def _asked_for(self, instance: Instance, augmentations: Iterator[Instance]) -> Iterator[Batch]:
        """Yield the batches that the options ask for: the other greedy plans, then a beam or samples."""
        size = _batch_size(instance)
        # With zones, preparing the augmentations' costs cannot be cut short.
        largest_group = 1 if instance.airspace.zones else size

        all_augmentations = [instance]
        for group in _groups(augmentations, largest_group):
            all_augmentations += group
            yield Batch(group, Greedy())

        def groups_for(episodes_each: int) -> Iterator[list[Instance]]:
            group_size = min(largest_group, max(1, size // episodes_each))
            return _groups(iter(all_augmentations), group_size)

        beam = self.options.beam
        if beam > 1:
            for group in groups_for(beam):
                yield Batch(group, BeamSearch(beam, len(group)))

        for samples_left in range(self.options.samples - 1, 0, -size):
            count = min(size, samples_left)
            for group in groups_for(count):
                yield Batch(group, self._sampling(count))

    def _decoded(self, batches: Iterator[Batch]) -> Iterator[list[Candidate]]:
        """Yield each batch's candidates, until the run is over."""
        while not self.run.is_over(self.samples):
            batch = next(batches, None)
            if batch is None:
                return
            candidates = self._candidates(batch.augmentations, batch.strategy)
            allowed = self._within_iterations(len(candidates))
            candidates = candidates[:allowed]
            self.samples += len(candidates)
            yield candidates


def _batch_size(instance: Instance) -> int:
    """Return how many episodes on this instance are played together."""
    fitting = _BATCH_ENTRIES // instance.target_count**2
    return int(np.clip(fitting, 1, _MOST_EPISODES))


def _groups(instances: Iterator[Instance], size: int) -> Iterator[list[Instance]]:
    """Yield lists of `size` instances, of which the last may be shorter. None is made before it is needed."""
    while True:
        group = list(islice(instances, size))
        if not group:
            return
        yield group


class AssignmentDecoder(RoutedDecoder):
    """An assignment is a whole episode's action. Routing it, which is the step, keeps to the run's limit."""

    def _candidates(self, augmentations: list[Instance], strategy: Strategy) -> list[Candidate]:
        factory = self.factory(self.options.effort, self.run.workers)
        episodes = factory.episodes(augmentations, 1, self.random)
        logits = Actor(self.policy, episodes).logits()
        return list(strategy.assignments(logits, self.run))


class ConstructionDecoder(RoutedDecoder):
    """A decoder whose candidates are built step by step, and come shortest first."""

    step_effort = 0

    def _seconds_left(self) -> float:
        """Return the time that the policy has left, without the share that is kept for the router."""
        return self.run.remaining - _ROUTING_SHARE * (self.run.time_limit or 0)

    def _candidates(self, augmentations: list[Instance], strategy: Strategy) -> list[Candidate]:
        factory = self.factory(self.step_effort, self.run.workers)
        episodes = cast(ConstructionEpisodes, factory.episodes(augmentations, strategy.count, self.random))
        actor = Actor(self.policy, episodes)
        step_began = self.run.elapsed
        while not episodes.done:
            logits = actor.logits()
            if self.run.is_over():
                return self._hurried(episodes)
            width = self._affordable_width(episodes, self.run.elapsed - step_began)
            step_began = self.run.elapsed
            strategy.advance(episodes, logits, width)

        ranked = np.argsort(episodes.makespans, kind="stable")
        is_distinct = strategy.are_distinct(episodes)
        distinct = ranked[is_distinct[ranked]]
        wanted = len(augmentations) * strategy.count
        return [episodes.orders(episode) for episode in distinct[:wanted]]

    def _hurried(self, episodes: ConstructionEpisodes) -> list[Candidate]:
        """Give up the unfinished episodes. If there is no plan yet, return a hasty candidate from them."""
        if self.samples > 0:
            return []
        self.details["status"] = "time ran out: the last targets went to the tours near them"
        return list(episodes.hurried_assignment())

    def _affordable_width(self, episodes: ConstructionEpisodes, step_seconds: float) -> int:
        """Return how many episodes of each instance go on. Better that few end in time than that none do."""
        needed = _LATER_STEP_COST * step_seconds * episodes.most_waiting
        if needed <= self._seconds_left():
            return episodes.samples
        return max(1, 3 * episodes.samples // 4)


class RouteDecoder(ConstructionDecoder):
    """The decoder of a route policy. When it fills a time limit, only each batch's shortest are routed."""

    def _until_over(self, instance: Instance, greedy: Candidate) -> Iterator[list[Candidate]]:
        for candidates in super()._until_over(instance, greedy):
            yield candidates[:_ROUTED_PER_BATCH]


class InsertionDecoder(ConstructionDecoder):
    """The decoder of an insertion policy. It fills a time limit with ruins and repairs."""

    def _routes_between_steps(self) -> bool:
        return True

    def _prepare(self, instance: Instance) -> None:
        if instance.target_count > MAX_INSERTION_TARGETS:
            raise TooLarge(
                f"insertion policies take up to {MAX_INSERTION_TARGETS:,} targets: use the method search"
            )
        self.step_effort = STEP_EFFORT
        if self.options.step_effort is not None:
            self.step_effort = whole_number("step_effort", self.options.step_effort, 0)
        self.details["step_effort"] = self.step_effort

    def _until_over(self, instance: Instance, greedy: Candidate) -> Iterator[list[Candidate]]:
        """Repair ruins of the greedy plan."""
        most_repairs = math.inf
        if self.run.iterations is not None:
            most_repairs = self.run.iterations - self.samples
        if self._seconds_left() <= 0 or most_repairs <= 0:
            return
        count = self._within_iterations(_REPAIRS_PER_EPISODE * _batch_size(instance))
        total_seconds = self._seconds_left()

        def share_left(repairs: int) -> float:
            seconds_left = self._seconds_left()
            if self.run.iterations is None:
                return seconds_left / total_seconds
            # The clock then only stops the search, so that a run which ends in time is repeatable.
            if seconds_left <= 0 or repairs + count > most_repairs:
                return 0.0
            return 1 - repairs / most_repairs

        search = RuinAndRepair(self.policy, self._sampling(count), self.step_effort, self.run)
        orders = search.improve(instance, list(greedy), share_left)
        if search.repairs:
            self.details = {"repairs": search.repairs, **self.details}
        yield [orders]

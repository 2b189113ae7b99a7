"""Decoders whose policy proposes candidates. The router orders each one's tours, and the best is kept."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, cast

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
Batch = tuple[list[Instance], Strategy]  # augmentations of the instance, and how to decode them


class RoutedDecoder(CandidateDecoder):
    def plan(self, instance: Instance) -> Plan:
        self.details: dict[str, Any] = {**self.options.details, "effort": self.options.effort}
        self._prepare(instance)
        costs = reachable_costs(instance, workers=self.run.workers)
        plans: list[Plan] = []
        for candidates in self._all_candidates(instance):
            plans += self._routed(instance, costs, candidates)
            best = min(plans, key=lambda plan: plan.rank)
            plans = [best]
            if not best.violation:
                self.run.record(best.objective)
        return replace(plans[0], details={"samples": self.samples} | self.details)

    def _prepare(self, instance: Instance) -> None:
        """Raise for an instance that is too large, before any work is done."""

    @abstractmethod
    def _candidates(self, augmentations: list[Instance], strategy: Strategy) -> list[Candidate]: ...

    def _routed(self, instance: Instance, costs: Costs, candidates: list[Candidate]) -> list[Plan]:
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
        """The greedy candidate comes first and alone, so that there soon is a plan."""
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
        augmentations = cycle(symmetric_instances(instance, 2 * len(instance.grid_deg)))
        size = _batch_size(instance)
        return self._decoded(([augmentation], self._sampling(size)) for augmentation in augmentations)

    def _asked_for(self, instance: Instance, augmentations: Iterator[Instance]) -> Iterator[Batch]:
        size = _batch_size(instance)
        most_together = 1 if instance.airspace.zones else size  # preparing their costs cannot be cut short
        every = [instance]
        while more := list(islice(augmentations, most_together)):
            every += more
            yield more, Greedy()

        def groups(count: int) -> Iterator[list[Instance]]:
            together = min(most_together, max(1, size // count))
            return (every[first : first + together] for first in range(0, len(every), together))

        if self.options.beam > 1:
            for group in groups(self.options.beam):
                yield group, BeamSearch(self.options.beam, len(group))
        for samples_left in range(self.options.samples - 1, 0, -size):
            count = min(size, samples_left)
            for group in groups(count):
                yield group, self._sampling(count)

    def _decoded(self, batches: Iterator[Batch]) -> Iterator[list[Candidate]]:
        while not self.run.is_over(self.samples) and (batch := next(batches, None)):
            candidates = self._candidates(*batch)
            candidates = candidates[: self._within_iterations(len(candidates))]
            self.samples += len(candidates)
            yield candidates


def _batch_size(instance: Instance) -> int:
    return int(np.clip(_BATCH_ENTRIES // instance.target_count**2, 1, _MOST_EPISODES))


class AssignmentDecoder(RoutedDecoder):
    """An assignment is a whole episode's action. Routing it, which is the step, keeps to the run's limit."""

    def _candidates(self, augmentations: list[Instance], strategy: Strategy) -> list[Candidate]:
        episodes = self.factory(self.options.effort, self.run.workers).episodes(augmentations, 1, self.random)
        logits = Actor(self.policy, episodes).logits()
        return list(strategy.assignments(logits, self.run))


class ConstructionDecoder(RoutedDecoder):
    """Its candidates are built step by step, and come shortest first."""

    step_effort = 0

    def _seconds_left(self) -> float:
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
        distinct = ranked[strategy.are_distinct(episodes)[ranked]]
        return [episodes.orders(episode) for episode in distinct[: len(augmentations) * strategy.count]]

    def _hurried(self, episodes: ConstructionEpisodes) -> list[Candidate]:
        """Unfinished episodes are given up, unless there is no plan yet."""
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
    def _until_over(self, instance: Instance, greedy: Candidate) -> Iterator[list[Candidate]]:
        for candidates in super()._until_over(instance, greedy):
            yield candidates[:_ROUTED_PER_BATCH]


class InsertionDecoder(ConstructionDecoder):
    def _routes_between_steps(self) -> bool:
        return True

    def _prepare(self, instance: Instance) -> None:
        if instance.target_count > MAX_INSERTION_TARGETS:
            raise TooLarge(
                f"insertion policies take up to {MAX_INSERTION_TARGETS:,} targets: use the method search"
            )
        given = self.options.step_effort
        self.step_effort = STEP_EFFORT if given is None else whole_number("step_effort", given, 0)
        self.details["step_effort"] = self.step_effort

    def _until_over(self, instance: Instance, greedy: Candidate) -> Iterator[list[Candidate]]:
        """Repair ruins of the greedy plan."""
        most_repairs = math.inf if self.run.iterations is None else self.run.iterations - self.samples
        if self._seconds_left() <= 0 or most_repairs <= 0:
            return
        count = self._within_iterations(_REPAIRS_PER_EPISODE * _batch_size(instance))
        seconds = self._seconds_left()

        def share_left(repairs: int) -> float:
            seconds_left = self._seconds_left()
            if self.run.iterations is None:
                return seconds_left / seconds
            # The clock then only stops the search, so that a run which ends in time is repeatable.
            if seconds_left <= 0 or repairs + count > most_repairs:
                return 0.0
            return 1 - repairs / most_repairs

        search = RuinAndRepair(self.policy, self._sampling(count), self.step_effort, self.run)
        orders = search.improve(instance, list(greedy), share_left)
        if search.repairs:
            self.details = {"repairs": search.repairs} | self.details
        yield [orders]

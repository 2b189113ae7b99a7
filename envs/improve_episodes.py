"""Many episodes of the search, stepped together by one kernel. Both improvement environments run on this."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.compiled.jit import hot_kernel
from ..core.compiled.stacking import row_at, row_of, set_row, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.headings import plan_on_grid
from ..core.engine.leg_models import restack_costs, stacked_costs
from ..core.engine.nodes import node_orders
from ..core.engine.sectors import sectors
from ..core.engine.tours import copy_edits, orders_of
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from ..search.chain import Chain
from ..search.learned.candidates import CANDIDATES, apply_candidate, draw_candidates
from ..search.moves.rebuild import MOST_REMOVED
from ..search.neighbours import MOST_NEIGHBOURS, nearest_targets
from ..search.objective import Stage
from ..search.rules import shipped_rule
from .source import Observation, check_like_vehicles, checked_actions, observe_instances

STEPS_PER_TARGET = 100
_EPISODES_PER_THREAD = 16
_TEMPERATURES = 100


class ImproveEpisodes:
    """An episode on each instance: one cooling of `steps` steps, with the constants of the learned rule.

    After a step, `credit` and `work` hold what it earned and what it cost.
    """

    def __init__(
        self,
        instances: Sequence[Instance],
        randoms: Sequence[np.random.Generator],
        steps: int,
        workers: int = 1,
        start: Plan | None = None,
    ) -> None:
        self.instances, self.steps, self.count = list(instances), steps, len(instances)
        check_like_vehicles(instances[0])
        self._rule, self._fixed = shipped_rule("learned"), observe_instances(instances)
        self._workers = max(1, min(workers, self.count // _EPISODES_PER_THREAD))
        self._costs: Any = stacked_costs(instances, False, 1)
        self._stages = stacked([Stage(0.0, 0.0)] * self.count)
        self.taken, self.progress = np.zeros(self.count, np.int64), np.zeros(self.count)
        self.credit, self.work, self._cooled_at = np.zeros((3, self.count))
        started = [self._started(episode, random, start) for episode, random in enumerate(randoms)]
        self._tours, self._workspaces, self._candidates = stacked(started)
        self._begin(np.arange(self.count))

    def restart(
        self, episode: int, instance: Instance, random: np.random.Generator, start: Plan | None
    ) -> None:
        self._costs = restack_costs(self._costs, episode, instance)
        self.instances[episode] = instance
        self._fixed = observe_instances(self.instances)
        started = self._started(episode, random, start)
        set_row((self._tours, self._workspaces, self._candidates), episode, started)
        self.taken[episode] = self.progress[episode] = 0
        self._begin(np.array([episode]))

    def _started(self, episode: int, random: np.random.Generator, start: Plan | None) -> tuple:
        """The tours, workspace and candidates of a chain that has its first plan."""
        instance, costs = self.instances[episode], row_of(self._costs, episode)
        neighbours = nearest_targets(costs)
        # Rows of a stack are equally wide. A neighbour that is listed again is passed over.
        missing = min(MOST_NEIGHBOURS, costs.targets) - neighbours.shape[1]
        chain = Chain(costs, np.pad(neighbours, [(0, 0), (0, missing)], "edge"), self._rule, Run(workers=1))
        if start is None:
            chain.start_from_assignment(sectors(instance.sites.points, instance.vehicles), random)
        else:
            chain.start_from_orders(node_orders(start.tours), random)
        copy_edits(costs, chain.tours, chain.tours, chain.work.saved)
        set_row(self._stages, episode, chain.stage(0.0))
        return chain.tours, chain.work, chain.candidates

    @property
    def finished(self) -> np.ndarray:
        return self.progress >= 1

    @property
    def done(self) -> bool:
        return bool(self.finished.all())

    @property
    def makespans(self) -> np.ndarray:
        """Each episode's best so far, in the instance's units."""
        return np.maximum(self._workspaces.state["best_longest"], 0) * self._costs.scale

    def observe(self) -> Observation:
        tours, candidates = self._tours, self._candidates
        in_use = np.arange(MOST_REMOVED) < candidates.sizes[..., None]
        return {
            **{key: rows.copy() for key, rows in self._fixed.items()},
            "features": candidates.features.copy(),
            "ruins": np.where(in_use, candidates.nodes, -1),
            "successors": tours.after.copy(),
            "tour_lengths": (np.maximum(tours.lengths, 0) * self._costs.scale[:, None]).astype(np.float32),
            "best_makespan": self.makespans[:, None].astype(np.float32),
            "progress": self.progress[:, None].astype(np.float32),
        }

    def step(self, actions: object, playing: np.ndarray | None = None, least_progress: float = 0.0) -> None:
        """Apply a candidate in each episode that is `playing`. A clock may speed up the cooling."""
        playing = np.ones(self.count, bool) if playing is None else playing
        meaning = f"a whole number from 0 to {CANDIDATES - 1}, one of the candidates"
        checked = checked_actions(actions, (self.count,), CANDIDATES, meaning, playing)
        self.taken += playing
        self.progress = np.clip(self.taken / self.steps, least_progress, 1.0)
        self._cool(np.flatnonzero(self.progress >= self._cooled_at + 1 / _TEMPERATURES))
        self._advance(checked, np.flatnonzero(playing))

    def best_orders(self, episode: int) -> list[np.ndarray]:
        return orders_of(self._workspaces.best_after[episode], self.instances[episode].target_count)

    def plan(self, episode: int) -> Plan:
        """The best plan so far."""
        instance = self.instances[episode]
        return plan_on_grid(instance, self.best_orders(episode), instance.grid_deg)

    def tracks(self, episode: int) -> list[np.ndarray]:
        """The present plan's."""
        instance = self.instances[episode]
        orders = orders_of(self._tours.after[episode], instance.target_count)
        return plan_on_grid(instance, orders, instance.grid_deg).tracks()

    def _begin(self, episodes: np.ndarray) -> None:
        self._cool(episodes)
        self._advance(np.full(self.count, -1), episodes)

    def _cool(self, episodes: np.ndarray) -> None:
        hot, cold = self._rule.temperatures(self.instances[0].target_count)
        for episode in episodes.tolist():
            progress = self._cooled_at[episode] = self.progress[episode]
            leg = self._workspaces.state[episode].best_total / self._costs.nodes[episode]
            unit = self._rule.temperature_unit(leg, self._costs.radius[episode])
            self._stages.temperature[episode] = unit * hot * (cold / hot) ** progress

    def _advance(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        chains = self._tours, self._workspaces, self._candidates
        state = self._costs, *chains, self._rule.constants, self._stages
        shares = [episodes] if self._workers == 1 else np.array_split(episodes, self._workers)
        outcomes = self.credit, self.work
        map_threads(lambda share: _advance(*state, actions, *outcomes, share), shares, self._workers)


@hot_kernel
def _advance(
    all_costs: Any,
    all_tours: Any,
    all_work: Any,
    all_candidates: Any,
    constants: Any,
    stages: Any,
    actions: np.ndarray,
    credit: np.ndarray,
    spent: np.ndarray,
    share: np.ndarray,
) -> None:
    """Take each episode's action, unless that is negative, and draw its next candidates."""
    for episode in share:
        costs, tours = row_at(all_costs, episode), row_at(all_tours, episode)
        work, candidates = row_at(all_work, episode), row_at(all_candidates, episode)
        stage = row_at(stages, episode)
        if actions[episode] >= 0:
            outcome = apply_candidate(costs, tours, work, candidates, constants, stage, actions[episode])
            credit[episode], spent[episode] = outcome
        draw_candidates(costs, tours, work, candidates, constants, stage)

"""DubinsImprove-v0: the search itself, with the choice of each ruin left to the agent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.compiled.jit import hot_kernel
from ..core.compiled.stacking import row_at, row_of, set_row, stacked
from ..core.compiled.threads import map_threads
from ..core.engine.batches import InstanceBatch
from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.sectors import sectors
from ..core.engine.stacked_costs import restack_costs, stacked_costs
from ..core.engine.tours import copy_edits, orders_of
from ..core.errors import InputError, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from ..search.chain import Chain
from ..search.learned.candidates import CANDIDATES, apply_candidate, draw_candidates, new_candidates
from ..search.learned.features import NAMES
from ..search.moves.rebuild import MOST_REMOVED
from ..search.neighbours import MOST_NEIGHBOURS, nearest_targets
from ..search.objective import Stage
from ..search.rules import Constants, Rule
from .adapters import EnvAdapter, Info, VectorAdapter, reported
from .episodes import Episodes, checked_actions
from .observations import LIMIT, Observation, check_like_vehicles, observe_instances
from .source import Given, InstanceSource

STEPS_PER_TARGET = 100
# They were tuned with the search's learned rule. They belong to version 0, so retraining leaves them alone.
RULE = Rule(
    Constants(
        hot=3.108422413176944,
        cold=0.08680741521641246,
        hot_by_size=1.1249597471100916,
        cold_by_size=1.2211753335847164,
        heat_by_radius=1.3717741319821153,
        most_removed=12.799325655550774,
        most_removed_at_a_joint=3.04232697365836,
        reconnect_share=0.6881076458045918,
        second_reconnect_share=0.0,
        reconnect_draws=2.2449181695412412,
    )
)
_EPISODES_PER_THREAD = 16
_TEMPERATURES = 100  # in an episode
_FEATURE_LIMIT = 16
_NO_ACTION = -1
_NO_NODE = -1  # what pads a ruin


class ImproveEpisodes(Episodes):
    """An episode on each instance is one cooling of `steps` steps.

    After a step, `credit` and `work` hold what it earned and what it cost. A caller with a clock may raise
    `least_progress` to speed up the cooling.
    """

    logits_shape = choices = (CANDIDATES,)

    def __init__(
        self,
        instances: Sequence[Instance],
        randoms: Sequence[np.random.Generator],
        steps: int,
        workers: int,
        start: Plan | None = None,
    ) -> None:
        super().__init__(instances, 1)
        check_like_vehicles(instances[0])
        self.fixed = observe_instances(self.instances)
        self.steps = steps
        self.taken = np.zeros(self.count, np.int64)
        self.progress = np.zeros(self.count)
        self.least_progress = 0.0
        self.credit = np.zeros(self.count)
        self.work = np.zeros(self.count)
        self.stages = stacked([Stage(temperature=0.0, floor=0.0)] * self.count)
        self._cooled_at = np.zeros(self.count)
        self._workers = max(1, min(workers, self.count // _EPISODES_PER_THREAD))
        self._costs: Any = stacked_costs(self.instances, False, 1)
        chains = [self._new_chain(episode, random, start) for episode, random in enumerate(randoms)]
        self._tours, self._workspaces, self._candidates = stacked(chains)
        self._begin(np.arange(self.count))

    def restart(
        self, episode: int, instance: Instance, random: np.random.Generator, start: Plan | None
    ) -> None:
        """Begin one episode anew on this instance, and leave the others as they are."""
        rows = np.array([episode])
        batch = InstanceBatch.of([instance])
        self._costs = restack_costs(self._costs, rows, batch)
        self.instances.put(rows, batch)
        self.fixed = observe_instances(self.instances)
        chain = self._new_chain(episode, random, start)
        set_row((self._tours, self._workspaces, self._candidates), episode, chain)
        self.taken[episode] = 0
        self.progress[episode] = 0
        self._begin(rows)

    def _new_chain(self, episode: int, random: np.random.Generator, start: Plan | None) -> tuple:
        """Return the tours, workspace and candidates of a chain that has its first plan."""
        instance = self.instances[episode]
        costs = row_of(self._costs, episode)
        neighbours = nearest_targets(costs)
        # Rows of a stack are equally wide. A neighbour that is listed again is passed over.
        missing = min(MOST_NEIGHBOURS, costs.targets) - neighbours.shape[1]
        neighbours = np.pad(neighbours, [(0, 0), (0, missing)], "edge")

        chain = Chain(costs, neighbours, RULE, Run(workers=1), moves=[])  # the agent makes the moves
        if start is None:
            assignment = sectors(instance.sites.points, instance.vehicles)
            chain.start_from_assignment(assignment, random)
        else:
            chain.start_from_orders(node_orders(start.tours), random)
        copy_edits(costs, chain.tours, chain.tours, chain.work.saved)
        set_row(self.stages, episode, chain.stage(0.0))
        return chain.tours, chain.work, new_candidates(costs, neighbours)

    @property
    def finished(self) -> np.ndarray:
        return self.progress >= 1

    @property
    def makespans(self) -> np.ndarray:
        """Each episode's best makespan so far, in the instance's units."""
        longest = self._workspaces.state["best_longest"]
        return np.maximum(longest, 0) * self._costs.scale

    def observe_state(self) -> Observation:
        candidates = self._candidates
        is_in_use = np.arange(MOST_REMOVED) < candidates.sizes[..., None]
        lengths = np.maximum(self._tours.lengths, 0) * self._costs.scale[:, None]
        return {
            "features": candidates.features.copy(),
            "ruins": np.where(is_in_use, candidates.nodes, _NO_NODE),
            "successors": self._tours.after.copy(),
            "tour_lengths": lengths.astype(np.float32),
            "best_makespan": self.makespans[:, None].astype(np.float32),
            "progress": self.progress[:, None].astype(np.float32),
        }

    def act(self, actions: object, playing: np.ndarray) -> None:
        meaning = f"a whole number from 0 to {CANDIDATES - 1}, one of the candidates"
        checked = checked_actions(actions, (self.count,), CANDIDATES, meaning, playing)
        self.taken[playing] += 1
        self.progress = np.clip(self.taken / self.steps, self.least_progress, 1.0)
        is_due_to_cool = self.progress >= self._cooled_at + 1 / _TEMPERATURES
        self._cool(np.flatnonzero(is_due_to_cool))
        self._advance(checked, np.flatnonzero(playing))

    def best_orders(self, episode: int) -> list[np.ndarray]:
        """Return each tour's target nodes in the best plan so far."""
        after = self._workspaces.best_after[episode]
        return orders_of(after, self.instances[episode].target_count)

    def plan(self, episode: int) -> Plan:
        """Return the best plan so far."""
        instance = self.instances[episode]
        return plan_on_grid(instance, self.best_orders(episode), instance.grid_deg)

    def tracks(self, episode: int) -> list[np.ndarray]:
        """Return the tracks of the present plan, which a picture shows in place of the best."""
        instance = self.instances[episode]
        orders = orders_of(self._tours.after[episode], instance.target_count)
        return plan_on_grid(instance, orders, instance.grid_deg).tracks()

    def _begin(self, episodes: np.ndarray) -> None:
        """Give these episodes their first temperature and their first candidates."""
        self._cool(episodes)
        self._advance(np.full(self.count, _NO_ACTION), episodes)

    def _cool(self, episodes: np.ndarray) -> None:
        """Set these episodes' temperatures by their progress."""
        hot, cold = RULE.temperatures(self.instances[0].target_count)
        for episode in episodes.tolist():
            progress = self.progress[episode]
            self._cooled_at[episode] = progress
            mean_leg = self._workspaces.state[episode].best_total / self._costs.nodes[episode]
            unit = RULE.temperature_unit(mean_leg, self._costs.radius[episode])
            temperature = unit * hot * (cold / hot) ** progress
            # As in the search, an objective that is stricter on the makespan is hotter by as much.
            self.stages.temperature[episode] = temperature * self.stages.strictness[episode]

    def _advance(self, actions: np.ndarray, episodes: np.ndarray) -> None:
        """Take a step in these episodes, shared out among the threads."""

        def advance(share: np.ndarray) -> None:
            _advance_episodes(
                self._costs,
                self._tours,
                self._workspaces,
                self._candidates,
                RULE.constants,
                self.stages,
                actions,
                self.credit,
                self.work,
                share,
            )

        shares = [episodes] if self._workers == 1 else np.array_split(episodes, self._workers)
        map_threads(advance, shares, self._workers)


@hot_kernel
def _advance_episodes(
    all_costs: Any,
    all_tours: Any,
    all_work: Any,
    all_candidates: Any,
    constants: Constants,
    stages: Any,
    actions: np.ndarray,
    credit: np.ndarray,
    spent: np.ndarray,
    episodes: np.ndarray,
) -> None:
    """Take each episode's action, if it has one, and draw its next candidates."""
    for episode in episodes:
        costs = row_at(all_costs, episode)
        tours = row_at(all_tours, episode)
        work = row_at(all_work, episode)
        candidates = row_at(all_candidates, episode)
        stage = row_at(stages, episode)
        if actions[episode] != _NO_ACTION:
            outcome = apply_candidate(costs, tours, work, candidates, constants, stage, actions[episode])
            credit[episode], spent[episode] = outcome
        draw_candidates(costs, tours, work, candidates, constants, stage)


class ImproveVectorEnv(VectorAdapter[ImproveEpisodes]):
    """Copies of `ImproveEnv`, with its arguments and errors, and those that `InsertVectorEnv` adds.

    Example:
        observation, info = ImproveVectorEnv(8, targets=20).reset(seed=0)
        assert observation["features"].shape == (8, 6, 48)
    """

    _options = ("instance", "plan", "reset_mask")

    def __init__(
        self,
        num_envs: int = 1,
        instance: Given = None,
        steps: int | None = None,
        render_mode: str | None = None,
        workers: int | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        source = InstanceSource(instance, **settings)
        check_like_vehicles(source.example)
        super().__init__(num_envs, source, render_mode, workers, autoreset_mode)
        if steps is None:
            self.steps = STEPS_PER_TARGET * source.targets
        else:
            self.steps = whole_number("steps", steps, 1)

        vehicles = source.vehicles
        nodes = source.targets + vehicles
        state: dict[str, spaces.Space] = {
            "features": spaces.Box(-_FEATURE_LIMIT, _FEATURE_LIMIT, (CANDIDATES, len(NAMES)), np.float32),
            "ruins": spaces.Box(_NO_NODE, nodes - 1, (CANDIDATES, MOST_REMOVED), np.int64),
            "successors": spaces.Box(0, nodes - 1, (nodes,), np.int64),
            "tour_lengths": spaces.Box(0, LIMIT, (vehicles,), np.float32),
            "best_makespan": spaces.Box(0, LIMIT, (1,), np.float32),
            "progress": spaces.Box(0, 1, (1,), np.float32),
        }
        self._set_spaces(state, spaces.Discrete(CANDIDATES))

    def _begin(self, copies: list[int], options: dict[str, Any]) -> Info:
        start = options.pop("plan", None)
        if start is not None:
            if not isinstance(start, Plan) or "instance" in options:
                raise InputError('the option "plan" must be a Plan, and brings its own instance')
            options = {"instance": start.instance}

        randoms = [self._random(index) for index in copies]
        instances = self._draw(copies, options)
        if len(copies) == self.num_envs:
            self.episodes = ImproveEpisodes(instances, randoms, self.steps, self._workers, start)
        else:
            for index, instance, random in zip(copies, instances, randoms, strict=True):
                self._started().restart(index, instance, random, start)

        has_begun = np.isin(np.arange(self.num_envs), copies)
        first_makespans = np.where(has_begun, self._started().makespans, 0.0)
        return reported(has_begun, first_makespan=first_makespans)

    def _play(self, actions: Any, playing: np.ndarray) -> tuple[np.ndarray, Info]:
        episodes = self._started()
        rewards = episodes.step(actions)
        credit = np.where(playing, episodes.credit, 0.0)
        work = np.where(playing, episodes.work, 0.0)
        info = reported(playing, credit=credit, work=work)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:  # TorchRL wants a reset's keys at every step
            info |= reported(~playing, first_makespan=np.zeros(self.num_envs))
        return rewards, info


class ImproveEnv(EnvAdapter):
    """`DubinsImprove-v0`: improve a plan as `search` does, choosing one of six ruins at each step.

    A ruin either removes a few strings of nearby targets, or cuts two legs, joins their ends another way,
    and removes a few targets at the joint. The environment reinserts them, and keeps or undoes the result
    by simulated annealing. It cools once, over the episode. Each vehicle starts with a sector around the
    depot, unless `reset(options={"plan": ...})` gives a plan. Other arguments are those of `AssignEnv`.

    Args:
        steps: The episode's length. The default is 100 per target.

    Observation:
        - That of `AssignEnv`. Nodes are the targets, from 0, and then a copy of the depot for each vehicle.
        - `features` (6, 48): a row per candidate, free of units. `feature_names` names the columns. The first
          is 1 for a reconnection, and the columns of the other kind of ruin are zero.
        - `ruins` (6, 30): the targets to remove, or the two nodes whose outgoing legs are cut; then -1.
        - `successors` (targets + vehicles): each node's next in the present plan.
        - `tour_lengths` (vehicles), `best_makespan` (1) and `progress` (1), which runs from 0 to 1.

    Action:
        The candidate's row. All six are legal.

    Reward:
        The fall in the best makespan. The sum is `info["first_makespan"]` of `reset`, less the last step's
        `info["makespan"]`. That step has the best `Plan` in `info["plan"]`.

    Info:
        Rewards are rare, so each step also gives what `rl-ruin` learns from. `credit` is the fall in the
        search's objective, in mean legs, times the novelty of the new legs. `work` is the step's counted
        cost, in about microseconds.

    Raises:
        InputError: An action, a setting or an option is invalid, or the vehicles differ.

    Example:
        env = ImproveEnv(targets=20, steps=100)
        env.reset(seed=0)
        gain = sum(env.step(env.action_space.sample())[1] for _ in range(100))
    """

    feature_names = NAMES

    def __init__(
        self,
        instance: Given = None,
        steps: int | None = None,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        vector = ImproveVectorEnv(1, instance, steps, render_mode, 1, autoreset_mode="Disabled", **settings)
        super().__init__(vector)
        self.max_steps = vector.steps

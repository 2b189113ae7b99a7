"""DubinsImprove-v0: the search itself, with the choice of each ruin left to the agent."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from ..core.errors import InputError, whole_number
from ..core.plan import Plan
from ..search.learned.candidates import CANDIDATES
from ..search.learned.features import NAMES
from ..search.moves.rebuild import MOST_REMOVED
from .improve_episodes import STEPS_PER_TARGET, ImproveEpisodes
from .source import LIMIT, Given, InstanceSource, check_like_vehicles
from .vector import CompiledVectorEnv, Info, OneOfABatch, reported

_FEATURE_LIMIT = 16


class ImproveVectorEnv(CompiledVectorEnv):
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
        super().__init__(num_envs, InstanceSource(instance, **settings), render_mode, workers, autoreset_mode)
        check_like_vehicles(self._source.example)
        targets, vehicles = self._source.targets, self._source.vehicles
        self.steps = STEPS_PER_TARGET * targets if steps is None else whole_number("steps", steps, 1)
        nodes = targets + vehicles
        observations: dict[str, spaces.Space] = {
            "features": spaces.Box(-_FEATURE_LIMIT, _FEATURE_LIMIT, (CANDIDATES, len(NAMES)), np.float32),
            "ruins": spaces.Box(-1, nodes - 1, (CANDIDATES, MOST_REMOVED), np.int64),
            "successors": spaces.Box(0, nodes - 1, (nodes,), np.int64),
            "tour_lengths": spaces.Box(0, LIMIT, (vehicles,), np.float32),
            "best_makespan": spaces.Box(0, LIMIT, (1,), np.float32),
            "progress": spaces.Box(0, 1, (1,), np.float32),
        }
        self._set_spaces(observations, CANDIDATES)

    def _begin(self, which: list[int], options: dict[str, Any]) -> Info:
        start = options.pop("plan", None)
        if start is not None:
            if not isinstance(start, Plan) or "instance" in options:
                raise InputError('the option "plan" must be a Plan, and brings its own instance')
            options = {"instance": start.instance}
        randoms = [self._random(episode) for episode in which]
        instances = [self._source.draw(random, options) for random in randoms]
        if len(which) == self.num_envs:
            self.episodes = ImproveEpisodes(instances, randoms, self.steps, self._workers, start)
        else:
            for episode, instance, random in zip(which, instances, randoms, strict=True):
                self.episodes.restart(episode, instance, random, start)
        begun = np.isin(np.arange(self.num_envs), which)
        return reported(begun, first_makespan=self.episodes.makespans * begun)

    def _play(self, actions: Any, playing: np.ndarray) -> Info:
        self.episodes.step(actions, playing)
        info = reported(playing, credit=self.episodes.credit * playing, work=self.episodes.work * playing)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:  # TorchRL wants a reset's keys at every step
            info |= reported(~playing, first_makespan=np.zeros(self.num_envs))
        return info


class ImproveEnv(OneOfABatch):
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
        batch = ImproveVectorEnv(1, instance, steps, render_mode, 1, autoreset_mode="Disabled", **settings)
        super().__init__(batch)

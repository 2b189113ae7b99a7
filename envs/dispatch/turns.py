"""The problem in flight as a PettingZoo environment, in which the vehicles take turns."""

from typing import Any

from gymnasium import spaces

from ...core.errors import InputError
from ..observations import Observation
from .env import DispatchEnv

try:
    from pettingzoo import AECEnv
except ImportError:
    raise InputError("dispatch_agents needs PettingZoo: install it with pip install pettingzoo") from None


class DispatchAgents(AECEnv):
    """Each vehicle is an agent. All see the whole state, share each reward, and stay until the end."""

    def __init__(self, env: DispatchEnv) -> None:
        super().__init__()
        self.env = env
        self.metadata = env.metadata | {"name": "dubins_dispatch_v0", "is_parallelizable": False}
        self.render_mode = env.render_mode
        all_spaces: Any = env.observation_space
        (vehicles,) = all_spaces["modes"].shape
        self.possible_agents = [f"vehicle_{index}" for index in range(vehicles)]

    def observation_space(self, agent: str) -> spaces.Space:
        return self.env.observation_space

    def action_space(self, agent: str) -> spaces.Space:
        return self.env.action_space

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        # PettingZoo's own checker passes an option of this name.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        observation, _ = self.env.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self._show(observation)

    def observe(self, agent: str) -> Observation:
        """Return the state. An agent whose turn it is not has no allowed action."""
        observation = {key: values.copy() for key, values in self._observation.items()}
        if agent != self.agent_selection:
            observation["action_mask"][:] = 0
        return observation

    def step(self, action: Any) -> None:
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        observation, reward, has_ended, _, info = self.env.step(action)
        self._cumulative_rewards[self.agent_selection] = 0.0
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations = dict.fromkeys(self.agents, has_ended)
        self.infos = {agent: dict(info) for agent in self.agents}
        self._accumulate_rewards()
        self._show(observation)

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _show(self, observation: Observation) -> None:
        self._observation = observation
        self.agent_selection = self.possible_agents[observation["vehicle"].item()]

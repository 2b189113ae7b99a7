"""The way to the PettingZoo environment, which is an extra."""

from typing import Any

from ..source import Given
from .env import DispatchEnv


def dispatch_agents(instance: Given = None, **settings: Any) -> Any:
    """The episodes of `DispatchEnv` as a PettingZoo AEC environment, with an agent for each vehicle.

    The agent whose vehicle is free first has the turn. All see the whole state and share each reward.
    It needs the library pettingzoo.

    Args:
        instance: As for `DispatchEnv`.
        **settings: The same.

    Raises:
        InputError: A setting is invalid, or PettingZoo is not installed.

    Example:
        env = dispatch_agents(targets=10)
        env.reset(seed=0)
        for agent in env.agent_iter():
            observation, reward, has_ended, _, info = env.last()
            env.step(None if has_ended else env.action_space(agent).sample(observation["action_mask"]))
    """
    from .turns import DispatchAgents

    return DispatchAgents(DispatchEnv(instance, **settings))

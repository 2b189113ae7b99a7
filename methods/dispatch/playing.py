"""Playing an episode by a rule, and the simplest rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ...envs.custom import CustomEnvironment
from ...envs.dispatch.env import DispatchEnv
from ...envs.factories import reset_seeds
from ...envs.observations import Observation
from .options import DispatchOptions

Rule = Callable[[Observation], int]
# The last two actions.
CIRCLE = -2
HOME = -1


def played(
    instance: Instance, run: Run, options: DispatchOptions, rule_for: Callable[[DispatchEnv], Rule]
) -> Plan:
    """Return the plan that a rule flies. It meets the events that a policy does with the run's seed."""
    env = CustomEnvironment(DispatchEnv, options.env_args).make(instance)
    assert isinstance(env, DispatchEnv)
    (seed,) = reset_seeds(np.random.default_rng(run.seed), 1)
    observation, info = env.reset(seed=seed)
    rule = rule_for(env)

    episode_return = 0.0
    steps = 0
    while "plan" not in info:
        action = rule(observation) % len(observation["action_mask"])
        observation, reward, _, _, info = env.step(action)
        episode_return += reward
        steps += 1
    plan = info["plan"]
    return replace(plan, details={**plan.details, "return": episode_return, "steps": steps})


def nearest(instance: Instance, run: Run, options: DispatchOptions) -> Plan:
    """Return the plan in which each vehicle always flies the shortest leg to a waiting target."""
    return played(instance, run, options, lambda _: nearest_action)


def nearest_action(observation: Observation) -> int:
    """Return the action with the shortest leg. With no target waiting, it circles while any is to come."""
    costs = allowed_costs(observation)
    if np.isfinite(costs).any():
        return int(costs.argmin())
    return CIRCLE if observation["action_mask"][CIRCLE] else HOME


def allowed_costs(observation: Observation) -> np.ndarray:
    """Return the cost of each action that flies to a target, or infinity if it is masked."""
    return np.where(observation["action_mask"][:CIRCLE], observation["leg_costs"].ravel(), np.inf)


def idle_action(observation: Observation, wants_to_circle: bool) -> int:
    """Return the action for a vehicle that has no target of its own, as far as the mask allows."""
    mask = observation["action_mask"]
    if wants_to_circle and mask[CIRCLE]:
        return CIRCLE
    if mask[HOME]:
        return HOME
    return nearest_action(observation)

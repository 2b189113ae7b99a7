"""Gymnasium environments. Importing this registers their ids, such as DubinsRoute-v0."""

import gymnasium

from .assign import AssignEnv, AssignVectorEnv, assignment_rewards
from .dispatch.agents import dispatch_agents
from .dispatch.env import DispatchEnv, DispatchVectorEnv
from .dispatch.history import mean_wait
from .generator import InstanceGenerator
from .improve import ImproveEnv, ImproveVectorEnv
from .insert import InsertEnv, InsertVectorEnv
from .normalization import NormalizeUnits, NormalizeVectorUnits
from .route import RouteEnv, RouteVectorEnv

__all__ = [
    "AssignEnv",
    "AssignVectorEnv",
    "DispatchEnv",
    "DispatchVectorEnv",
    "ImproveEnv",
    "ImproveVectorEnv",
    "InsertEnv",
    "InsertVectorEnv",
    "InstanceGenerator",
    "NormalizeUnits",
    "NormalizeVectorUnits",
    "RouteEnv",
    "RouteVectorEnv",
    "assignment_rewards",
    "dispatch_agents",
    "mean_wait",
]


def _register(name: str, has_masks: bool) -> None:
    gymnasium.register(
        f"Dubins{name}-v0",
        f"{__name__}:{name}Env",
        vector_entry_point=f"{__name__}:{name}VectorEnv",
        # Gymnasium's usual wrappers would hide `action_masks`, and the environments make those checks too.
        order_enforce=not has_masks,
        disable_env_checker=has_masks,
    )


_register("Assign", has_masks=False)
_register("Insert", has_masks=True)
_register("Route", has_masks=True)
_register("Improve", has_masks=False)
_register("Dispatch", has_masks=True)

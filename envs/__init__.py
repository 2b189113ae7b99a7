"""Gymnasium environments. Importing this registers their ids, such as DubinsRoute-v0."""

import gymnasium

from .assign import AssignEnv, assignment_rewards
from .conversion import register_pass_through
from .generator import InstanceGenerator
from .improve import ImproveEnv, ImproveVectorEnv
from .insert import InsertEnv, InsertVectorEnv
from .normalization import NormalizeUnits, NormalizeVectorUnits
from .route import RouteEnv, RouteVectorEnv

__all__ = [
    "AssignEnv",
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
]

gymnasium.register("DubinsAssign-v0", f"{__name__}:AssignEnv")
for _name, _has_masks in (("Insert", True), ("Route", True), ("Improve", False)):
    gymnasium.register(
        f"Dubins{_name}-v0",
        f"{__name__}:{_name}Env",
        vector_entry_point=f"{__name__}:{_name}VectorEnv",
        # Gymnasium's usual wrappers would hide `action_masks`, and the environments make those checks too.
        order_enforce=not _has_masks,
        disable_env_checker=_has_masks,
    )
register_pass_through()

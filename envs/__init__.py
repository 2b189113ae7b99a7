"""Gymnasium environments. Importing this registers DubinsAssign-v0, DubinsInsert-v0 and DubinsImprove-v0."""

import gymnasium

from .assign import AssignEnv, assignment_rewards
from .conversion import register_pass_through
from .generator import InstanceGenerator
from .improve import ImproveEnv, ImproveVectorEnv
from .insert import InsertEnv, InsertVectorEnv

__all__ = [
    "AssignEnv",
    "ImproveEnv",
    "ImproveVectorEnv",
    "InsertEnv",
    "InsertVectorEnv",
    "InstanceGenerator",
    "assignment_rewards",
]

gymnasium.register("DubinsAssign-v0", f"{__name__}:AssignEnv")
gymnasium.register(
    "DubinsInsert-v0",
    f"{__name__}:InsertEnv",
    vector_entry_point=f"{__name__}:InsertVectorEnv",
    # Gymnasium's usual wrappers would hide `action_masks`, and the environment makes their checks itself.
    order_enforce=False,
    disable_env_checker=True,
)
gymnasium.register(
    "DubinsImprove-v0", f"{__name__}:ImproveEnv", vector_entry_point=f"{__name__}:ImproveVectorEnv"
)
register_pass_through()

"""Gymnasium environments. Importing this registers DubinsAssign-v0 and DubinsInsert-v0."""

import gymnasium

from .assign import AssignEnv, assignment_rewards
from .generator import InstanceGenerator
from .insert import InsertEnv, InsertVectorEnv

__all__ = ["AssignEnv", "InsertEnv", "InsertVectorEnv", "InstanceGenerator", "assignment_rewards"]

gymnasium.register("DubinsAssign-v0", f"{__name__}:AssignEnv")
gymnasium.register(
    "DubinsInsert-v0", f"{__name__}:InsertEnv", vector_entry_point=f"{__name__}:InsertVectorEnv"
)

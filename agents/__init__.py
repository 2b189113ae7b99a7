"""Learned policies and their training. This is the only package that imports torch."""

from .policies.assign import AssignPolicy
from .policies.encoder import GraphEncoder
from .policies.insert import InsertPolicy
from .policies.interface import Policy
from .policies.ruin import RuinPolicy

__all__ = ["AssignPolicy", "GraphEncoder", "InsertPolicy", "Policy", "RuinPolicy"]

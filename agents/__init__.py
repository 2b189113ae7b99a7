"""Learned policies and their training. This is the only package that imports torch."""

from .assign_policy import AssignPolicy
from .encoder import GraphEncoder
from .insert_policy import InsertPolicy
from .policies import Policy

__all__ = ["AssignPolicy", "GraphEncoder", "InsertPolicy", "Policy"]

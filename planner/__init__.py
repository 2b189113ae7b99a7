"""Read an instance, solve it, and turn the plan into missions."""

from .exports import export
from .readers import read_instance
from .reports.mission import write_report
from .solving import Interrupted, lower_bound, solve

__all__ = ["Interrupted", "export", "lower_bound", "read_instance", "solve", "write_report"]

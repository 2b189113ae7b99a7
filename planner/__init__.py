"""Read an instance, solve it, and turn the plan into missions."""

from ..methods import Interrupted, lower_bound
from .exports import export
from .readers import read_instance
from .replanning import rest_of_day
from .reports.mission import write_report
from .whole_day import solve

__all__ = ["Interrupted", "export", "lower_bound", "read_instance", "rest_of_day", "solve", "write_report"]

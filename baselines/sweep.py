"""The control for learned policies: what plain geometry achieves with the same router."""

from dataclasses import replace

from ..core.engine.router import THOROUGH_EFFORT, route
from ..core.engine.sectors import sectors
from ..core.errors import whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run


def sweep(instance: Instance, run: Run, *, effort: int = THOROUGH_EFFORT) -> Plan:
    """Give each vehicle a sector around the depot with an equal number of targets, and route it."""
    whole_number("effort", effort, 0)
    plan = route(instance, sectors(instance.sites.points, instance.vehicles), effort, run)
    return replace(plan, details={"effort": effort})

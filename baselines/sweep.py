"""The control for learned policies: what plain geometry achieves with the same router."""

from dataclasses import replace

from ..core.engine.router import route
from ..core.engine.sectors import sectors
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from .options import SweepOptions


def sweep(instance: Instance, run: Run, options: SweepOptions) -> Plan:
    """Give each vehicle a sector around the depot with an equal number of targets, and route it."""
    assignment = sectors(instance.sites.points, instance.vehicles)
    plan = route(instance, assignment, options.effort, run)
    return replace(plan, details={"effort": options.effort})

"""The instance that `solve` is asked for, from its source, its starting plan and what has happened since."""

import argparse
from typing import Any

from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from ..planner.readers import read_instance
from ..planner.readers.vehicles import MissingRadius
from ..planner.replanning import rest_of_day
from ..planner.replanning.targets import with_sites
from .solve_flags import change_arguments, instance_arguments

# The arguments of `read_instance` that say how to read a file of sites.
_FOR_SITES = ("depot", "crs", "columns", "encoding", "decimal")


def instance_of(flags: argparse.Namespace, start: Plan | None) -> Instance:
    """Return the instance. Without a source, the starting plan is that too."""
    arguments = instance_arguments(flags)
    changes = change_arguments(flags)
    if start is None:
        if changes:
            raise InputError(
                f"--{next(iter(changes))} needs the plan that was being flown: give --start PLAN"
            )
        return read_instance(flags.source, **arguments)

    if flags.bank is not None and flags.speed is None:
        arguments["speed"] = start.instance.speed
    goes_on = bool(changes) or start.instance.flight_settings.progress is not None
    if flags.source is None:
        instance = read_instance(flags.start, **arguments)
    elif goes_on:
        instance = _with_settings_of(start, flags.source, arguments)
    else:
        try:
            instance = read_instance(flags.source, **arguments)
        except MissingRadius:
            instance = _with_settings_of(start, flags.source, arguments)
    return rest_of_day(start, instance, **changes) if goes_on else instance


def _with_settings_of(start: Plan, source: str, arguments: dict[str, Any]) -> Instance:
    """Return the source's sites with the plan's settings, which the other arguments override."""
    for_sites = {key: arguments[key] for key in _FOR_SITES}
    has_bearings = arguments["level_pass"] or start.instance.level_pass
    listed = read_instance(
        source, radius=0, level_pass=has_bearings, run_in=1 if has_bearings else None, **for_sites
    )
    others = {key: value for key, value in arguments.items() if key not in _FOR_SITES}
    return read_instance(with_sites(start.instance, listed), **others)

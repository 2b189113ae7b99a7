"""The rest of a day, after some of a plan was flown or something has changed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, checked_distance
from ...core.fleet import set_by_fleet
from ...core.helpers.durations import Duration, as_seconds
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.progress import Progress
from ...core.sites import site_arguments
from ..itinerary import flying_first, vehicle_ids
from .flown import ReportedFlights
from .targets import TargetsLeft, done_ids
from .vehicles import lost_ids, vehicles_left


def rest_of_day(
    plan: Plan,
    instance: Instance | None = None,
    *,
    flown: str | Path | Sequence[str | Path] = (),
    done: str | Path | Sequence[str | Path] = (),
    lost: str | int | Sequence[str | int] = (),
    now: Duration | None = None,
) -> Instance:
    """Make the instance for what is left of a plan's day. Solve it with `start=plan`.

    Its plan keeps the day's clock, the vehicles' numbers and the count of their sorties.

    Args:
        plan: The plan that was being flown.
        instance: The problem as it is now, if its sites or settings have changed. It needs the same depot.
        flown: The names or paths of the missions that were launched. "NAME:ITEM" got as far as that item.
        done: The ids of other targets that need no visit, or a file with an id on each line.
        lost: The numbers or ids of the vehicles that fly no more.
        now: The time on the plan's clock, in seconds, as a `timedelta`, or as a text with a unit. A flown
            mission that lands later is under way. The default is when the last of them ended.

    Raises:
        InputError: An id, a mission or an item is unknown, or no target or no vehicle is left.

    Example:
        sites = np.array([[47.397, 8.545], [47.402, 8.551], [47.393, 8.556], [47.391, 8.541]])
        plan = solve(read_instance(sites, geographic=True, vehicles=3, speed=18, bank=20), time_limit=0.2)
        rest = solve(rest_of_day(plan, flown="vehicle-1", lost=2, now="10 min"), start=plan, time_limit=0.2)
    """
    plan = flying_first(plan)
    instance = instance or plan.instance
    _check_same_day(plan.instance, instance)
    earlier = plan.instance.flight_settings.progress or Progress(now=0.0, vehicle_ids=())
    all_ids = tuple(dict.fromkeys([*vehicle_ids(plan.instance), *vehicle_ids(instance)]))
    lost_vehicles = lost_ids(_as_list(lost), all_ids)

    reported = ReportedFlights(plan, earlier, _as_list(flown), lost_vehicles)
    now = _checked_now(now, earlier, reported)
    reported.check_at(now)

    targets = TargetsLeft(instance, earlier.done)
    targets.take_back(reported.unfinished_ids)
    for visit in reported.visits:
        targets.count(visit)
    targets.count_as_done(done_ids(_as_list(done), targets.known_ids))
    if not targets.left:
        raise InputError("nothing is left to do: every target is done, or left to a flight that is under way")

    progress = Progress(now, all_ids, tuple(reported.flights), tuple(targets.done))
    fleet = vehicles_left(plan.instance, instance, progress, lost_vehicles)
    return replace(
        instance,
        fleet=fleet,
        sorties=(),
        fewest_vehicles=False,
        progress=progress,
        **set_by_fleet(fleet),
        **site_arguments([instance.sites[0], *targets.left]),
    )


def _as_list(given: object) -> list[str]:
    if isinstance(given, list | tuple):
        return [str(entry) for entry in given]
    return [str(given)]


def _check_same_day(planned: Instance, instance: Instance) -> None:
    if not planned.is_timed or not instance.is_timed:
        raise InputError("the rest of a day needs times, and the plan has no airspeed: solve with --speed")
    if planned.lat_lon is None or instance.lat_lon is None:
        is_same_plane = planned.lat_lon is instance.lat_lon
    else:
        is_same_plane = np.array_equal(planned.lat_lon[0], instance.lat_lon[0])
    if not is_same_plane:
        raise InputError("the rest of a day needs the plan's own depot")


def _checked_now(given: Duration | None, earlier: Progress, reported: ReportedFlights) -> float:
    if given is None:
        return max(earlier.now, reported.last_end)
    now = checked_distance("now", as_seconds("now", given))
    if now < earlier.now:
        raise InputError(f"--now is before the plan's own start, which is at {earlier.now / 60:g} minutes")
    return now

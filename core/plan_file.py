"""A plan as a JSON file that stands alone."""

import json
import math
from dataclasses import asdict
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any

from .demands import Demand
from .errors import InputError, finite_number, located
from .fleet import Overhead, largest_overhead
from .helpers.decoding import decode, member, parse_json, read_bytes
from .helpers.files import write_text
from .instance import Instance
from .instance_json import Json, instance_from_json, instance_json
from .instance_variants import with_overheads, with_sorties
from .plan import Plan, Tour

FORMAT = "dubins-mtsp-plan"
VERSIONS = (1, 2, 3, 4)
_IDLE_TOUR = {"launch": 0, "length": 0, "duration": 0, "visits": [], "path": []}


def plan_json(plan: Plan) -> Json:
    """Return the plan's file, in the oldest version that can hold it."""
    version = plan.instance.needs.plan_version
    document: Json = {
        "format": FORMAT,
        "version": version,
        "instance": instance_json(plan.instance, version),
        "method": plan.method,
        "seed": plan.seed,
        "seconds": plan.seconds,
        "makespan": plan.makespan,
    }
    if version > 1:
        document["duration"] = plan.duration
    document["lower_bound"] = plan.lower_bound
    document["details"] = dict(plan.details)
    document["tours"] = [_tour_json(plan, index, version) for index in range(len(plan.tours))]
    return document


def _tour_json(plan: Plan, index: int, version: int) -> Json:
    """Return one tour. Version 2 adds its path, version 3 its vehicle and its launch, and 4 its overhead."""
    tour = plan.tours[index]
    vehicle = plan.aircraft[index]
    length = plan.lengths[index]
    visits: list[Json] = []
    for row, heading in zip(tour.targets, tour.headings_deg, strict=True):
        visits.append({"id": plan.instance.ids[row], "heading_deg": heading})
    if version == 1:
        return {"length": length, "visits": visits}

    legs = tour.legs
    document: Json = {}
    if version >= 3:
        document["vehicle"] = vehicle.id
        document["launch"] = plan.launches[index]
        if length == 0 and not visits:  # a path would mean a launch
            legs = ()
    poses = plan.poses(index)[1:].tolist()
    for visit, (x, y, _), leg in zip(visits, poses, legs, strict=False):
        visit |= {"x": x, "y": y, "pieces": len(leg)}
    document["length"] = length
    document["duration"] = length / vehicle.speed
    if Demand.WHOLE_FLIGHTS in plan.instance.demands:
        document |= asdict(plan.overheads[index])
    document["visits"] = visits
    document["path"] = [list(piece) for piece in chain(*legs)]
    return document


def write_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan as a JSON file that stands alone. The file is replaced whole or not at all.

    Args:
        plan: Any plan.
        path: Its folders are made if they are missing.

    Raises:
        InputError: The file cannot be written.

    Example:
        write_plan(solve(bundled_instance("ulysses16"), "sweep"), "plan.json")
    """
    text = json.dumps(plan_json(plan), indent=1, ensure_ascii=False, allow_nan=False)
    write_text(path, text + "\n")


def read_plan(path: str | Path) -> Plan:
    """Read a plan of any version, and check it again.

    Args:
        path: A file from `write_plan` or from a command.

    Raises:
        InputError: It is no plan, a target is missed, a rule is broken, or a stated length is false.

    Example:
        write_plan(solve(bundled_instance("ulysses16"), "sweep"), "plan.json")
        print(read_plan("plan.json").makespan)
    """
    with located(path):
        text = decode(read_bytes(Path(path)))
        return plan_from_json(parse_json(text))


def plan_from_json(document: Any) -> Plan:
    """Return the plan in a parsed file, after a check of every figure that the file states."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("this is not a dubins-mtsp plan")
    version = document.get("version")
    if version not in VERSIONS:
        raise InputError(
            f"the plan has version {version!r} and this release reads versions 1 to 4: upgrade it"
        )

    instance = instance_from_json(member(document, "instance", dict, "the plan"), version)
    stated_tours = member(document, "tours", list, "the plan")
    if version >= 3:
        by_vehicle = _by_vehicle(instance, stated_tours)
        instance = with_sorties(instance, [len(tours) for tours in by_vehicle])
        stated_tours = list(chain(*by_vehicle))
        if version == 4:
            instance = _with_stated_overheads(instance, by_vehicle)

    target_rows = {instance.ids[row]: row for row in range(1, len(instance.ids))}
    tours = []
    for number, stated in enumerate(stated_tours, 1):
        tours.append(_tour(instance, stated, f"tour {number}", target_rows))
    plan = Plan(instance, tours, **_origin(document))
    _check_stated_figures(plan, document, stated_tours)
    return plan


def _with_stated_overheads(instance: Instance, by_vehicle: list[list[Json]]) -> Instance:
    """Return the instance in which each vehicle has the largest overhead of its tours."""
    overheads = []
    for tours in by_vehicle:
        overheads.append(largest_overhead([_overhead(tour) for tour in tours]))
    if not any(overhead.charge for overhead in overheads):
        return instance
    return with_overheads(instance, overheads)


def _overhead(tour: Json) -> Overhead:
    return Overhead(tour.get("before", 0.0), tour.get("after", 0.0), tour.get("hover_charge", 0.0))


def _origin(document: Json) -> Json:
    """Return the arguments of `Plan` that say how it was made. A file may leave out any of them."""
    stated: Json = {"method": "", "seed": 0, "seconds": 0.0, "details": {}}
    stated |= {key: value for key, value in document.items() if value is not None}
    origin = {
        "method": member(stated, "method", str, "the plan"),
        "seed": member(stated, "seed", int, "the plan"),
        "seconds": finite_number("seconds", stated["seconds"]),
    }
    if "lower_bound" in stated:
        origin["lower_bound"] = finite_number("lower_bound", stated["lower_bound"])
    origin["details"] = member(stated, "details", dict, "the plan")
    return origin


def _by_vehicle(instance: Instance, stated_tours: list[Any]) -> list[list[Json]]:
    """Return each vehicle's tours, in the order of their launches. One that has none gets an idle tour."""
    tours_by_id: dict[str, list[Json]] = {vehicle.id: [] for vehicle in instance.all_vehicles}
    for number, tour in enumerate(stated_tours, 1):
        where = f"tour {number}"
        finite_number(f"the launch of {where}", member(tour, "launch", int | float, where))
        vehicle_id = member(tour, "vehicle", str, where)
        if vehicle_id not in tours_by_id:
            raise InputError(f"{where} is flown by {vehicle_id!r}, which is not in the fleet")
        tours_by_id[vehicle_id].append(tour)

    by_vehicle = []
    for tours in tours_by_id.values():
        in_order = sorted(tours, key=lambda tour: tour["launch"])
        by_vehicle.append(in_order or [_IDLE_TOUR])
    return by_vehicle


def _tour(instance: Instance, document: Any, where: str, target_rows: dict[str, int]) -> Tour:
    visits = member(document, "visits", list, where)
    rows = []
    headings = []
    for visit in visits:
        target_id = member(visit, "id", str, f"a visit of {where}")
        if target_id not in target_rows:
            raise InputError(f"{where} visits {target_id!r}, which is not a target")
        rows.append(target_rows[target_id])
        headings.append(finite_number(f"the heading at {target_id!r}", visit.get("heading_deg")))

    legs = _legs(document, visits, where) if instance.needs.stored_paths else []
    launch = None
    if instance.needs.launch_times:
        launch = document["launch"]
    elif instance.needs.passes and document.get("launch"):
        raise InputError(f"{where} has a launch time, but the plan has no turnaround and no launch interval")
    overhead = _overhead(document) if Demand.WHOLE_FLIGHTS in instance.demands else None
    with located(where):
        return Tour(rows, headings, legs, launch, overhead)


def _legs(document: Json, visits: list[Json], where: str) -> list[list[Any]]:
    """Return the tour's path, cut at each visit."""
    path = member(document, "path", list, where)
    counts = [member(visit, "pieces", int, f"a visit of {where}") for visit in visits]
    if min(counts, default=0) < 0 or sum(counts) > len(path):
        raise InputError(f"the visits of {where} count other pieces than its path has")
    cuts = list(accumulate(counts, initial=0))
    if cuts[-1] < len(path):  # the way to its end
        cuts.append(len(path))
    return [path[first:stop] for first, stop in pairwise(cuts)]


def _check_stated_figures(plan: Plan, document: Json, stated_tours: list[Json]) -> None:
    for index, tour in enumerate(stated_tours):
        _check_figure(f"the length of tour {index + 1}", tour.get("length"), plan.lengths[index])
    _check_figure("the makespan", document.get("makespan"), plan.makespan)

    if plan.instance.needs.stored_paths:
        _check_figure("the duration", document.get("duration"), plan.duration)
        for index, seconds in enumerate(plan.durations):
            tour = stated_tours[index]
            _check_figure(f"the duration of tour {index + 1}", tour.get("duration"), seconds)
            _check_stated_visits(plan, index, tour["visits"])

    if plan.lower_bound is not None and plan.lower_bound > plan.objective * (1 + 1e-6):
        raise InputError(f"the lower bound {plan.lower_bound} exceeds the makespan {plan.objective}")


def _check_stated_visits(plan: Plan, index: int, visits: list[Json]) -> None:
    slack = 1e-6 * plan.lengths[index] + 1e-9
    for visit, pose in zip(visits, plan.poses(index)[1:], strict=False):
        what = f"the visit to {visit['id']!r}"
        x = finite_number(f"x of {what}", visit.get("x"))
        y = finite_number(f"y of {what}", visit.get("y"))
        if math.dist((x, y), pose[:2]) > slack:
            raise InputError(f"{what} is not where the path takes it")


def _check_figure(what: str, stated: object, true: float) -> None:
    if not math.isclose(finite_number(what, stated), true, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(f"{what} is given as {stated}, but is {true}")

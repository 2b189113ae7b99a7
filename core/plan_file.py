"""A plan as a JSON file that stands alone."""

import json
import math
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any

from .errors import InputError, finite_number, located
from .helpers.decoding import decode, member, parse_json, read_bytes
from .helpers.files import write_text
from .instance import Instance, with_sorties
from .instance_json import instance_from_json, instance_json
from .plan import Plan, Tour

FORMAT = "dubins-mtsp-plan"
VERSIONS = (1, 2, 3)


def _version_for(instance: Instance) -> int:
    """The oldest that can hold it. The second adds the paths, and the third the launches."""
    return 3 if instance.is_scheduled else 1 if instance.is_plain else 2


def plan_json(plan: Plan) -> dict[str, Any]:
    version = _version_for(plan.instance)
    return {
        "format": FORMAT,
        "version": version,
        "instance": instance_json(plan.instance, version),
        "method": plan.method,
        "seed": plan.seed,
        "seconds": plan.seconds,
        "makespan": plan.makespan,
        **({} if version == 1 else {"duration": plan.duration}),
        "lower_bound": plan.lower_bound,
        "details": dict(plan.details),
        "tours": [_tour_json(plan, *numbered, version) for numbered in enumerate(plan.durations)],
    }


def _tour_json(plan: Plan, vehicle: int, duration: float, version: int) -> dict[str, Any]:
    tour, length = plan.tours[vehicle], plan.lengths[vehicle]
    visits: list[dict[str, Any]] = [
        {"id": plan.instance.ids[target], "heading_deg": heading}
        for target, heading in zip(tour.targets, tour.headings_deg, strict=True)
    ]
    if version == 1:
        return {"length": length, "visits": visits}
    legs = tour.legs if length or visits or version == 2 else ()  # in version 3, a path means a launch
    for visit, (x, y, _), leg in zip(visits, plan.poses(vehicle)[1:].tolist(), legs, strict=False):
        visit |= {"x": x, "y": y, "pieces": len(leg)}
    path = [list(piece) for leg in legs for piece in leg]
    sortie = {"vehicle": plan.instance.aircraft[vehicle].id, "launch": plan.launches[vehicle]}
    flown = {"length": length, "duration": duration, "visits": visits, "path": path}
    return flown if version == 2 else sortie | flown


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
    write_text(path, json.dumps(plan_json(plan), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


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
        return plan_from_json(parse_json(decode(read_bytes(Path(path)))))


def plan_from_json(document: Any) -> Plan:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("this is not a dubins-mtsp plan")
    if (version := document.get("version")) not in VERSIONS:
        raise InputError(
            f"the plan has version {version!r} and this release reads versions 1 to 3: upgrade it"
        )
    instance = instance_from_json(member(document, "instance", dict, "the plan"), version)
    rows = {name: row for row, name in enumerate(instance.ids) if row}
    stated = member(document, "tours", list, "the plan")
    if version == 3:
        instance, stated = _by_vehicle(instance, stated)
    document = {"method": "", "seed": 0, "seconds": 0.0, "details": {}} | _present(document)
    bound = document.get("lower_bound")
    plan = Plan(
        instance,
        [_tour(instance, tour, index, rows) for index, tour in enumerate(stated)],
        method=member(document, "method", str, "the plan"),
        seed=member(document, "seed", int, "the plan"),
        seconds=finite_number("seconds", document["seconds"]),
        lower_bound=None if bound is None else finite_number("lower_bound", bound),
        details=member(document, "details", dict, "the plan"),
    )
    for number, (tour, length) in enumerate(zip(stated, plan.lengths, strict=True), 1):
        _check_length(f"the length of tour {number}", tour.get("length"), length)
    _check_length("the makespan", document.get("makespan"), plan.makespan)
    if not instance.is_plain:
        _check_flights(plan, document.get("duration"), stated)
    if (plan.lower_bound or 0) > plan.objective * (1 + 1e-6):
        raise InputError(f"the lower bound {plan.lower_bound} exceeds the makespan {plan.objective}")
    return plan


def _present(document: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if value is not None}


def _by_vehicle(instance: Instance, tours: list[Any]) -> tuple[Instance, list[Any]]:
    """The tours as `Instance.flown_by` has them. A vehicle that has none gets an idle one."""
    own: dict[str, list[Any]] = {vehicle.id: [] for vehicle in instance.all_vehicles}
    for number, tour in enumerate(tours, 1):
        finite_number(f"the launch of tour {number}", member(tour, "launch", int | float, f"tour {number}"))
        if (name := member(tour, "vehicle", str, f"tour {number}")) not in own:
            raise InputError(f"tour {number} is flown by {name!r}, which is not in the fleet")
        own[name].append(tour)
    idle = {"launch": 0, "length": 0, "duration": 0, "visits": [], "path": []}
    days = [sorted(flown, key=lambda tour: tour["launch"]) or [idle] for flown in own.values()]
    return with_sorties(instance, list(map(len, days))), list(chain(*days))


def _tour(instance: Instance, document: Any, index: int, rows: dict[str, int]) -> Tour:
    where = f"tour {index + 1}"
    visits = member(document, "visits", list, where)
    ids = [member(visit, "id", str, f"a visit of {where}") for visit in visits]
    if unknown := [name for name in ids if name not in rows]:
        raise InputError(f"{where} visits {unknown[0]!r}, which is not a target")
    headings = [finite_number(f"the heading at {one['id']!r}", one.get("heading_deg")) for one in visits]
    legs = [] if instance.is_plain else _legs(document, visits, where)
    with located(where):
        launch = document["launch"] if instance.is_scheduled else None
        return Tour([rows[name] for name in ids], headings, legs, launch)


def _legs(document: Any, visits: list[Any], where: str) -> list[list[Any]]:
    """The path, cut at each visit."""
    path = member(document, "path", list, where)
    counts = [member(one, "pieces", int, f"a visit of {where}") for one in visits]
    if min(counts, default=0) < 0 or sum(counts) > len(path):
        raise InputError(f"the visits of {where} count other pieces than its path has")
    cuts = list(accumulate(counts, initial=0))
    if cuts[-1] < len(path):  # the way to its end
        cuts.append(len(path))
    return [path[first:stop] for first, stop in pairwise(cuts)]


def _check_flights(plan: Plan, duration: object, tours: list[Any]) -> None:
    _check_length("the duration", duration, plan.duration)
    for vehicle, (tour, seconds) in enumerate(zip(tours, plan.durations, strict=True)):
        _check_length(f"the duration of tour {vehicle + 1}", tour.get("duration"), seconds)
        for visit, pose in zip(tour["visits"], plan.poses(vehicle)[1:], strict=False):
            stated = [finite_number(f"{key} of the visit to {visit['id']!r}", visit.get(key)) for key in "xy"]
            if math.dist(stated, pose[:2]) > 1e-6 * plan.lengths[vehicle] + 1e-9:
                raise InputError(f"the visit to {visit['id']!r} is not where the path takes it")


def _check_length(what: str, stated: object, true: float) -> None:
    if not math.isclose(finite_number(what, stated), true, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(f"{what} is given as {stated}, but is {true}")

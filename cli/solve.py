"""`dubins-mtsp solve`."""

import argparse
import json
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.helpers.importing import source_of
from ..core.helpers.ownership import check_apart, check_replaceable, same_file
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.plan_file import plan_json, read_plan, write_plan
from ..methods.solving import Interrupted, keeps_endurance
from ..methods.table import METHODS
from ..planner.whole_day import solve
from .arguments import check_views, print_summary, write_views
from .progress import live_progress
from .solve_flags import method_options, parser, solve_arguments
from .starting_point import instance_of

_LONGEST_STEM = 60  # characters


def main(arguments: Sequence[str]) -> int:
    """Plan, print the summary and write the files. Return 1 if no plan was found that keeps the endurance."""
    flags = parser().parse_args(arguments)
    start_file = _start_file(flags.start)
    start = read_plan(start_file) if start_file else flags.start
    source = flags.source or start_file
    if not source:
        raise InputError(
            "name a file of points, or a bundled instance such as pr76 (see dubins-mtsp solve --help)"
        )
    instance = instance_of(flags, start if isinstance(start, Plan) else None)
    options = method_options(flags)
    _check_outputs(flags, instance, options, source, start_file)

    try:
        with live_progress(flags.method, flags.time_limit, _seconds_per_unit(instance)) as on_progress:
            keywords = solve_arguments(flags) | options
            plan = solve(instance, flags.method, start=start, on_progress=on_progress, **keywords)
    except Interrupted as interruption:
        _hand_over(interruption.plan, flags, flags.out or _unused_name(instance.name))
        raise

    _hand_over(plan, flags, flags.out)
    if keeps_endurance(instance) and any(plan.overruns):
        return 1
    return 0


def _seconds_per_unit(instance: Instance) -> float | None:
    """Return the seconds in a unit of the objective, if the instance has times."""
    if not instance.is_timed:
        return None
    return instance.objective.speeds[0] / instance.all_vehicles[0].speed


def _start_file(start: str | None) -> str | None:
    """Return the value of --start, unless it names a method."""
    if start is None or start in METHODS or ".py:" in start:
        return None
    return start


def _check_outputs(
    flags: argparse.Namespace,
    instance: Instance,
    options: dict[str, Any],
    source: str,
    start_file: str | None,
) -> None:
    """Raise now if a file could not be written, or would destroy one of the user's."""
    checkpoint = str(options.get("checkpoint", ""))
    code = [source_of(name) for name in (options.get("policy"), flags.method, flags.start)]
    inputs = [checkpoint, *code, *flags.zones, *flags.areas, *flags.terrain, flags.fleet]
    model = str(options.get("write", ""))
    outputs = [flags.out, model]
    check_views(flags, instance, [*inputs, source, start_file], outputs)

    # A plan may replace the plan that it improves, but never the user's own points.
    is_source_the_start = start_file and same_file(source, start_file)
    if not is_source_the_start:
        inputs.append(source)
    check_apart(outputs, inputs)
    if flags.out:
        check_replaceable(flags.out, "plan")
    if model:
        check_replaceable(model, "model")


def _hand_over(plan: Plan, flags: argparse.Namespace, out: str | None) -> None:
    """Write the plan and its views, and print its summary."""
    written = []
    if out:
        _write_somewhere(plan, out)
        written.append(out)
    print_summary(plan)
    written += write_views(flags, plan)
    if written:
        print(f"Wrote {', '.join(written)}")
    else:
        print("To keep a plan, add --out PLAN.json")


def _write_somewhere(plan: Plan, out: str) -> None:
    """Write the plan. A disk that has filled up during the search must not cost its result."""
    try:
        write_plan(plan, out)
    except InputError as error:
        place = _rescue(plan)
        raise InputError(f"{error}. The plan is {place} instead") from None


def _rescue(plan: Plan) -> str:
    """Write the plan to the first folder that takes it, or else print it. Return where it is, in words."""
    name = f"dubins-mtsp-{uuid.uuid4().hex[:8]}.json"
    for find_folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(InputError, OSError, RuntimeError):
            path = Path(str(find_folder()), name)
            write_plan(plan, path)
            return f"in {path}"
    print(json.dumps(plan_json(plan)))
    return "printed above"


def _unused_name(instance_name: str) -> str:
    """Return a name for an interrupted plan that no file has yet."""
    letters = [letter if letter.isalnum() else "-" for letter in instance_name[:_LONGEST_STEM]]
    stem = f"{''.join(letters)}-interrupted"
    name = f"{stem}.json"
    number = 0
    while Path(name).exists():
        number += 1
        name = f"{stem}-{number}.json"
    return name

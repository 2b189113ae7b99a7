"""Print a digest of seeded plans, exports, observations and losses, over every mix of settings.

Run it before and after a change that should alter no result, and compare the two outputs with diff.
It uses only the public names, so it also runs on an earlier checkout.
"""

import argparse
import hashlib
import json
import logging
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from dubins_mtsp.core import InputError, Instance, Plan, Zone, read_plan, write_plan
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import export, read_instance, solve, write_report

Case = tuple[str, Callable[[], object]]

EXAMPLE = Path(__file__).parents[2] / "examples" / "airspace"
SETTINGS: dict[str, dict[str, Any]] = {
    "wind": {"wind": "5@250"},
    "zones": {"zones": EXAMPLE / "zones.geojson", "clearance": 20},
    "ranges": {"range": 40},
    "fleet": {"fleet": EXAMPLE / "fleet.csv"},
    "open": {"no_return": True},
    "sorties": {"turnaround": 120, "endurance": 600},
    "interval": {"launch_interval": 30},
}
UNIT_SQUARE_SETTINGS: dict[str, dict[str, Any]] = {
    "ranges": {"ranges": 0.03, "headings": "continuous"},
    "wind": {"wind": (0.2, 0.1), "headings": "continuous"},
    "sorties": {"endurance": 2.6, "turnaround": 0.3, "launch_interval": 0.1},
    "fewest": {"endurance": 3.0, "fewest_vehicles": True},
}
AIRSPACE_MIXES = [(), ("wind",), ("zones",), ("ranges",), ("wind", "zones", "ranges")]
FLEET_MIXES = [("fleet",), ("open",), ("wind", "zones", "ranges", "fleet")]
PAPER_METHODS: list[tuple[str, dict[str, Any]]] = [
    *[("insertion", {"rule": rule, "k": 2}) for rule in ("nearest", "cheapest", "farthest")],
    ("bvns", {"local_search": "3-opt"}),
    ("vnd", {"descent": "steepest"}),
    ("gvns", {}),
    ("gvns", {"shake": "swap", "moves": "one-point"}),
]
POLICIES: list[tuple[str, dict[str, Any]]] = [
    ("rl", {"samples": 4}),
    ("rl-insert", {"samples": 3}),
    ("rl-insert", {"beam": 2}),
    ("regret", {}),
    ("rl-route", {"symmetries": 2}),
]
QUIET_TRAINER: dict[str, Any] = {
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
}


def every_mix() -> Iterator[tuple[str, ...]]:
    """Yield every subset of the settings."""
    for size in range(len(SETTINGS) + 1):
        yield from combinations(SETTINGS, size)


def example_instance(mix: tuple[str, ...], **settings: Any) -> Instance:
    """Return the example's sites with these settings."""
    if "fleet" in mix and "open" in mix:
        # The fleet's file gives the vehicles their ends, so here one of them loses its own.
        closed = example_instance(tuple(name for name in mix if name != "open"), **settings)
        *others, last = closed.fleet
        return replace(closed, fleet=[*others, replace(last, end=None)])
    if "fleet" not in mix:
        settings = {"vehicles": 3, "speed": 18, "radius": 90} | settings
    for name in mix:
        settings |= SETTINGS[name]
    if "ranges" in mix:
        return read_instance(EXAMPLE / "sites.csv", **settings)
    # The mast is inside a zone, so it can be visited only from within its range.
    rows = (EXAMPLE / "sites.csv").read_text().splitlines()
    without_ranges = [row.rpartition(",")[0] for row in rows if not row.startswith("Mast")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sites.csv")
        path.write_text("\n".join(without_ranges))
        return read_instance(path, **settings)


def random_instance(targets: int, radius: float, vehicles: int = 3, **settings: Any) -> Instance:
    """Return an instance in the unit square."""
    points = np.random.default_rng(targets).random((targets + 1, 2))
    return Instance(points, vehicles, radius, **settings)


def plan_text(plan: Plan) -> str:
    """Return the plan's file without its running time, after a check that it reads back."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.json")
        write_plan(replace(plan, seconds=0.0), path)
        return json.dumps([path.read_text(), read_plan(path).lengths, plan.instance.sorties])


def solved(instance: Instance, method: str = "search", iterations: int | None = 600, **options: Any) -> str:
    """Return the text of a seeded plan."""
    options = {"workers": 1} | options
    return plan_text(solve(instance, method, iterations=iterations, seed=1, **options))


def solved_example(mix: tuple[str, ...], settings: dict[str, Any], **request: Any) -> str:
    """Return the text of a seeded plan for the example."""
    return solved(example_instance(mix, **settings), **request)


def search_cases() -> Iterator[Case]:
    """Yield the search on every mix: on a grid, off it, and with straight lines."""
    for mix in every_mix():
        yield f"{mix} on a grid", partial(solved_example, mix, {"headings": 4})
        yield f"{mix} off the grid", partial(solved_example, mix, {})
        if "fleet" not in mix:
            yield f"{mix} at radius 0", partial(solved_example, mix, {"radius": 0})


def long_search_cases() -> Iterator[Case]:
    """Yield runs that are long or large enough for populations, kicks and division."""
    for radius in (0, 0.04):
        for targets, iterations in ((7, 30_000), (60, 150_000), (300, 60_000), (2500, 60_000)):
            instance = random_instance(targets, radius)
            yield f"{targets} targets, {radius}", partial(solved, instance, iterations=iterations, workers=2)
        for name, settings in UNIT_SQUARE_SETTINGS.items():
            instance = random_instance(50, radius, **settings)
            yield f"{name}, {radius}", partial(solved, instance, iterations=12_000, workers=2)
        one_vehicle = random_instance(80, radius, vehicles=1)
        yield f"one vehicle, {radius}", partial(solved, one_vehicle, iterations=40_000)
        yield f"strings, {radius}", partial(solved, random_instance(60, radius), ruin="strings")
        yield f"from sweep, {radius}", partial(solved, random_instance(60, radius), start="sweep")
    for mix in FLEET_MIXES:
        yield f"{mix}, long", partial(solved_example, mix, {}, iterations=15_000, workers=2)
    for mix in [("zones",), ("ranges",), ("sorties",), ("fleet", "sorties", "interval")]:
        yield f"{mix} from a plain plan", partial(started_from_plain, mix)


def started_from_plain(mix: tuple[str, ...]) -> str:
    """Return the text of a plan that improves one for other settings."""
    instance = example_instance(mix)
    plain = Instance(instance.points, 3, 60, ids=instance.ids)
    return solved(instance, start=solve(plain, iterations=200, workers=1))


def baseline_cases() -> Iterator[Case]:
    """Yield the paper's heuristics, the exact methods and sweep."""
    for radius in (0, 0.05):
        for method, options in PAPER_METHODS:
            instance = random_instance(25, radius)
            yield f"{method} {options}, {radius}", partial(solved, instance, method, 20, **options)
        tiny = random_instance(5, radius, headings=4)
        yield f"milp, {radius}", partial(solved, tiny, "milp", None)
        yield f"bound, {radius}", partial(solved, tiny, bound=True)
    for mix in every_mix():
        yield f"exact {mix}", partial(solved_exactly, mix)
    for mix in AIRSPACE_MIXES + FLEET_MIXES:
        yield f"sweep {mix}", partial(solved_example, mix, {}, method="sweep", effort=50)


def solved_exactly(mix: tuple[str, ...]) -> str:
    """Return the text of the optimal plan for five of the example's targets."""
    instance = example_instance(mix, headings=4)
    return solved(instance.with_rows([0, 3, 6, 9, 14, 20]), "exact", None)


def policy_cases() -> Iterator[Case]:
    """Yield the plans of the shipped policies, and the weights after a few steps of training."""
    for method, options in POLICIES:
        for mix in AIRSPACE_MIXES + FLEET_MIXES:
            request = {"method": method, "iterations": None, "effort": 10, **options}
            yield f"{method} {options} {mix}", partial(solved_example, mix, {"headings": 8}, **request)
    for name in ("rl", "rl-insert", "rl-route", "rl-ruin"):
        yield f"training {name}", partial(trained_weights, name)


def trained_weights(name: str) -> object:
    """Return the shipped policy's weights after two more steps."""
    import lightning
    import torch

    from dubins_mtsp.agents import Learner, load_policy

    torch.set_num_threads(1)
    lightning.seed_everything(0, verbose=False)
    policy: Any = load_policy(name)
    learner = Learner(policy, InstanceGenerator(12, 3, 0.05), workers=1)
    trainer = lightning.Trainer(max_steps=2, limit_val_batches=0, **QUIET_TRAINER)
    trainer.fit(learner)
    return [weights.tolist() for weights in policy.state_dict().values()]


def environment_cases() -> Iterator[Case]:
    """Yield an episode of each environment on every mix, and steps of its vector twin."""
    for name in ("Assign", "Insert", "Route", "Improve"):
        for mix in every_mix():
            yield f"{name} {mix}", partial(played_episode, f"Dubins{name}-v0", mix)
        for radius in (0, 0.05):
            yield f"{name} twin, {radius}", partial(played_twin, f"Dubins{name}-v0", radius)


def played_episode(env_id: str, mix: tuple[str, ...]) -> object:
    """Return the observations and rewards of up to 30 random actions."""
    env = gymnasium.make(env_id, instance=example_instance(mix, headings=4))
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    played: list[object] = [_as_lists(observation)]
    for _ in range(30):
        mask = observation.get("action_mask")
        if mask is not None and isinstance(env.action_space, gymnasium.spaces.Discrete):
            action = env.action_space.sample(mask.astype(np.int8))
        else:
            action = env.action_space.sample()
        observation, reward, terminated, truncated, _ = env.step(action)
        played += [_as_lists(observation), float(reward)]
        if terminated or truncated:
            break
    return played


def played_twin(env_id: str, radius: float) -> object:
    """Return the observations and rewards of four copies, through a few resets."""
    envs = gymnasium.make_vec(env_id, 4, targets=9, radius=radius)
    envs.action_space.seed(0)
    random = np.random.default_rng(0)
    observation, _ = envs.reset(seed=0)
    played: list[object] = []
    for _ in range(40):
        if isinstance(envs.single_action_space, gymnasium.spaces.Discrete) and "action_mask" in observation:
            mask = observation["action_mask"]
            actions = (mask * random.uniform(1, 2, mask.shape)).argmax(axis=1)
        else:
            actions = envs.action_space.sample()
        observation, rewards, *_ = envs.step(actions)
        played += [_as_lists(observation), rewards.tolist()]
    return played


def _as_lists(observation: dict[str, np.ndarray]) -> dict[str, list]:
    return {key: values.tolist() for key, values in sorted(observation.items())}


def export_cases() -> Iterator[Case]:
    """Yield every format of a plan for every mix, and complete missions for some."""
    for mix in every_mix():
        yield f"formats {mix}", partial(exported, mix, {})
    for mix in [*AIRSPACE_MIXES, ("fleet",), ("sorties",), ("wind", "zones", "sorties", "interval")]:
        yield f"complete {mix}", partial(exported, mix, {"complete": True, "home_elevation": 400})
        yield f"separated {mix}", partial(exported, mix, {"complete": True, "separation": 50})
    yield "return path", partial(exported, ("zones",), {"complete": True, "return_path": True})


def exported(mix: tuple[str, ...], mission_settings: dict[str, Any]) -> object:
    """Return the files of each format, or its refusal."""
    instance = example_instance(mix, headings=4)
    if "zones" in mix:
        far_away = Zone(circle=(-3000, 0, 100), name="<far>")
        instance = replace(instance, zones=[*instance.zones, far_away], rally_points=[(47.201, 8.301, 60)])
    plan = replace(solve(instance, iterations=200, workers=1), seconds=0.0, history=())
    formats = ["qgc", "waypoints"]
    if not mission_settings:
        formats += ["geojson", "kml", "csv"]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name in formats:
            try:
                files = export(plan, name, Path(folder, name), altitude=100, **mission_settings)
            except InputError as error:
                results.append(str(error))
            else:
                results += [f"{path.name}\n{path.read_text()}" for path in files]
                results += [str(tuple(row)) for row in [*files.schedule, *files.parameters]]
        report = Path(folder, "report.html")
        write_report(plan, report)
        return [*results, report.read_text()]


SECTIONS = {
    "search": search_cases,
    "long_search": long_search_cases,
    "baselines": baseline_cases,
    "policies": policy_cases,
    "environments": environment_cases,
    "exports": export_cases,
}


class _Notes(logging.Handler):
    """It keeps what the project logs, which counts as part of a result."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        # A note may name a file, whose path differs from checkout to checkout.
        self.lines.append(record.getMessage().replace(str(EXAMPLE), ""))


def digest_of(case: Callable[[], object]) -> str:
    """Return a hash of the case's result and notes, or the message that refuses it."""
    log = logging.getLogger("dubins_mtsp")
    notes = _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        result = case()
    except InputError as error:
        return f"refused: {error}"
    finally:
        log.removeHandler(notes)
    return hashlib.sha256(json.dumps([result, notes.lines]).encode()).hexdigest()[:16]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}")
    for section in parser.parse_args().sections or SECTIONS:
        for name, case in SECTIONS[section]():
            print(f"{section}: {name}: {digest_of(case)}", flush=True)


if __name__ == "__main__":
    main()

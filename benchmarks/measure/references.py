"""Search for better plans of a fixed test set. They are kept in benchmarks/stored/test_set_plans/."""

import argparse
from pathlib import Path

from dubins_mtsp.core import best_headings, read_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.core.fixed_sets import BEST_KNOWN, IN_FLIGHT, TARGETS, drawn_instances
from dubins_mtsp.core.helpers.files import write_text
from dubins_mtsp.evaluation.cells import Cell, Variant
from dubins_mtsp.evaluation.runner import outcomes

from .common import STORED
from .stored_orders import keep_the_better, plan_from, read_orders

KEPT = STORED / "test_set_plans"
_TEST_SETS = [name for name in TARGETS if name != IN_FLIGHT]


def _file_of(test_set: str) -> Path:
    return KEPT / f"{test_set}.npz"


def improve(test_set: str, iterations: int, seed: int) -> None:
    """Run the search on each instance. The kept plan joins its population."""
    kept = read_orders(_file_of(test_set))
    cells = []
    for instance in drawn_instances(test_set):
        start = None
        if instance.name in kept:
            start = plan_from(instance, kept[instance.name])
        variant = Variant("search", "search", {"iterations": iterations, "start": start})
        cells.append(Cell(instance, variant, seed, workers=1))
    _run_and_keep(test_set, cells)


def prove(test_set: str) -> None:
    """Find each instance's optimum."""
    variant = Variant("exact", "exact")
    cells = [Cell(instance, variant, seed=0, workers=1) for instance in drawn_instances(test_set)]
    _run_and_keep(test_set, cells)


def _run_and_keep(test_set: str, cells: list[Cell]) -> None:
    for outcome in outcomes(cells, available_cores(), None):
        plan = outcome.plan
        if plan is None:
            raise SystemExit(outcome.error)
        keep_the_better(_file_of(test_set), plan.instance.name, plan)
        status = plan.details.get("status", "")
        print(f"{plan.instance.name},{plan.makespan:.6f},{status}", flush=True)


def adopt(test_set: str, folder: Path) -> None:
    """Keep a folder's better plans. Only the orders are taken, and measured on the set's own instances."""
    if not any(folder.glob(f"{test_set}-*.json")):
        raise SystemExit(f"{folder} has no plan of {test_set}")
    for instance in drawn_instances(test_set):
        for path in folder.glob(f"{instance.name}-*.json"):
            orders = [tour.targets for tour in read_plan(path).tours]
            plan = best_headings(instance, orders)
            keep_the_better(_file_of(test_set), instance.name, plan)


def publish() -> None:
    """Make the kept plans' makespans the package's best known."""
    lines = ["instance,makespan"]
    for test_set in _TEST_SETS:
        kept = read_orders(_file_of(test_set))
        for instance in drawn_instances(test_set):
            plan = plan_from(instance, kept[instance.name])
            lines.append(f"{instance.name},{plan.makespan:.6f}")
    lines += [line for line in BEST_KNOWN.read_text().splitlines() if line.startswith(IN_FLIGHT)]
    write_text(BEST_KNOWN, "\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("test_sets", nargs="*", metavar="NAME", help=", ".join(_TEST_SETS))
    parser.add_argument("--iterations", type=int, default=10**6)
    parser.add_argument("--seed", type=int, default=100)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--exact", action="store_true", help="prove the optimum instead")
    instead.add_argument(
        "--adopt", type=Path, metavar="FOLDER", help="take better plans from evaluate.py's plans/ instead"
    )
    parser.add_argument(
        "--publish", action="store_true", help="make the kept plans the references, which changes every gap"
    )
    flags = parser.parse_args()

    for test_set in flags.test_sets:
        if flags.exact:
            prove(test_set)
        elif flags.adopt:
            adopt(test_set, flags.adopt)
        else:
            improve(test_set, flags.iterations, flags.seed)
    if flags.publish:
        publish()


if __name__ == "__main__":
    main()

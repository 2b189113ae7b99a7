"""Search for better plans of a fixed test set. They are kept in benchmarks/stored/test_set_plans/."""

import argparse
from pathlib import Path

from dubins_mtsp.core import best_headings, read_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.core.fixed_sets import BEST_KNOWN, TARGETS, drawn_instances
from dubins_mtsp.core.helpers.files import write_text
from dubins_mtsp.evaluation.cells import Cell, Variant
from dubins_mtsp.evaluation.runner import outcomes

from .common import STORED
from .stored_orders import keep_the_better, plan_from, read_orders

KEPT = STORED / "test_set_plans"


def improve(name: str, iterations: int, seed: int) -> None:
    """The kept plan joins the search's population."""
    kept, cells = read_orders(KEPT / f"{name}.npz"), []
    for instance in drawn_instances(name):
        start = plan_from(instance, kept[instance.name]) if instance.name in kept else None
        options = {"iterations": iterations, "start": start}
        cells.append(Cell(instance, Variant("search", "search", options), seed, 1))
    _run_and_keep(name, cells)


def prove(name: str) -> None:
    _run_and_keep(name, [Cell(one, Variant("exact", "exact"), 0, 1) for one in drawn_instances(name)])


def _run_and_keep(name: str, cells: list[Cell]) -> None:
    for outcome in outcomes(cells, available_cores(), None):
        if (plan := outcome.plan) is None:
            raise SystemExit(outcome.error)
        keep_the_better(KEPT / f"{name}.npz", plan.instance.name, plan)
        print(f"{plan.instance.name},{plan.makespan:.6f},{plan.details.get('status', '')}", flush=True)


def adopt(name: str, folder: Path) -> None:
    """Only the orders are taken, so a plan counts at its length on the set's own instance."""
    if not any(folder.glob(f"{name}-*.json")):
        raise SystemExit(f"{folder} has no plan of {name}")
    for instance in drawn_instances(name):
        for path in folder.glob(f"{instance.name}-*.json"):
            orders = [tour.targets for tour in read_plan(path).tours]
            keep_the_better(KEPT / f"{name}.npz", instance.name, best_headings(instance, orders))


def publish() -> None:
    lines = ["instance,makespan"]
    for name in TARGETS:
        kept = read_orders(KEPT / f"{name}.npz")
        lines += [
            f"{one.name},{plan_from(one, kept[one.name]).makespan:.6f}" for one in drawn_instances(name)
        ]
    write_text(BEST_KNOWN, "\n".join(lines) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("test_sets", nargs="*", metavar="NAME", help=", ".join(TARGETS))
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

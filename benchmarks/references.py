"""Search for better plans of a fixed test set. They are kept in test_set_plans/."""

import argparse
from pathlib import Path

from stored_orders import keep_the_better, plan_from, read_orders

from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.core.fixed_sets import BEST_KNOWN, TARGETS, drawn_instances
from dubins_mtsp.core.helpers.files import write_text
from dubins_mtsp.planner.experiments.cells import Cell, Variant
from dubins_mtsp.planner.experiments.runner import outcomes

KEPT = Path(__file__).parent / "test_set_plans"


def improve(name: str, iterations: int, seed: int) -> None:
    variant = Variant("search", "search", {"iterations": iterations})
    cells = [Cell(instance, variant, seed, 1) for instance in drawn_instances(name)]
    for outcome in outcomes(cells, available_cores(), None):
        if outcome.plan is None:
            raise SystemExit(outcome.error)
        keep_the_better(KEPT / f"{name}.npz", outcome.cell.instance.name, outcome.plan)
        print(f"{outcome.cell.instance.name},{outcome.plan.makespan:.6f}", flush=True)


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
    parser.add_argument(
        "--publish", action="store_true", help="make the kept plans the references, which changes every gap"
    )
    flags = parser.parse_args()
    for test_set in flags.test_sets:
        improve(test_set, flags.iterations, flags.seed)
    if flags.publish:
        publish()

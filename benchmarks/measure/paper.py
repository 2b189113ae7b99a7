"""The paper's eight tables at a small budget, and its conclusions as paired comparisons."""

import argparse
import contextlib
import sys
from collections.abc import Collection
from statistics import fmean

from dubins_mtsp.cli import main as command
from dubins_mtsp.core import bundled_names
from dubins_mtsp.evaluation.paper import paper_figure
from dubins_mtsp.evaluation.scores import excesses, mean_with_error

from .common import OUT, Row, best_known, read_rows, show

Makespans = dict[str, float]  # by instance

_WON_BY_RL = ("ulysses16", "ulysses22", "att48", "eil51")  # in the paper's table 8
_TIE = 1e-4  # percent


def _table(number: int, seconds: float) -> list[Row]:
    """Run and print one of the paper's tables, and return its results that have a plan.

    Tables with the same budget share a folder, and so the cells that they have in common.
    """
    out = OUT / "paper" / f"{seconds:g}s"
    with contextlib.redirect_stdout(sys.stderr):
        status = command(["evaluate", f"experiment=table{number}", f"time_limit={seconds}", f"out={out}"])
    if status:
        raise SystemExit(status)

    markdown = (out / "results.md").read_text("utf-8")
    print(markdown.replace("## ", f"## Table {number}, {seconds:g} s. "))
    results = read_rows(out / "results.csv", encoding="utf-8-sig")
    return [result for result in results if result["makespan"]]


def _means(results: list[Row], words: str) -> Makespans:
    """Return each instance's mean makespan, over the variants whose labels have all the words."""
    wanted = set(words.split())
    makespans: dict[str, list[float]] = {}
    for result in results:
        if wanted.issubset(result["method"].split()):
            makespans.setdefault(result["instance"], []).append(float(result["makespan"]))
    return {name: fmean(values) for name, values in makespans.items()}


def _paired(title: str, makespans: Makespans, references: Makespans, names: Collection[str] = ()) -> Row:
    """Return a row that compares them on the named instances, or else on all that both have."""
    names = names or makespans.keys()
    shared = [name for name in names if name in makespans and name in references]
    percents = excesses([makespans[name] for name in shared], [references[name] for name in shared])
    wins = [percent for percent in percents if percent < -_TIE]
    return {
        "measurement": title,
        "pairs": str(len(percents)),
        "excess": mean_with_error(percents),
        "lower in": str(len(wins)),
    }


def _constructions(built: list[Row], improved: list[Row]) -> list[Row]:
    """Compare the rules of insertion, before VNS and after it."""
    rows = []
    for results, rival in ((built, "nearest insertion"), (improved, "nearest, after VNS")):
        nearest = _means(results, "nearest")
        for rule in ("cheapest", "farthest"):
            rows.append(_paired(f"{rule} against {rival}", _means(results, rule), nearest))
    return rows


def _schemes(improved: list[Row], best: Makespans) -> list[Row]:
    """Compare the schemes of VNS: by all of their variants, and then by their best ones."""
    best_gvns = _best_variant("gvns", improved, best)
    pairs = [
        ("bvns", "gvns"),
        ("vnd", "gvns"),
        (_best_variant("bvns", improved, best), best_gvns),
        (_best_variant("vnd", improved, best), best_gvns),
        ("gvns nearest move greedy", best_gvns),
    ]
    rows = []
    for label, rival in pairs:
        if label != rival:
            rows.append(_paired(f"{label} against {rival}", _means(improved, label), _means(improved, rival)))
    return rows


def _best_variant(scheme: str, results: list[Row], best: Makespans) -> str:
    """Return the label of the scheme's variant that is nearest to the best known makespans."""

    def mean_ratio(label: str) -> float:
        makespans = _means(results, label)
        return fmean(makespans[name] / best[name] for name in makespans)

    labels = {result["method"] for result in results if result["method"].startswith(scheme)}
    return min(labels, key=mean_ratio)


def _policy(results: list[Row]) -> list[Row]:
    """Compare the policy with its rivals, on the instances that it wins in the paper and on the others."""
    others = {result["instance"] for result in results} - set(_WON_BY_RL)
    groups: dict[str, Collection[str]] = {"up to 51 points": _WON_BY_RL, "from 70 points": others}
    policy = _means(results, "rl")

    rows = []
    for rival in ("gvns", "sweep"):
        for size, names in groups.items():
            rows.append(_paired(f"rl against {rival}, {size}", policy, _means(results, rival), names))
    return rows


def _published_vns() -> Makespans:
    makespans = {}
    for name in bundled_names():
        makespan = paper_figure("vns", name)
        if makespan:
            makespans[name] = makespan
    return makespans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--milp", type=float, default=60, help="seconds per cell of table 1")
    parser.add_argument("--variants", type=float, default=1, help="of tables 2 to 6")
    parser.add_argument("--methods", type=float, default=10, help="of tables 7 and 8")
    flags = parser.parse_args()

    tables = {1: _table(1, flags.milp)}
    for number in (2, 3, 4, 5, 6):
        tables[number] = _table(number, flags.variants)
    for number in (7, 8):
        tables[number] = _table(number, flags.methods)

    best = {name: best_known(name) for name in bundled_names()}
    gvns = _means(tables[7], "gvns")
    rows = [
        *_constructions(built=tables[2], improved=tables[6]),
        *_schemes(tables[6], best),
        _paired("milp against gvns", _means(tables[7], "milp"), gvns),
        _paired("milp of table 1 against gvns", _means(tables[1], "milp"), gvns),
        *_policy(tables[8]),
        _paired("gvns against the best known", gvns, best),
        _paired("the paper's best VNS against the best known", _published_vns(), best),
    ]
    show("Paired comparisons, with standard errors", rows)


if __name__ == "__main__":
    main()

"""The paper's eight tables at a small budget, and its conclusions as paired comparisons."""

import argparse
import contextlib
import csv
import sys
from collections.abc import Collection
from statistics import fmean

from dubins_mtsp.cli import main as command
from dubins_mtsp.core import bundled_names
from dubins_mtsp.evaluation.paper import paper_figure
from dubins_mtsp.evaluation.scores import excesses, mean_with_error

from .common import OUT, best_known, show

Rows = list[dict[str, str]]
Figures = dict[str, float]  # by instance
_WON_BY_RL = ("ulysses16", "ulysses22", "att48", "eil51")  # in the paper's table 8


def _table(number: int, seconds: float) -> Rows:
    """Tables with the same budget share a folder, and so the cells that they have in common."""
    out = OUT / "paper" / f"{seconds:g}s"
    with contextlib.redirect_stdout(sys.stderr):
        status = command(["evaluate", f"experiment=table{number}", f"time_limit={seconds}", f"out={out}"])
    if status:
        raise SystemExit(status)
    print((out / "results.md").read_text("utf-8").replace("## ", f"## Table {number}, {seconds:g} s. "))
    with (out / "results.csv").open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if row["makespan"]]


def _means(rows: Rows, words: str) -> Figures:
    """Over the variants whose labels have all the words."""
    found: dict[str, list[float]] = {}
    for row in rows:
        if set(words.split()) <= set(row["method"].split()):
            found.setdefault(row["instance"], []).append(float(row["makespan"]))
    return {name: fmean(values) for name, values in found.items()}


def _paired(title: str, own: Figures, other: Figures, names: Collection[str] = ()) -> dict[str, str]:
    shared = [name for name in names or own if name in own and name in other]
    percents = excesses([own[name] for name in shared], [other[name] for name in shared])
    return {
        "measurement": title,
        "pairs": str(len(percents)),
        "excess": mean_with_error(percents),
        "lower in": str(sum(percent < -1e-4 for percent in percents)),
    }


def _constructions(built: Rows, improved: Rows) -> Rows:
    nearest = _means(built, "nearest")
    return [
        _paired("cheapest against nearest insertion", _means(built, "cheapest"), nearest),
        _paired("farthest against nearest insertion", _means(built, "farthest"), nearest),
        *(
            _paired(f"{rule} against nearest, after VNS", _means(improved, rule), _means(improved, "nearest"))
            for rule in ("cheapest", "farthest")
        ),
    ]


def _schemes(improved: Rows, best: Figures) -> Rows:
    """All of a scheme's variants, and then its best one."""
    leaders = {
        scheme: min(
            {row["method"] for row in improved if row["method"].startswith(scheme)},
            key=lambda label: fmean(own / best[name] for name, own in _means(improved, label).items()),
        )
        for scheme in ("bvns", "vnd", "gvns")
    }
    pairs = [("bvns", "gvns"), ("vnd", "gvns")]
    pairs += [(leaders[one], leaders[other]) for one, other in pairs]
    pairs.append(("gvns nearest move greedy", leaders["gvns"]))
    return [
        _paired(f"{one} against {other}", _means(improved, one), _means(improved, other))
        for one, other in pairs
        if one != other
    ]


def _policy(rows: Rows) -> Rows:
    others = {row["instance"] for row in rows} - set(_WON_BY_RL)
    return [
        _paired(f"rl against {rival}, {size}", _means(rows, "rl"), _means(rows, rival), names)
        for rival in ("gvns", "sweep")
        for size, names in (("up to 51 points", _WON_BY_RL), ("from 70 points", others))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--milp", type=float, default=60, help="seconds per cell of table 1")
    parser.add_argument("--variants", type=float, default=1, help="of tables 2 to 6")
    parser.add_argument("--methods", type=float, default=10, help="of tables 7 and 8")
    flags = parser.parse_args()
    budgets = [flags.milp, *[flags.variants] * 5, flags.methods, flags.methods]
    tables = {number: _table(number, seconds) for number, seconds in enumerate(budgets, 1)}
    best, gvns = {name: best_known(name) for name in bundled_names()}, _means(tables[7], "gvns")
    published = {name: figure for name in best if (figure := paper_figure("vns", name))}
    rows = [
        *_constructions(tables[2], tables[6]),
        *_schemes(tables[6], best),
        _paired("milp against gvns", _means(tables[7], "milp"), gvns),
        _paired("milp of table 1 against gvns", _means(tables[1], "milp"), gvns),
        *_policy(tables[8]),
        _paired("gvns against the best known", gvns, best),
        _paired("the paper's best VNS against the best known", published, best),
    ]
    show("Paired comparisons, with standard errors", rows)


if __name__ == "__main__":
    main()

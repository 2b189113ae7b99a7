"""From outcomes to a paper's table."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from matplotlib.colors import to_hex
from support import column, random_instance

from dubins_mtsp.evaluation import plots
from dubins_mtsp.evaluation.cells import Cell, Outcome, Variant
from dubins_mtsp.evaluation.finding import finding, remarks
from dubins_mtsp.evaluation.latex import as_latex
from dubins_mtsp.evaluation.summary import Summary
from dubins_mtsp.evaluation.tables import Table
from dubins_mtsp.evaluation.weights import weights_notes
from dubins_mtsp.methods import solve

pytestmark = pytest.mark.usefixtures("cells_in_threads")


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_a_sweeps_rows_pool_its_seeds(cli):
    runs = [(samples, seed) for samples in (2, 10) for seed in (1, 2, 3)]
    for number, (samples, seed) in enumerate(runs, 7):
        cli(f"train config=smoke steps=0 hparams.samples={samples} seed={seed + samples} out=sweep/{number}")
    Path("sweep/13").mkdir()
    result = cli(
        "evaluate test_set=uniform20 first=3 methods=[rl,sweep] effort=0 checkpoint=sweep jobs=1 out=out"
    )
    assert "has no best.ckpt" in result.err and "between training seeds" in result.out
    summary = rows_of("out/summary.csv")
    assert list(summary[0]) == ["method", "hparams.samples", "runs", "gap", "error"]
    assert [list(row.values())[:3] for row in summary] == [
        ["rl", "2", "3"],
        ["rl", "10", "3"],
        ["sweep", "", "1"],
    ]
    gaps = {}
    for row in rows_of("out/results.csv"):
        gap = 100 * (float(row["makespan"]) / float(row["best_known"]) - 1)
        assert float(row["gap"]) == pytest.approx(gap)
        gaps.setdefault(row["method"], []).append(gap)
    by_seed = [fmean(gaps[f"rl hparams.samples=2 seed={seed}"]) for seed in (3, 4, 5)]
    assert float(summary[0]["gap"]) == pytest.approx(fmean(by_seed))
    assert float(summary[0]["error"]) == pytest.approx(stdev(by_seed) / 3**0.5)
    assert rf"{fmean(by_seed):+.2f}\% $\pm$" in Path("out/summary.tex").read_text()
    for name in ("summary", "gaps", "convergence"):
        assert Path(f"out/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_runs_of_one_seed_are_not_pooled(cli):
    for number in (0, 1):
        cli(f"train config=smoke steps=0 out=sweep/{number}")
    cli("evaluate config=smoke methods=rl checkpoint=sweep jobs=1 out=out")
    assert column("out/summary.csv", "runs") == ["1", "1"]


@pytest.fixture
def two_outside_plans():
    """The first has the less makespan, and the second the less total length."""
    Path("sites.csv").write_text("x,y\n0,0\n10,0\n10,1\n")
    plans = {"apart": [[1], [2]], "together": [[1, 2]]}
    rows = [{"method": name, "instance": 0, "tours": tours} for name, tours in plans.items()]
    Path("plans.jsonl").write_text("\n".join(map(json.dumps, rows)))
    Path("own.py").write_text(
        "total = lambda plan: sum(plan.lengths)\n"
        "negative = lambda plan: sum(plan.lengths) - 100\n"
        "flights = lambda plan: sum(bool(tour.targets) for tour in plan.tours) - 1\n"
        "lengths = lambda plan: plan.lengths\n"
        "undefined = lambda plan: float('nan')\n"
        "broken = lambda plan: 1 / 0\n"
    )
    return "evaluate instances=sites.csv radius=0 vehicles=2 methods=[] plans=plans.jsonl out=out"


@pytest.mark.parametrize("score", ["total", "negative", "flights"])
def test_a_users_score_ranks_the_tables(cli, two_outside_plans, score):
    assert cli(two_outside_plans).out.startswith("The best of 2 methods is apart")
    result = cli(two_outside_plans, f"score=own.py:{score} tables=[best,methods,each]")
    assert result.out.startswith("The best of 2 methods is together")
    apart, together = rows_of("out/results.csv")
    assert float(together["score"]) < float(apart["score"])
    assert float(together["gap"]) == 0 and float(apart["gap"] or 1) > 0
    for table in Path("out/results.md").read_text(encoding="utf-8").split("## ")[1:]:
        assert "together" in table.splitlines()[4]


@pytest.mark.parametrize(
    ("score", "cause"),
    [("lengths", "not one number"), ("undefined", "is nan"), ("broken", "ZeroDivisionError")],
)
def test_a_faulty_score_gets_one_line_and_loses_no_plan(refused, two_outside_plans, score, cause):
    assert cause in refused(two_outside_plans, f"score=own.py:{score}")
    assert all(column("out/results.csv", "makespan"))


def test_a_plan_beyond_its_endurance_wins_no_table(cli):
    Path("sites.csv").write_text("x,y\n0,0\n100,0\n0,10\n")
    Path("fleet.csv").write_text("id,speed,endurance\nfast,10,0.1\nslow,1,100\n")
    cli("solve sites.csv --fleet fleet.csv --radius 0 --iterations 10 --out day.json")
    plans = {"reckless": [[1], [2]], "careful": [[2], [1]]}
    rows = [{"method": name, "instance": 0, "tours": tours} for name, tours in plans.items()]
    Path("plans.jsonl").write_text("\n".join(map(json.dumps, rows)))
    result = cli("evaluate instances=day.json methods=[] plans=plans.jsonl tables=[best,methods] out=out")
    reckless, careful = rows_of("out/results.csv")
    assert float(reckless["makespan"]) < float(careful["makespan"])
    assert reckless["gap"] == ""
    assert float(reckless["violation"]) == pytest.approx(14)
    assert float(careful["gap"]) == 0
    assert result.out.startswith("The best of 2 methods is careful") and "beyond the endurance" in result.out
    assert "reckless" not in Path("out/results.md").read_text(encoding="utf-8")


def timed_outcome(label, method, instance, seconds, limit, **options):
    plan = replace(solve(instance, "sweep", **options), seconds=seconds)
    return Outcome(Cell(instance, Variant(label, method, {"time_limit": limit}), 0, 1), plan)


def test_the_summary_says_which_rows_had_equal_time():
    instances = [random_instance(seed, 30, name=str(seed)) for seed in range(3)]
    outcomes = []
    for instance in instances:
        outcomes.append(timed_outcome("greedy", "rl", instance, seconds=0.1, limit=2, effort=1000))
        outcomes.append(timed_outcome("timed", "rl", instance, seconds=2, limit=2, effort=100))
        outcomes.append(timed_outcome("gvns", "gvns", instance, seconds=2, limit=2, effort=0))
    summary = Summary(outcomes)
    makespans = np.reshape([outcome.plan.makespan for outcome in outcomes], (3, 3))
    excess = 100 * np.mean(makespans[:, 1] / makespans[:, 2] - 1)
    assert finding(summary)[1].startswith(f"At equal time, the policy timed is {excess:+.2f}% ±")
    assert remarks(summary)[0] == "Equal time, 2 s each: timed, gvns"


def test_the_terminal_gets_a_short_summary(cli, no_pictures):
    methods = f"methods=[sweep,{{method:gvns,label:{'long' * 40}}}]"
    lines = cli("evaluate iterations=2 jobs=1", methods).out.splitlines()
    assert len(lines) < 25 and len(column("results/all/results.csv", "gap")) == 32
    assert max(len(line) for line in lines if "long" * 40 not in line) <= 100


def test_a_method_keeps_its_colour_and_the_legend_fits():
    instance = random_instance(0, 30)
    labels = [f"method {number} " + "with a long name " * number for number in range(12)]
    outcomes = []
    for number, label in enumerate(labels):
        outcomes.append(timed_outcome(label, "sweep", instance, seconds=1, limit=None, effort=number))
    summary = Summary(outcomes)
    curves = plots.best_curves(summary)
    styles = plots.styles_of(curves)
    shown = []
    for figure in (
        plots.gaps_plot(summary, curves, styles),
        plots.convergence_plot([instance.name], curves, styles),
    ):
        figure.draw_without_rendering()
        (legend,) = figure.legends
        assert figure.bbox.contains(*legend.get_window_extent().min)
        assert figure.bbox.contains(*legend.get_window_extent().max)
        pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
        shown.append({text.get_text(): (to_hex(line.get_color()), line.get_marker()) for text, line in pairs})
    assert shown[0] == shown[1]
    colours, markers = zip(*shown[0].values(), strict=True)
    assert len(set(colours)) == 9
    assert len(set(markers)) == 9


def test_the_time_axis_of_a_single_method_has_a_width():
    for seconds in np.geomspace(0.003, 0.03, 8):
        outcomes = []
        for seed in (0, 1):
            outcome = timed_outcome("alone", "sweep", random_instance(seed, 5), seconds=seconds, limit=None)
            cell = replace(outcome.cell, best_known=outcome.value / (1.1 + seed))  # for an error bar
            outcomes.append(replace(outcome, cell=cell))
        summary = Summary(outcomes)
        curves = plots.best_curves(summary)
        (axes,) = plots.gaps_plot(summary, curves, plots.styles_of(curves)).axes
        low, high = axes.get_xlim()
        assert low <= seconds <= high
        assert high > 2 * low


def test_a_users_text_stays_text_in_latex():
    line = as_latex(Table("", [{"method": r"[a]_b & \input{x} 5% $^~#"}])).splitlines()[8]
    assert line == r"{[}a]\_b \& \textbackslash{}input\{x\} 5\% \$\textasciicircum{}\textasciitilde{}\# \\"


def test_many_rows_with_the_shipped_weights_share_one_note():
    variants = [Variant(f"rl {number}", "rl", {}, weights="shipped") for number in range(9)]
    variants.append(Variant("mine", "rl", {}, weights="runs/mine"))
    assert weights_notes(variants) == [
        "mine: checkpoint runs/mine",
        "9 rows have the shipped weights, and the tables say which.",
    ]

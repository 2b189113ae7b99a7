import csv
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, random_instance, wait_until

from dubins_mtsp.cli.configuration import composed
from dubins_mtsp.core import read_plan
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.evaluation import runner, sources
from dubins_mtsp.evaluation.cells import Cell, Variant, keep, recall, run_cell
from dubins_mtsp.evaluation.matrix import cells_of
from dubins_mtsp.evaluation.paper import paper_figure
from dubins_mtsp.evaluation.plots import best_curves
from dubins_mtsp.evaluation.sources import package_files
from dubins_mtsp.evaluation.summary import Summary

QUICK = "evaluate instances=[ulysses16,eil51] methods=[sweep,gvns] seeds=[0,1] iterations=5"
LOCAL_CLUSTER = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def rows(out):
    with Path(out, "results.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_cell_has_a_row_and_a_plan_and_the_papers_figure(cli):
    result = cli(QUICK, "bound=true out=out")
    assert len(rows("out")) == 8
    for row in rows("out"):
        plan = read_plan(Path("out", row["plan"]))
        assert (plan.makespan, plan.seed) == (float(row["makespan"]), int(row["seed"]))
        assert 0 < plan.lower_bound == float(row["lower_bound"])
    assert "router effort 1000" in result.out
    tables = Path("out/results.md").read_text(encoding="utf-8")
    for text in ("274.60", "±", "router effort 1000", "gap to bound", "| eil51 | gvns |"):
        assert text in tables
    for name in ("gaps.png", "convergence.png", "pictures/eil51.png", "report.html"):
        assert Path("out", name).exists()


def test_a_methods_time_limits_form_one_curve_of_gaps():
    methods = "methods=[exact,{method:gvns,iterations:1,grid:{time_limit:[50,60]}},sweep]"
    config = composed("evaluate", ["config=smoke", "random_instances=2", methods])
    outcomes = [run_cell(cell) for cell in cells_of(config, InstanceGenerator(8))]
    curves = best_curves(Summary(outcomes))
    assert sorted(map(len, curves.values())) == [1, 1, 2]
    assert curves["exact"][0].gap == pytest.approx(0, abs=1e-4)

    def makespans(method):
        return np.array([outcome.plan.makespan for outcome in outcomes if outcome.plan.method == method])

    expected_gap = 100 * np.mean(makespans("sweep") / makespans("exact") - 1)
    assert curves["sweep"][0].gap == pytest.approx(expected_gap)


def test_the_papers_figure_is_not_shown_for_other_settings(cli):
    cli("evaluate config=eil51 methods=gvns iterations=1 vehicles=2 out=out")
    assert [row["paper"] for row in rows("out")] == [""]


def test_it_uses_the_newest_checkpoint_and_says_so(cli, cells_in_threads):
    command = "evaluate config=ulysses16 methods=[rl,rl+search] iterations=10 jobs=1"
    assert "rl: the shipped weights" in cli(command).out
    for name in ("older", "newer"):
        cli(f"train config=smoke steps=0 out=runs/{name}")
    result = cli(command)
    assert f"rl: checkpoint {Path('runs/newer/best.ckpt')}" in result.out
    assert "Reusing" not in result.out


def test_an_interrupted_run_resumes(cli):
    Path("waits.py").write_text(
        "import os, time\n"
        "def method(instance, run):\n"
        "    while run.seed and not os.path.exists('go'):\n"
        "        time.sleep(0.02)\n"
        "    return [list(range(1, len(instance.points)))]\n"
    )
    settings = ["instances=[eil51]", "methods=[waits.py:method]", "seeds=[0,1,2]", "jobs=1", "out=out"]
    with subprocess.Popen([sys.executable, ROOT / "evaluate.py", *settings]) as process:
        wait_until(lambda: list(Path("out/cells").glob("eil51*.json")), process)
        second = cli("evaluate", *settings, status=2)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert "another run is writing to out" in second.err
    Path("go").touch()
    assert "Reusing 1 of 3" in cli("evaluate", *settings).out
    assert len(rows("out")) == 3


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(9)", "worker died"),
        ("[[[float('nan')] * 3] * 50]", "returned NaN"),
    ],
)
def test_a_failing_cell_does_not_lose_the_rest(cli, fault, error):
    Path("faulty.py").write_text(
        f"import os\nclass Faulty:\n environment = 'assign'\n __call__ = lambda *_: {fault}"
    )
    cli("evaluate config=eil51 policy=faulty.py:Faulty methods=[policy,exact,sweep] jobs=1 out=out", status=1)
    failed, too_large, solved = rows("out")
    assert error in failed["error"]
    assert "up to 20 targets" in too_large["error"]
    assert solved["makespan"]
    assert "failed: " in Path("out/results.md").read_text()


def test_a_size_limit_is_a_refusal_and_no_failure(cli):
    result = cli("evaluate config=pr136 methods=[exact,milp,sweep] jobs=1 out=out")
    assert result.out.count("no score") == 2
    assert Path("out/results.md").read_text(encoding="utf-8").count("refused: ") == 2


def test_the_papers_rl_figure_stands_beside_the_papers_policy_alone():
    cells = cells_of(composed("evaluate", ["config=pr76", "methods=[rl,rl-insert,rl-ruin,rl+search]"]), None)
    assert [cell.variant.paper for cell in cells] == ["rl", None, None, None]


def test_a_result_is_not_reused_once_the_code_behind_it_has_changed(monkeypatch):
    """In one process, as on a cluster's worker, which must also stop running the old code."""
    Path("own_helper.py").write_text("VEHICLE = 0")
    Path("own.py").write_text(
        "import torch, own_helper\nclass Own:\n environment = 'assign'\n"
        " __call__ = lambda *_: torch.eye(3)[[own_helper.VEHICLE] + [0] * 9][None]"
    )
    cell = Cell(random_instance(0), Variant("own", "policy", {"policy": "own.py:Own"}), 0, 1)
    out = Path("out")
    keep(run_cell(cell), out)
    assert len(recall(cell, out).plan.tours[0].targets) == 10
    Path("own_helper.py").write_text("VEHICLE = 1  # another")
    assert recall(cell, out) is None
    keep(run_cell(cell), out)
    assert recall(cell, out).plan.tours[1].targets

    for pattern in ("*.py", "*.ckpt"):
        changed = {"*.py": package_files("*.py"), "*.ckpt": package_files("*.ckpt")}
        changed[pattern] = [*changed[pattern][1:], Path("own.py")]
        with monkeypatch.context() as patch:
            patch.setattr(sources, "package_files", changed.get)
            sources.package_digest.cache_clear()
            assert recall(cell, out) is None
        sources.package_digest.cache_clear()
    assert recall(cell, out)


def test_a_policy_that_a_worker_lacks_is_a_failure():
    outcome = run_cell(Cell(random_instance(0), Variant("own", "policy", {"policy": "absent.py:Own"}), 0, 1))
    assert "does not exist" in outcome.error and not outcome.refused


def test_a_cluster_with_no_workers_is_waited_for_aloud(cli, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 0.05)
    with distributed.LocalCluster(n_workers=0, **LOCAL_CLUSTER) as cluster:

        def start_a_worker_on_any_note(_):
            cluster.scale(1)
            return True

        monkeypatch.setattr(runner._log, "filters", [start_a_worker_on_any_note])
        result = cli(f"evaluate config=ulysses16 methods=[sweep] cluster={cluster.scheduler_address}")
    assert result.err.count("the cluster has no workers") == 1


def test_a_dask_cluster_gives_the_same_results(cli):
    distributed = pytest.importorskip("distributed")
    cli(QUICK, "out=here")
    with distributed.LocalCluster(n_workers=2, **LOCAL_CLUSTER) as cluster:
        cli(QUICK, f"out=there cluster={cluster.scheduler_address}")
        with distributed.Client(cluster) as client:
            assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert [row["makespan"] for row in rows("there")] == [row["makespan"] for row in rows("here")]


@pytest.mark.parametrize(("table", "variants"), list(enumerate([1, 3, 24, 24, 12, 60, 2, 4], 1)))
def test_each_table_has_the_papers_variants(table, variants):
    cells = cells_of(composed("evaluate", [f"experiment=table{table}"]), None)
    assert len(cells) == variants * (7 if table == 8 else 16)
    assert all(paper_figure(cell.variant.paper, "mean") for cell in cells if 3 <= table <= 6)


@pytest.mark.parametrize(("table", "figure"), [(2, "76.34"), (5, "6.17%"), (6, "56.04")])
def test_a_table_runs_beside_the_papers_figures(cli, cells_in_threads, table, figure):
    assert figure in cli(f"evaluate experiment=table{table} instances=[ulysses16] iterations=2 jobs=1").out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("methods=[magic]", "method must be one of"),
        ("methods=[{method:gvns,speed:3}]", "no option speed"),
        ("instances=[pr77]", "neither a file nor a bundled instance"),
        ("seeds=[1,1]", "listed twice"),
        ("time_limit=0", "time limit"),
        ("experiment=table9", "experiment must be one of"),
        ("checkpoint=missing.ckpt", "does not exist"),
    ],
)
def test_a_bad_setting_gets_one_line_before_anything_runs(refused, settings, message):
    assert message in refused("evaluate", settings)
    assert not Path("results").exists()

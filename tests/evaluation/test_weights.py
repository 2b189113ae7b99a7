"""evaluate scores the weights that were meant, and every row says which."""

import hashlib
import shutil
from pathlib import Path

import pytest
from support import ROOT, column, random_instance

from dubins_mtsp.core import InputError
from dubins_mtsp.evaluation import cells
from dubins_mtsp.planner import solve

pytestmark = pytest.mark.usefixtures("cells_in_threads", "no_pictures")
TRAIN = "train config=smoke steps=0 hparams.validation_instances=1"
EVALUATE = "evaluate config=smoke random_instances=1 effort=0 jobs=1 out=scores"
RULE = ROOT / "tests" / "data" / "rl-ruin-v1.ckpt"


@pytest.fixture(autouse=True)
def _two_files_with_one_class_name(_in_a_scratch_folder):
    for name in ("one.py", "two.py"):
        shutil.copy(ROOT / "examples" / "torch_policy.py", name)


def scored():
    """Return the name of each row's checkpoint's folder, or "" if it has none."""
    return [Path(path).parent.name for path in column("scores/results.csv", "checkpoint")]


def test_a_checkpoint_of_other_arguments_is_passed_over_or_refused(cli, refused):
    policy_setting = "policy=one.py:PairScorer"
    cli(TRAIN, policy_setting, "+policy_args.width=7 out=runs/narrow")
    cli(TRAIN, policy_setting, "out=runs/usual")
    for width, expected in ((7, "narrow"), (32, "usual"), (5, "")):
        result = cli(EVALUATE, policy_setting, f"methods=[policy] +policy_args.width={width}")
        assert scored() == [expected]
    assert "passed over, as it was trained with width=7, not 5" in result.err
    given = "methods=[policy] +policy_args.width=7 checkpoint=runs/usual/best.ckpt"
    assert "trained with width=32, not 7" in refused(EVALUATE, policy_setting, given)
    options = {"policy": "one.py:PairScorer", "checkpoint": "runs/usual/best.ckpt"}
    with pytest.raises(InputError, match="trained with width=32, not 7"):
        solve(random_instance(0), "policy", policy_args={"width": 7}, **options)


def test_a_class_never_gets_the_weights_of_its_namesake_unasked(cli, refused):
    cli(TRAIN, "policy=one.py:PairScorer out=runs/one")
    assert "holds one.py:PairScorer" in cli(EVALUATE, "policy=two.py:PairScorer methods=[policy]").err
    assert scored() == [""]
    given = "policy=two.py:PairScorer methods=[policy] checkpoint=runs/one/best.ckpt"
    assert "holds the policy one.py:PairScorer" in refused(EVALUATE, given)

    cli(TRAIN, "policy=two.py:PairScorer out=runs/two")
    both = "methods=[{method:policy,policy:./one.py:PairScorer},{method:policy,policy:two.py:PairScorer}]"
    for checkpoints in ("null", "[runs/two/best.ckpt,runs/one/best.ckpt]"):
        cli(EVALUATE, both, f"checkpoint={checkpoints}")
        assert scored() == ["one", "two"]


def test_a_file_that_has_moved_or_changed_keeps_its_weights_with_a_note(cli):
    cli(TRAIN, "policy=one.py:PairScorer out=runs/one")
    Path("one.py").write_text(Path("one.py").read_text().replace("return 5 *", "return -5 *"))
    assert "has changed since" in cli(EVALUATE, "policy=one.py:PairScorer methods=[policy]").err
    Path("one.py").unlink()
    result = cli(EVALUATE, "policy=two.py:PairScorer methods=[policy] checkpoint=runs/one/best.ckpt")
    assert scored() == ["one"] and "trained as one.py:PairScorer" in result.err


def test_each_of_several_checkpoints_has_a_row_with_its_own_result(cli):
    for seed in (1, 2):
        cli(TRAIN, f"policy=rl-insert seed={seed} out={seed}")
    command = f"{EVALUATE} config.targets=25 random_instances=2 methods=[rl-insert]"
    alone = []
    for checkpoint in ("shipped", "1/best.ckpt", "2/best.ckpt"):
        cli(command, f"checkpoint={checkpoint}")
        alone.append(column("scores/results.csv", "makespan")[1])
    cli(command, "checkpoint=[shipped,1/best.ckpt,2/best.ckpt]")
    assert column("scores/results.csv", "makespan")[3:] == alone and len(set(alone)) == 3


@pytest.mark.parametrize("method", ["search", "rl-ruin"])
def test_each_of_several_rules_has_a_row(cli, method):
    for name in ("a", "b"):
        Path(name).mkdir()
        shutil.copy(RULE, f"{name}/best.ckpt")
    cli(
        "evaluate config=ulysses16 iterations=5 out=scores checkpoint=[a/best.ckpt,b/best.ckpt]",
        f"methods={method}",
    )
    assert scored() == ["a", "b"]


@pytest.mark.parametrize("sweep", ["runs/multirun-20260101-000000", "sweep"])
def test_the_checkpoints_of_a_multirun_are_found(cli, sweep):
    for run in (0, 1):
        cli(TRAIN, f"seed={run} out={sweep}/{run}")
    cli(EVALUATE, "methods=[rl]")
    assert scored() == ["1"]
    cli(EVALUATE, f"methods=[rl] checkpoint={sweep}")
    assert scored() == ["0", "1"]


def test_a_run_that_was_set_aside_or_damaged_is_not_scored(cli):
    for _ in range(2):
        cli(TRAIN, "out=runs/mine")
    Path("runs/mine/best.ckpt").write_bytes(b"cut short")
    assert "damaged" in cli(EVALUATE, "methods=[rl]").err
    assert scored() == [""]


def test_every_row_of_every_table_names_its_weights(cli, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    cli(TRAIN, "out=runs/mine")
    monkeypatch.setattr("os.path.relpath", across_drives)
    digest = hashlib.sha256(Path("runs/mine/best.ckpt").read_bytes()).hexdigest()[:8]
    trained = f"{Path('runs/mine/best.ckpt')} #{digest}"
    methods = "methods=[rl,rl+search,rl-insert,search,policy,sweep] policy=one.py:PairScorer"
    cli(EVALUATE, methods, "iterations=5 tables=[each,methods,improvement]")
    expected = [trained, f"{trained} + shipped", "shipped", "shipped", "untrained", ""]
    assert column("scores/results.csv", "weights") == expected
    for page in ("results.md", "report.html"):
        assert Path("scores", page).read_text(encoding="utf-8").count(f"#{digest} + shipped") == 3


def test_a_checkpoint_that_training_replaces_meanwhile_is_not_scored(cli, monkeypatch):
    def solve_after_a_save(*arguments, **options):
        shutil.copy("other/best.ckpt", "mine/best.ckpt")
        return solve(*arguments, **options)

    cli(TRAIN, "seed=1 out=other")
    cli(TRAIN, "out=mine")
    monkeypatch.setattr(cells, "solve", solve_after_a_save)
    cli(EVALUATE, "methods=[rl,sweep]", status=1)
    assert "checkpoint changed" in column("scores/results.csv", "error")[0]


def test_long_labels_keep_their_cells_apart(cli):
    cli(EVALUATE, f"methods=[{{method:sweep,label:{'x' * 220}}}] seeds=[0,1]")
    assert len(set(column("scores/results.csv", "plan"))) == 2

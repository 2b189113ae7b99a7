"""Every key, option and flag acts, or is refused. One that is merely moot gets a note."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, SITES, column, random_instance

from dubins_mtsp.core import Base, InputError, Instance, Vehicle, Zone, read_plan, write_plan
from dubins_mtsp.planner import export, read_instance, solve, write_report

AIRSPACE = ROOT / "examples" / "airspace"
FLIGHT = "--speed 18 --bank 30 --iterations 0"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("+sampels=4", "no setting sampels: did you mean samples?"),
        ("config=pr76 +config.targest=4", "did you mean config.targets?"),
        ("config=pr76 config.targest=4", "did you mean config.targets?"),
        ("config=smoke +hparams.effort=4", "no setting hparams"),
        ("~seeds", "cannot be removed"),
        ("config=pr76 config.targets=30", "config.targets would have no effect"),
        ("config=pr76 config.clustered=1", "config.clustered would have no effect"),
        ("config=random config.box=[0,0,2,2] instances=[pr76]", "config.box would have no effect"),
        ("config=random config.vehicles=5 instances=[pr76]", "give vehicles= instead"),
        ("config=pr76 config.vehicles=5 vehicles=2", "give only one"),
        ("config=random config.zone_size=0.2", "there are no zones"),
        ("config=pr76 instances=[eil51] random_instances=2", "either instances or random_instances"),
        ("methods=[]", "methods is empty"),
        ("checkpoint=[]", "checkpoints is empty"),
        ("methods=[gvns] samples=4", "samples= would have no effect"),
        ("methods=[gvns] effort=4", "effort= would have no effect"),
        ("methods=[{method:rl,samples:2}] samples=4", "samples= would have no effect"),
        ("methods=[{method:gvns,time_limit:1}] time_limit=4", "every method has its own"),
        ("methods=[rl] +policy_args.width=4", "policy_args= would have no effect"),
        ("policy=rl-insert +policy_args.widht=4", "did you mean width?"),
        ("methods=[{method:gvns,grid:{k:[]}},sweep]", "a list of values"),
        ("methods=[{metod:gvns}]", "needs the key method"),
        ("methods=[{method:gvns,paper:vnss}]", "did you mean vns?"),
        ("methods=[{method:gvns,shak:swap}]", "did you mean shake?"),
        ("methods=[sweep] bound=no", "true or false"),
        ("methods=[sweep] config=pr76 config.wind=0.2 bound=true", "cannot honour wind"),
        ("methods=[sweep] jobs=2 cluster=tcp://127.0.0.1:1", "jobs= would have no effect"),
    ],
)
def test_evaluate_refuses_what_it_would_ignore(refused, monkeypatch, settings, message):
    monkeypatch.setattr("dubins_mtsp.cli.evaluate.outcomes", lambda *_: pytest.fail("it ran"))
    assert message in refused("evaluate", settings)
    assert not Path("results").exists()


def test_a_checkpoint_that_no_method_takes_is_refused(refused):
    checkpoint = Path(f"checkpoint={ROOT}/tests/data/rl-v1.ckpt")
    assert "not being run" in refused("evaluate config=ulysses16 methods=[sweep]", checkpoint)


def test_evaluate_shows_its_name_and_its_workers_notes_and_takes_a_wind_alone(cli):
    methods = "methods=[sweep,{method:rl,temperature:3}]"
    result = cli(
        "evaluate instances=[ulysses16] config.wind=0.2 effort=0 jobs=1 name=breezy out=out", methods
    )
    assert "note: rl temperature=3: the only sample is the greedy one" in result.err
    assert "breezy" in Path("out/report.html").read_text(encoding="utf-8")
    first_plan = Path("out", column("out/results.csv", "plan")[0])
    assert any(read_plan(first_plan).instance.wind)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("+minute=2", "did you mean minutes?"),
        ("hparams.learnig_rate=1", "did you mean hparams.learning_rate?"),
        ("+hparams.learnig_rate=1", "did you mean hparams.learning_rate?"),
        ("policy_args.widht=8", "did you mean width?"),
        ("policy=rl-insrt", "did you mean rl-insert?"),
        ("hparams.standardise=no", "true or false"),
        ("policy=rl-ruin hparams.standardise=false", "hparams.standardise would have no effect"),
        ("policy=rl-ruin hparams.samples=3", "must be even"),
        ("policy=own.py:Own hparams.learning_rate=0.1", "hparams.learning_rate would have no effect"),
    ],
)
def test_train_refuses_what_it_would_ignore(refused, settings, message):
    Path("own.py").write_text(
        "import torch\nclass Own(torch.nn.Linear):\n environment = 'assign'\n fit = print\n"
        " def __init__(self): super().__init__(1, 1)"
    )
    assert message in refused("train config=smoke steps=0", settings)


def test_a_resumed_run_refuses_other_arguments_from_its_hparams(cli, refused):
    result = cli("train config=smoke steps=0 hparams.teacher_iterations=9 out=run")
    assert "teacher_iterations is not used" in result.err
    for setting in ("hparams=paper", "+hparams.policy_args.width=8"):
        assert "cannot change" in refused("train resume=run/last.ckpt", setting)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve pr76 --sampels 4", "did you mean --samples?"),
        ("solve pr76 --method gvsn", "did you mean gvns?"),
        ("solve pr76 --method gvns --option shak=swap", "did you mean shake?"),
        ("solve ulysses16 --method sweep --effort 1 --option effort=2", "given twice"),
    ],
)
def test_solve_names_the_nearest_flag(refused, command, message):
    assert message in refused(command)


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--method gvns --start sweep --option k=2", "construction and k are not used"),
        ("--method policy --policy rl --option step_effort=2", "step_effort is not used"),
        ("--method sweep --decimal comma", "--decimal are not used"),
    ],
)
def test_a_moot_flag_gets_a_note(cli, flags, note):
    assert note in cli("solve ulysses16 --iterations 1", flags).err


def test_a_moot_export_setting_gets_a_note(caplog):
    caplog.set_level("INFO")
    plan = solve(read_instance(SITES, radius=50), "sweep", effort=0)
    export(plan, "csv", "stops.csv", tolerance=2, max_items=99, autopilot="px4")
    assert all(f"{flag} is not used" in caplog.text for flag in ("--tolerance", "--max-items", "--autopilot"))


def test_python_arguments_that_cannot_act_are_refused():
    with pytest.raises(InputError, match="geographic is for an array"):
        read_instance("pr76", geographic=True)
    with pytest.raises(InputError, match="needs the vehicles' speed"):
        write_report(solve(random_instance(0), "sweep"), "plan.html", endurance=60)


def test_every_file_of_zones_counts(cli):
    for name, x in (("a", 50), ("b", 60)):
        point = {"type": "Point", "coordinates": [x, 0]}
        Path(f"{name}.json").write_text(
            json.dumps({"type": "Feature", "geometry": point, "properties": {"radius": 1}})
        )
    cli("solve ulysses16 --method sweep --effort 0 --zones a.json --zones b.json --out plan.json")
    assert [zone.circle[0] for zone in read_plan("plan.json").instance.zones] == [50, 60]


def test_a_plain_plan_keeps_its_endurance_until_another_is_given(cli):
    cli("solve", SITES, FLIGHT, "--endurance 60s --out plan.json")
    assert json.loads(Path("plan.json").read_bytes())["version"] == 1
    assert "exceeds the endurance of 1 min" in cli("check plan.json", status=1).out
    assert "within the endurance of 2 h" in cli("check plan.json --endurance 2h").out


def test_a_new_endurance_replaces_a_fleets(cli):
    cli("solve", AIRSPACE / "sites.csv", "--fleet", AIRSPACE / "fleet.csv", "--iterations 0 --out plan.json")
    cli("solve --start plan.json --endurance 45 --iterations 0 --out plan.json")
    assert {vehicle.endurance for vehicle in read_plan("plan.json").instance.fleet} == {45 * 60}


@pytest.mark.parametrize("ranges", [None, 1])
def test_a_bound_holds_at_another_speed(cli, ranges):
    instance = Instance([(0, 0), (100, 0), (0, 100)], 1, 0, speed=1, ranges=ranges)
    plan = solve(instance, "exact")
    write_plan(plan, "plan.json")
    lines = cli("check plan.json --speed 10").out.splitlines()
    assert lines[3].startswith("Lower bound") and f"{plan.duration / 10:.1f} s" in lines[3]
    assert "gap 0.00%" in lines[3]


def test_two_bases_with_the_default_id_stay_two():
    near, far = Base(0, 0), Base(9, 0)
    fleet = [Vehicle("a", 1, 0, near, near), Vehicle("b", 1, 0, far, far)]
    instance = Instance([(0, 0), (1, 1)], 2, 0, fleet=fleet)
    assert instance.bases == [near, far]
    with pytest.raises(InputError, match="inside the keep-out"):
        replace(instance, zones=[Zone(circle=(0, 0, 0.5))])


def test_the_fewest_vehicles_keep_their_history():
    instance = replace(random_instance(0, 60, 9, 0.02), speed=1, endurance=4, fewest_vehicles=True)
    heard = []
    plan = solve(instance, iterations=3000, on_progress=lambda seconds, _: heard.append(seconds))
    seconds, makespans = zip(*plan.history, strict=True)
    assert len(makespans) > 3 and makespans[-1] == pytest.approx(plan.makespan, rel=1e-5)
    assert list(makespans) == sorted(makespans, reverse=True) and heard == sorted(heard)
    assert seconds[-1] <= plan.seconds

"""The records that an instance resolves its arguments into, and errors that name settings."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from support import SITES

from dubins_mtsp.core import InputError, Instance, Plan, Tour, best_headings
from dubins_mtsp.core.demands import NEEDS, Demand, Needs, needs_of
from dubins_mtsp.core.errors import Refusal, located
from dubins_mtsp.core.geometry.pieces import NO_FLIGHT, leg_of, paths_of
from dubins_mtsp.core.sites import site_arguments
from dubins_mtsp.core.target import Target

POINTS = [(0, 0), (4, 0), (4, 4), (-3, 2)]


def test_records_of_targets_make_the_instance_that_gives_them_back():
    records = [
        Target("home", 0, 0, lat_lon=(47.0, 8.0)),
        Target("mast", 30, 40, name="Old mast", range=5, lat_lon=(47.1, 8.1)),
    ]
    instance = Instance(vehicles=1, radius=1, **site_arguments(records))
    assert list(instance.sites) == records
    assert instance.demands == (Demand.RANGES,)


def test_every_demand_says_what_it_needs_and_a_mix_needs_the_most():
    assert set(NEEDS) == set(Demand)
    assert needs_of(()) == Needs()
    assert needs_of((Demand.WIND, Demand.SORTIES)) == Needs(
        plan_version=3, stored_paths=True, flight_models=True, airspace=True, launch_times=True
    )


def test_demands_still_equal_their_released_texts():
    instance = Instance(POINTS, 2, 1, returns=False, launch_interval=5)
    assert instance.demands == ("open routes", "a launch interval")
    assert instance.is_scheduled and not instance.has_plain_legs


def test_a_plan_decides_its_sorties():
    instance = Instance(POINTS, 2, 1, endurance=100, turnaround=7)
    first, second = best_headings(instance, [[1, 2], [3]]).tours
    plan = Plan(instance, [first, second])
    assert plan.sorties == (1, 1)

    regrouped = plan.with_tours_by_vehicle([[first, second], [Tour()]])
    assert regrouped.sorties == (2, 1)
    assert regrouped.tours_by_vehicle() == [[first, second], [Tour()]]
    assert regrouped.duration == pytest.approx(sum(plan.lengths) + 7)


def test_a_leg_is_cut_into_whole_paths_or_none():
    leg = leg_of([NO_FLIGHT, NO_FLIGHT])
    assert paths_of(leg) == [NO_FLIGHT, NO_FLIGHT]
    assert paths_of(leg[:-1]) == []


def test_an_error_keeps_its_class_when_it_is_given_a_place():
    with pytest.raises(Refusal, match=r"^a\.csv: line 2: no$"), located("a.csv"), located("line 2"):
        raise Refusal("no")


def test_python_is_told_of_arguments():
    with pytest.raises(InputError) as caught, located("job"):
        Instance(np.array(POINTS), 2, 1, turnaround=7)
    message = "job: turnaround needs the endurance, which is what ends a sortie: give endurance"
    assert str(caught.value) == message
    assert str(pickle.loads(pickle.dumps(caught.value))) == message


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--turnaround 5", "--turnaround needs the endurance, which is what ends a sortie: give --endurance"),
        ("--vehicles auto", "--vehicles auto needs every vehicle's endurance: give --endurance"),
        ("--clearance 5", "and there are none: give --zones"),
    ],
)
def test_the_command_line_is_told_of_flags(refused, flags, message):
    assert refused("solve", SITES, "--speed 18 --bank 20", flags).endswith(message)


def test_a_note_names_the_flag_too(cli):
    Path("sites.csv").write_bytes("name,x,y\nhome,0,0\nZürich,1,1\n".encode("cp1252"))
    assert "use --encoding" in cli("solve sites.csv --radius 0 --iterations 1").err

"""The checkers are trusted elsewhere, so here they meet closed forms and faulty plans."""

import json
import math
from pathlib import Path

import pytest
from checkers import checked_duration, checked_makespan, dubins_length
from support import ROOT

DATA = ROOT / "tests" / "data"


@pytest.mark.parametrize(
    ("goal", "length"),
    [((5, 0, 0), 5), ((0, 2, math.pi), math.pi), ((2, -2, 0), math.pi), ((0, 0, math.pi), 7 * math.pi / 3)],
)
def test_dubins_lengths_in_closed_form(goal, length):
    assert dubins_length((0, 0, 0), goal, 1) == pytest.approx(length)


def across_the_first_track(plan, shape):
    visit = plan["tours"][0]["visits"][0]
    x, y = visit["x"], visit["y"]
    outline = [x, y, 5] if shape == "circle" else [[x - 5, y - 5], [x + 5, y - 5], [x, y + 5]]
    plan["instance"]["zones"] = [{"kind": "keep-out", shape: outline}]
    plan["instance"]["clearance"] = 0


@pytest.mark.parametrize(
    ("version", "spoil"),
    [
        (1, lambda plan: plan["tours"][0]["visits"].pop()),
        (1, lambda plan: plan["tours"][0]["visits"][0].update(heading_deg=1.5)),
        (1, lambda plan: plan.update(makespan=0.999 * plan["makespan"])),
        (2, lambda plan: plan["instance"]["wind"].update(x=0.123)),
        (2, lambda plan: plan["instance"]["targets"][0].update(x=9e3)),
        (2, lambda plan: plan["instance"].update(clearance=400)),
        (2, lambda plan: plan["tours"][0].update(duration=1)),
        (2, lambda plan: across_the_first_track(plan, "circle")),
        (2, lambda plan: across_the_first_track(plan, "polygon")),
    ],
)
def test_a_spoilt_plan_fails(version, spoil):
    check = checked_makespan if version == 1 else checked_duration
    path = DATA / f"plan-v{version}.json"
    plan = json.loads(path.read_bytes())
    assert check(path) == pytest.approx(plan.get("duration", plan["makespan"]))
    spoil(plan)
    Path("spoilt.json").write_text(json.dumps(plan))
    with pytest.raises(AssertionError):
        check("spoilt.json")

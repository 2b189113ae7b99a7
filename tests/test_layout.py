"""What import-linter cannot say of the design."""

import re

import pytest
from support import ROOT

ARGUMENTS = "points|ids|lat_lon|ranges|wind|zones|clearance|fleet|speed|returns|endurance|depot_heading_deg"
SORTIES = "sorties|flown_by|aircraft"
FLIGHT_SETTINGS = "altitude|ceiling|home_elevation|rally_points|waived"


def matches_in(folder, pattern):
    """Return what the pattern finds in the folder's source, by file."""
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    found = {path.name: re.findall(pattern, path.read_text(encoding="utf-8")) for path in paths}
    return {name: matches for name, matches in found.items() if matches}


@pytest.mark.parametrize("folder", ["core/engine", "search", "baselines", "envs", "agents"])
def test_solvers_read_the_resolved_records_and_not_the_arguments(folder):
    assert matches_in(folder, rf"(?<!`)\binstance\.(?:{ARGUMENTS})\b") == {}


@pytest.mark.parametrize("folder", ["methods", "planner", "cli"])
def test_sorties_are_read_from_the_plan_and_heights_from_the_flight_settings(folder):
    assert matches_in(folder, rf"\binstance\.(?:{SORTIES}|{FLIGHT_SETTINGS})\b") == {}


def test_the_core_names_no_flag():
    assert matches_in("core", r"(?<![\w-])--[a-z][\w-]+") == {}

"""What import-linter cannot say of the design."""

import re

import pytest
from support import ROOT

ARGUMENTS = "points|ids|lat_lon|ranges|wind|zones|clearance|fleet|speed|returns|endurance|depot_heading_deg"


@pytest.mark.parametrize("folder", ["core/engine", "search", "baselines", "envs", "agents"])
def test_solvers_read_the_resolved_records_and_not_the_arguments(folder):
    reading = re.compile(rf"(?<!`)\binstance\.(?:{ARGUMENTS})\b")
    found = {
        path.name: reading.findall(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")
    }
    assert found and not any(found.values()), found

"""The waypoints of a QGroundControl plan. Its home position is the depot."""

import logging
from typing import Any

from ...core.errors import InputError
from ...core.helpers.decoding import member
from .sites import Sites

_VISITING_COMMANDS = (16, 17, 18, 19, 31, 82)  # MAVLink's waypoint, four loiters and spline waypoint
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_log = logging.getLogger(__name__)


def read_qgc(document: dict[str, Any]) -> Sites:
    mission = member(document, "mission", dict, "the QGroundControl plan")
    home = [*member(mission, "plannedHomePosition", list, "the mission"), None, None]
    sites, items = Sites(geographic=True), member(mission, "items", list, "the mission")
    sites.add("the home position", home[0], home[1])
    for number, item in enumerate(items, 1):
        where = f"mission item {number}"
        if member(item, "type", str, where) == "ComplexItem":
            kind = member(item, "complexItemType", str, where)
            if "landing" not in kind.lower():
                raise InputError(
                    f"{where} is a {kind[:30]} pattern, which has no single point: use plain waypoints"
                )
        elif member(item, "command", int, where) in _VISITING_COMMANDS:
            if item.get("frame") not in _GLOBAL_FRAMES:
                raise InputError(f"{where} is not given in latitude and longitude")
            # Older files keep the position apart from the first four parameters.
            older = "coordinate" in item
            position = (
                member(item, "coordinate", list, where) if older else member(item, "params", list, where)[4:]
            )
            if len(position) < 2 or position[:2] == [0, 0]:
                raise InputError(f"{where} has no position")
            sites.add(where, position[0], position[1])
    if skipped := len(items) + 1 - len(sites.pairs):
        _log.warning(
            "mission items that are not waypoints, such as take-off and landing, are left out: %d", skipped
        )
    return sites

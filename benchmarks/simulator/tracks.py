"""What a flown track shows: when and how near it passed the targets, and how it ended."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from dubins_mtsp.core import Plan
from dubins_mtsp.planner.geography import projected
from dubins_mtsp.planner.missions.items import LOITER_TO_ALTITUDE, TAKE_OFF

from .ground_station import Flown, Row

_NEAR = 100  # metres within which a pass counts as the visit
_ON_THE_GROUND = 0.5  # metres


class Pass(NamedTuple):
    seconds: float
    miss: float


class FlownTrack:
    def __init__(self, plan: Plan, items: list[Row], flown: Flown) -> None:
        assert plan.instance.lat_lon is not None
        self.plan, self.items, home = plan, np.array(items), plan.instance.lat_lon[0]
        self.times, self.heights, self.current = flown.rows[:, [0, 3, 4]].T
        self.points, self.waypoints = projected(home, flown.rows[:, 1:3]), projected(home, self.items[:, 6:8])

    def passes(self, vehicle: int = 0) -> list[Pass]:
        """Of the tour's start, its targets and its end."""
        at, found = int(np.flatnonzero(self.items[:, 1] == LOITER_TO_ALTITUDE)[0]), []
        for place in self.plan.poses(vehicle)[:, :2]:
            # Only the pass that the mission means counts, and not another that happens to be nearer.
            at += 1 + int(np.flatnonzero(np.hypot(*(self.waypoints[at + 1 :] - place).T) < 0.05)[0])
            moved_on = self.times[np.flatnonzero(self.current > at)[0]]
            latest = moved_on + 2 * _NEAR / self.plan.instance.aircraft[vehicle].speed
            near = (moved_on - 3 < self.times) & (self.times < latest)
            line, point = shapely.LineString(self.points[near]), shapely.Point(place)
            along = np.append(0, np.hypot(*np.diff(self.points[near], axis=0).T).cumsum())
            seconds = float(np.interp(line.project(point), along, self.times[near]))
            found.append(Pass(seconds, line.distance(point)))
        return found

    @property
    def touchdown(self) -> int:
        """The row."""
        return int(np.flatnonzero((self.heights < _ON_THE_GROUND) & (self.current == len(self.items) - 1))[0])

    def off_the_approach(self) -> float:
        """The most metres to a side of the planned approach, in the ten seconds before the touchdown."""
        entry, land = self.waypoints[-2:]
        east, north = (land - entry) / math.dist(land, entry)
        down = self.times[self.touchdown]
        last = self.points[(down - 10 < self.times) & (self.times <= down)]
        return float(np.abs((last - land) @ [north, -east]).max())

    def lowest(self) -> float:
        """The least height between the take-off and the approach. A simulator forgives hitting the ground."""
        after_take_off = np.maximum.accumulate(self.heights) > self.items[self.items[:, 1] == TAKE_OFF, 8] - 2
        before_approach = np.maximum.accumulate(self.current) < len(self.items) - 1
        return float(self.heights[after_take_off & before_approach].min())

    def room(self) -> float:
        return min((zone.room(self.points).min() for zone in self.plan.instance.zones), default=math.nan)

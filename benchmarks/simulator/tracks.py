"""What a flown track shows: when and how near it passed the targets, and how it ended."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from dubins_mtsp.core import Plan
from dubins_mtsp.planner.geography import projected
from dubins_mtsp.planner.missions.commands import LOITER_TO_ALTITUDE, TAKE_OFF, VTOL_TAKE_OFF

from .ground_station import Flown
from .uploads import Item

# Metres.
_NEAR = 100  # within which a pass counts as the visit
_SAME_PLACE = 0.05  # between a target and its waypoint
_ON_THE_GROUND = 0.5
_TAKE_OFF_SHORTFALL = 2  # below its altitude, at which the take-off counts as over

_EARLIEST_PASS = 3  # seconds before the autopilot moves on to the next item
_FINAL_SECONDS = 10  # of the approach


class Pass(NamedTuple):
    """When the aircraft was nearest to a place, and by how many metres it missed it."""

    seconds: float
    miss: float


class FlownTrack:
    """A flight's samples and its mission's waypoints, on the plan's plane."""

    def __init__(self, plan: Plan, items: list[Item], flown: Flown) -> None:
        assert plan.instance.lat_lon is not None
        home = plan.instance.lat_lon[0]
        self.plan = plan
        self.items = items
        self.waypoints = projected(home, np.array([(item.lat, item.lon) for item in items]))

        times, lat, lon, heights, current_items, banks = np.array(flown.samples).T
        self.times = times
        self.points = projected(home, np.column_stack([lat, lon]))
        self.heights = heights
        self.current_items = current_items
        self.banks = banks

    def passes(self, tour: int = 0) -> list[Pass]:
        """Return the passes of the tour's start, its targets and its end."""
        speed = self.plan.aircraft[tour].speed
        item = self._first_item(LOITER_TO_ALTITUDE)
        passes = []
        for place in self.plan.poses(tour)[:, :2]:
            item = self._next_item_at(place, after=item)
            passes.append(self._pass_of(place, item, speed))
        return passes

    @property
    def touchdown(self) -> int:
        """The index of the first sample on the ground, during the landing."""
        is_landing = self.current_items == self._landing_item
        return _first_true(is_landing & (self.heights < _ON_THE_GROUND))

    def off_the_approach(self) -> float:
        """Return the most metres to a side of the planned approach, in the last seconds before touchdown."""
        entry, landing = self.waypoints[-2:]
        east, north = (landing - entry) / math.dist(landing, entry)
        landed = self.times[self.touchdown]
        is_final = (landed - _FINAL_SECONDS < self.times) & (self.times <= landed)
        to_the_right = (self.points[is_final] - landing) @ [north, -east]
        return float(np.abs(to_the_right).max())

    def lowest(self) -> float:
        """Return the least height between take-off and approach. A simulator forgives hitting the ground."""
        take_off = next(item for item in self.items if item.command in (TAKE_OFF, VTOL_TAKE_OFF))
        after_take_off = np.maximum.accumulate(self.heights) > take_off.altitude - _TAKE_OFF_SHORTFALL
        before_approach = np.maximum.accumulate(self.current_items) < self._landing_item
        return float(self.heights[after_take_off & before_approach].min())

    def distance_from_zones(self) -> float:
        """Return the least metres from a zone: below 0 if it entered one, and NaN if there is none."""
        distances = [zone.room(self.points).min() for zone in self.plan.instance.zones]
        return min(distances, default=math.nan)

    @property
    def _landing_item(self) -> int:
        return len(self.items) - 1

    def _first_item(self, command: int) -> int:
        return [item.command for item in self.items].index(command)

    def _next_item_at(self, place: np.ndarray, after: int) -> int:
        first = after + 1
        distances = np.hypot(*(self.waypoints[first:] - place).T)
        return first + _first_true(distances < _SAME_PLACE)

    def _pass_of(self, place: np.ndarray, item: int, speed: float) -> Pass:
        """Return the pass that the mission's item means, and not another that happens to be nearer."""
        moved_on = self.times[_first_true(self.current_items > item)]
        earliest = moved_on - _EARLIEST_PASS
        latest = moved_on + 2 * _NEAR / speed
        is_near = (earliest < self.times) & (self.times < latest)
        points = self.points[is_near]

        line = shapely.LineString(points)
        target = shapely.Point(place)
        steps = np.hypot(*np.diff(points, axis=0).T)
        distances_flown = np.append(0, steps.cumsum())
        seconds = np.interp(line.project(target), distances_flown, self.times[is_near])
        return Pass(float(seconds), miss=line.distance(target))


def _first_true(conditions: np.ndarray) -> int:
    return int(np.flatnonzero(conditions)[0])

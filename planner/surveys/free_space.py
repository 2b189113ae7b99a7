"""Where the zones leave room for lanes.

Beyond each end, a lane needs its run-in or its run-out, and then a whole circle to turn in.
"""

import math

import numpy as np
import shapely

from ...core.coverage import polygons_in, swath_of
from ...core.instance import Instance
from ...core.zones import KEEP_OUT
from ..areas import area_of
from .corridors import corners_of, split_at
from .strips import lanes_across, length_of

# Lanes keep the larger of these beyond the clearance, which is more than the search does.
_MARGIN_IN_RADII = 0.02
_MARGIN_IN_EXTENTS = 2e-4
_CHORDS = 32  # to a quarter of a circle
_CHORD_GROWTH = 1.001  # so that the chords stay outside their circle

_TRIED_ENDS = 200  # along a lane that is cut
_SHORTEST_PART = 0.1  # of the spacing

_FILLING_ROUNDS = 6
_FILLING_COURSES = np.radians(np.arange(0, 180, 15)).tolist()
_SMALLEST_GAP = 2e-4  # of the area
_MOST_GAPS = 30  # in one round
_STRAIT_IN_RADII = 2  # by which a lane between zones goes on at each end
_STRAIT_SHIFTS = (0.0, 0.4, -0.4)  # of the spacing


class FreeSpace:
    """The air around some ground that the vehicles can reach from their bases."""

    def __init__(self, instance: Instance, ground: shapely.Geometry) -> None:
        self.instance = instance
        self.straight = max(instance.survey.run_in, instance.survey.run_out)
        # Over the ground, a turn is widest downwind.
        wind_speed = math.hypot(*instance.airspace.wind)
        radii = [vehicle.radius * (1 + wind_speed / vehicle.speed) ** 2 for vehicle in instance.all_vehicles]
        self.radius = max(radii)
        self.shape = self._reachable_air(ground)
        self.turn_centres = self.shape.buffer(-_CHORD_GROWTH * self.radius, quad_segs=_CHORDS)
        shapely.prepare([self.shape, self.turn_centres])

    def cut(self, line: np.ndarray, spacing: float) -> list[np.ndarray]:
        """Return the parts of a lane that can be flown either way."""
        if self._admits(line):
            return [line]
        if len(line) == 2:
            return self._cut_straight(line, _SHORTEST_PART * spacing)
        first, second = split_at(line, [len(line) // 2], spacing)
        return self.cut(first, spacing) + self.cut(second, spacing)

    def filling_lanes(
        self, area: shapely.Geometry, lanes: list[np.ndarray], spacing: float
    ) -> list[np.ndarray]:
        """Return lanes in other directions, for the ground before and behind zones that these leave out."""
        unmapped = area.intersection(self.shape) - _swath(lanes, spacing)
        added = []
        for _ in range(_FILLING_ROUNDS):
            gaps = [gap for gap in polygons_in(unmapped) if gap.area > _SMALLEST_GAP * area.area]
            gaps.sort(key=lambda gap: -gap.area)
            filling = []
            for gap in gaps[:_MOST_GAPS]:
                filling += self._best_filling(gap, spacing)
            if not filling:
                break
            added += filling
            unmapped -= _swath(filling, spacing)
        return added

    def _best_filling(self, gap: shapely.Polygon, spacing: float) -> list[np.ndarray]:
        """Return the parallel lanes that cover much of the gap, and much for their length."""
        turn = 2 * self.straight + math.pi * self.radius
        best: list[np.ndarray] = []
        best_score = 0.0
        for course in _FILLING_COURSES:
            lanes = []
            for line in lanes_across(gap, spacing, course, longest_gap=turn):
                lanes += self.cut(line, spacing) or self._through_a_strait(line, spacing)
            if not lanes:
                continue
            covered = gap.intersection(_swath(lanes, spacing)).area
            score = covered**2 / sum(length_of(line) + turn for line in lanes)
            if score > best_score:
                best = lanes
                best_score = score
        return best

    def _through_a_strait(self, line: np.ndarray, spacing: float) -> list[np.ndarray]:
        """Return a longer lane, perhaps a little to one side, where there is no room to turn near a line."""
        start, end = line
        along = _direction(start, end)
        across = np.array([-along[1], along[0]])
        reach = _STRAIT_IN_RADII * self.radius * along
        for share in _STRAIT_SHIFTS:
            longer = np.array([start - reach, end + reach]) + share * spacing * across
            if self._admits(longer):
                return [longer]
        return []

    def _reachable_air(self, ground: shapely.Geometry) -> shapely.Geometry:
        airspace = self.instance.airspace
        bases = shapely.points([(base.x, base.y) for base in self.instance.bases])
        left, bottom, right, top = shapely.total_bounds([ground, *bases])
        extent = max(right - left, top - bottom, self.instance.scale)
        distance = airspace.clearance + max(_MARGIN_IN_RADII * self.radius, _MARGIN_IN_EXTENTS * extent)

        outlines = [shapely.linestrings(zone.outline()) for zone in airspace.zones]
        everything = shapely.box(*shapely.total_bounds([ground, *bases, *outlines]))
        air = everything.buffer(extent + distance + 2 * self.straight + 4 * self.radius, join_style="mitre")
        for zone in airspace.zones:
            _, _, shape, radius = area_of(zone)
            if zone.kind == KEEP_OUT:
                air -= shape.buffer(_CHORD_GROWTH * (radius + distance), quad_segs=_CHORDS)
            else:
                air &= shape.buffer(radius - _CHORD_GROWTH * distance, quad_segs=_CHORDS)

        parts = polygons_in(air)
        if not parts:
            return air
        return shapely.union_all([min(parts, key=base.distance) for base in bases])

    def _admits(self, line: np.ndarray) -> bool:
        backward = _direction(line[1], line[0])
        forward = _direction(line[-2], line[-1])
        entry = line[0] + self.straight * backward
        exit = line[-1] + self.straight * forward
        track = shapely.linestrings([entry, *line, exit])
        stray = corners_of(self.instance, line).misses.max()
        if stray > 0:
            track = track.buffer(stray)
        return bool(
            self.shape.covers(track) and self._can_turn(entry, backward) and self._can_turn(exit, forward)
        )

    def _cut_straight(self, line: np.ndarray, shortest: float) -> list[np.ndarray]:
        start, end = line
        direction = _direction(start, end)
        straight = self.straight * direction
        clear = shapely.linestrings([start - straight, end + straight]).intersection(self.shape)

        parts = []
        for stretch in shapely.get_parts(clear):
            if stretch.length <= 2 * self.straight + shortest:
                continue
            along = (shapely.get_coordinates(stretch) - start) @ direction
            stations = np.linspace(along.min() + self.straight, along.max() - self.straight, _TRIED_ENDS)
            points = start + stations[:, None] * direction
            begins = np.flatnonzero(self._can_turn(points - straight, direction))
            ends = np.flatnonzero(self._can_turn(points + straight, direction))
            if len(begins) and len(ends) and stations[ends[-1]] - stations[begins[0]] > shortest:
                parts.append(points[[begins[0], ends[-1]]])
        return parts

    def _can_turn(self, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Tell for each point whether a circle to the left or the right of this direction is clear."""
        east, north = direction
        to_the_left = self.radius * np.array([-north, east])
        can_turn_left = shapely.intersects_xy(self.turn_centres, *(points + to_the_left).T)
        can_turn_right = shapely.intersects_xy(self.turn_centres, *(points - to_the_left).T)
        return can_turn_left | can_turn_right


def _direction(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (end - start) / math.dist(start, end)


def _swath(lanes: list[np.ndarray], spacing: float) -> shapely.Geometry:
    return swath_of([shapely.linestrings(line) for line in lanes], spacing)

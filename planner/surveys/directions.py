"""The direction of each area's lanes.

An estimate ranks the directions. Short searches then compare the best few by the duration of a whole plan,
one area after another. Those leave out zones, batteries and other targets, which keeps them quick.
"""

import math
from dataclasses import replace

import numpy as np
import shapely

from ...core.geometry.bends import courses_along
from ...core.instance import Instance
from ...core.instance_variants import with_fleet, without_launches
from ...core.sites import site_arguments
from ...methods.solving import solve
from ..missions.flights import distances_between
from .cutting import turn_length
from .regions import Region
from .strips import lanes_across, length_of
from .targets import LinesByName, lane_targets

_EVEN_COURSES = np.radians(np.arange(0, 180, 5))
_MOST_EDGES = 24  # the longest, whose directions are tried too
_MOST_ESTIMATED_LANES = 80  # of more, a sample is as good
_LEAST_DIFFERENCE = math.radians(4)

_MOST_TRIALS = 12  # for one area
_LANES_IN_ALL_TRIALS = 1000
_ITERATIONS_PER_LANE = 30


def lanes_of(instance: Instance, region: Region, course: float) -> list[np.ndarray]:
    """Return an area's lanes in this direction. They bridge each gap that is too short to turn in."""
    assert region.spacing is not None
    survey = instance.survey
    return lanes_across(region.shape, region.spacing, course, longest_gap=survey.run_in + survey.run_out)


def best_lanes(instance: Instance, areas: list[Region], other_lanes: LinesByName) -> LinesByName:
    """Return the lanes of each area in its best direction, given the lanes that are flown beside them."""
    courses = {area.name: _promising_courses(instance, area) for area in areas}
    best = {area.name: lanes_of(instance, area, courses[area.name][0]) for area in areas}
    lane_count = sum(map(len, (best | other_lanes).values()))
    trials = min(_MOST_TRIALS, _LANES_IN_ALL_TRIALS // max(lane_count * len(areas), 1))
    if trials < 2 or not areas:
        return best

    relaxed = _relaxed(instance)
    iterations = _ITERATIONS_PER_LANE * lane_count
    least = _duration(relaxed, best | other_lanes, iterations)
    for area in areas:
        for course in courses[area.name][1:trials]:
            trial = best | {area.name: lanes_of(instance, area, course)}
            duration = _duration(relaxed, trial | other_lanes, iterations)
            if duration < least:
                best = trial
                least = duration
    return best


def _promising_courses(instance: Instance, area: Region) -> list[float]:
    """Return directions that differ from each other, with the best estimate first."""
    outline = shapely.get_coordinates(area.shape.convex_hull)
    edge_lengths = distances_between(outline)
    longest_edges = np.argsort(-edge_lengths, kind="stable")[:_MOST_EDGES]
    candidates = np.append(courses_along(outline)[longest_edges] % math.pi, _EVEN_COURSES).tolist()

    chosen: list[float] = []
    for course in sorted(candidates, key=lambda course: _estimate(instance, area, course)):
        differences = [abs(math.remainder(course - other, math.pi)) for other in chosen]
        if min(differences, default=math.inf) >= _LEAST_DIFFERENCE:
            chosen.append(course)
    return chosen


def _estimate(instance: Instance, area: Region, course: float) -> float:
    """Return about how far through the air it is to fly these lanes, out and back in turn."""
    assert area.spacing is not None
    across = 2 * shapely.minimum_bounding_radius(area.shape)
    stride = max(1.0, across / area.spacing / _MOST_ESTIMATED_LANES)
    lanes = lanes_of(instance, replace(area, spacing=stride * area.spacing), course)

    speed = np.mean([vehicle.speed for vehicle in instance.all_vehicles])
    east, north = np.array(instance.airspace.wind) / speed
    crosswind = north * math.cos(course) - east * math.sin(course)
    air_per_ground = math.sqrt(1 - crosswind**2) / (1 - east**2 - north**2)
    return air_per_ground * sum(map(length_of, lanes)) + len(lanes) * turn_length(instance)


def _relaxed(instance: Instance) -> Instance:
    """Return the instance without its zones and its rules on time."""
    relaxed = replace(
        without_launches(instance),
        zones=(),
        clearance=0.0,
        ranges=None,
        endurance=None,
        fewest_vehicles=False,
        lat_lon=None,
    )
    if not instance.fleet:
        return relaxed
    return with_fleet(relaxed, [replace(vehicle, endurance=None) for vehicle in relaxed.fleet])


def _duration(instance: Instance, lines_by_name: LinesByName, iterations: int) -> float:
    depot = replace(instance.sites[0], id="")
    targets = lane_targets(instance, lines_by_name)
    trial = replace(instance, **site_arguments([depot, *targets]))
    return solve(trial, iterations=iterations).objective

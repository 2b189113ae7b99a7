"""Checks of plan files that import nothing of the product, and use other formulas than it does."""

import json
import math
from itertools import pairwise
from pathlib import Path

import numpy as np

_ARC_STEP = math.radians(0.25)
_SIDES = {"L": 1, "R": -1, "S": 0}


def _wrapped(angle):
    """Return the angle from 0 to a circle, where rounding just below a whole circle means none."""
    return (angle + 1e-9) % math.tau - 1e-9


def _starting_left(a, b, d):
    """Yield the lengths of LSL, LRL and LSR at radius 1, from (0, 0, a) to (d, 0, b).

    The formulas and their letters are those of Shkel and Lumelsky (2001).
    """
    sin_a, sin_b = math.sin(a), math.sin(b)
    cos_a, cos_b = math.cos(a), math.cos(b)
    rise = cos_b - cos_a
    run = d + sin_a - sin_b
    span = math.hypot(rise, run)
    course = math.atan2(rise, run) if span > 1e-9 else a
    yield _wrapped(course - a) + span + _wrapped(b - course)

    if 1e-9 < span < 4:
        middle = math.tau - math.acos(1 - span**2 / 8)
        first = _wrapped(course - a + middle / 2)
        yield first + middle + _wrapped(b - a - first + middle)

    squared_straight = d**2 - 2 + 2 * math.cos(a - b) + 2 * d * (sin_a + sin_b)
    if squared_straight > -1e-11:
        straight = math.sqrt(max(squared_straight, 0))
        course = math.atan2(-cos_a - cos_b, d + sin_a + sin_b) - math.atan2(-2, straight)
        yield _wrapped(course - a) + straight + _wrapped(course - b)


def dubins_length(start, goal, radius):
    """Return the shortest length between poses (x, y, radians)."""
    x0, y0, start_heading = start
    x1, y1, goal_heading = goal
    distance = math.dist((x0, y0), (x1, y1))
    if radius == 0:
        return distance

    bearing = math.atan2(y1 - y0, x1 - x0)
    a = start_heading - bearing
    b = goal_heading - bearing
    d = distance / radius
    # The words that start to the right are mirror images.
    return radius * min(*_starting_left(a, b, d), *_starting_left(-a, -b, d))


def _position(point):
    return point["x"], point["y"]


def _pose(point, heading_deg):
    return point["x"], point["y"], math.radians(heading_deg)


def _visited_targets(plan):
    """Return each tour's targets, which between them must be all of the instance's."""
    instance = plan["instance"]
    targets = {target["id"]: target for target in instance["targets"]}
    visited_ids = []
    for tour in plan["tours"]:
        visited_ids += [visit["id"] for visit in tour["visits"]]
    assert sorted(visited_ids) == sorted(targets)
    assert len(plan["tours"]) == instance["vehicles"] or plan["version"] >= 3

    targets_by_tour = []
    for tour in plan["tours"]:
        targets_by_tour.append([targets[visit["id"]] for visit in tour["visits"]])
    return targets_by_tour


def _assert_stated(stated, true):
    assert math.isclose(stated, true, rel_tol=1e-6, abs_tol=1e-9), f"{stated} is stated, and {true} is true"


def checked_makespan(path):
    """Return the makespan of a version 1 plan, and assert that every length in the file is true."""
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    depot = plan["instance"]["depot"]
    radius = plan["instance"]["radius"]
    home = _pose(depot, depot["heading_deg"])

    lengths = []
    for tour, targets in zip(plan["tours"], _visited_targets(plan), strict=True):
        poses = [home]
        for target, visit in zip(targets, tour["visits"], strict=True):
            poses.append(_pose(target, visit["heading_deg"]))
        poses.append(home)
        length = sum(dubins_length(start, goal, radius) for start, goal in pairwise(poses))
        _assert_stated(tour["length"], length)
        lengths.append(length)

    makespan = max(lengths)
    _assert_stated(plan["makespan"], makespan)
    assert (plan["lower_bound"] or 0) <= makespan * (1 + 1e-6)
    return makespan


def _flown(vehicle, path, wind):
    """Return rows (x, y) over the ground, the last heading, and the length through the air.

    Each piece is flown in short straight steps, by the midpoint rule.
    """
    x, y, heading = _pose(vehicle["start"], vehicle["start"]["heading_deg"])
    step_lengths = [0.0]
    step_headings = [heading]
    for letter, amount in path:
        assert amount >= 0
        turn = _SIDES[letter] * math.radians(amount)
        length = amount if letter == "S" else abs(turn) * vehicle["radius"]
        step_count = 1 + int(abs(turn) / _ARC_STEP)
        for step in range(step_count):
            step_lengths.append(length / step_count)
            step_headings.append(heading + turn * (step + 0.5) / step_count)
        heading += turn

    directions = np.column_stack([np.cos(step_headings), np.sin(step_headings)])
    drift = np.divide(wind, vehicle["speed"])
    steps = (directions + drift) * np.array(step_lengths)[:, None]
    track = np.vstack([(x, y), steps]).cumsum(axis=0)
    return track, heading, sum(step_lengths)


def _distances(points, line):
    """Return the distance from each point to the nearest of the line's segments."""
    segments = np.diff(line, axis=0)
    offsets = np.reshape(points, (-1, 1, 2)) - line[:-1]  # [point, segment, axis]
    squared_lengths = np.maximum((segments**2).sum(axis=1), 1e-300)
    shares = (offsets * segments).sum(axis=2) / squared_lengths
    nearest = shares.clip(0, 1)[..., None] * segments
    return np.linalg.norm(offsets - nearest, axis=2).min(axis=1)


def _is_inside(points, ring):
    """Tell for each point whether a ray from it crosses the ring an odd number of times."""
    x, y = points.T[..., None]
    x0, y0 = ring[:-1].T
    x1, y1 = ring[1:].T
    is_level_with_edge = (y0 > y) != (y1 > y)
    is_before_edge = (x - x0) * abs(y1 - y0) < (x1 - x0) * abs(y - y0)
    crossings = (is_level_with_edge & is_before_edge).sum(axis=1)
    return crossings % 2 == 1


def _distance_from_zone(track, zone):
    """Return the track's least distance from the zone's edge, negative if it gets to the wrong side."""
    wants_inside = zone["kind"] == "keep-in"
    if "circle" in zone:
        *centre, radius = zone["circle"]
        if wants_inside:
            return radius - np.linalg.norm(track - centre, axis=1).max()
        return _distances(centre, track)[0] - radius

    ring = np.array([*zone["polygon"], zone["polygon"][0]])
    points_between = np.linspace(track[:-1], track[1:], 8)[1:-1]
    points = np.vstack([track, *points_between])
    signs = np.where(_is_inside(points, ring) == wants_inside, 1, -1)
    from_track = signs * _distances(points, ring)
    from_corners = _distances(ring, track)
    return min(from_track.min(), from_corners.min())


def _time_aloft(tour):
    return tour.get("before", 0) + tour["duration"] + tour.get("after", 0)


def _check_launches(tours, instance):
    flown = [tour for tour in tours if tour["path"]]
    flown.sort(key=lambda tour: tour["launch"])
    for earlier, later in pairwise(flown):
        assert later["launch"] - earlier["launch"] >= instance["launch_interval"] - 1e-6

    for vehicle in instance["fleet"]:
        sorties = [tour for tour in flown if tour["vehicle"] == vehicle["id"]]
        for tour in sorties:
            assert tour["launch"] >= vehicle.get("ready", 0) - 1e-6
            usable = (vehicle["endurance"] or math.inf) * (1 - instance.get("reserve", 0))
            assert _time_aloft(tour) + tour.get("hover_charge", 0) <= usable
        assert len(sorties) <= 1 or vehicle["end"] == vehicle["start"]
        for earlier, later in pairwise(sorties):
            ready = (
                earlier["launch"] + _time_aloft(earlier) + vehicle.get("turnaround", instance["turnaround"])
            )
            assert later["launch"] >= ready - 1e-6


def _check_pass(instance, target, track, slack):
    """Assert that the track follows the target's line, or its level pass, with the run-in and the run-out."""
    if "line" in target:
        lines = [np.array(target["line"]), np.array(target["line"][::-1])]
        courses = [line[1] - line[0] for line in lines]
    elif "bearing_deg" in target or instance.get("level_pass"):
        steps = np.diff(track, axis=0)
        courses = list(steps[np.hypot(*steps.T) > instance["run_in"] / 2])
        if "bearing_deg" in target:
            bearing = math.radians(target["bearing_deg"])
            courses = [np.array([math.sin(bearing), math.cos(bearing)])]
        lines = [np.array([_position(target)])] * len(courses)
    else:
        return

    misses = []
    for line, course in zip(lines, courses, strict=True):
        last_course = line[-1] - line[-2] if len(line) > 1 else course
        entry = line[0] - instance["run_in"] * course / np.hypot(*course)
        exit = line[-1] + instance["run_out"] * last_course / np.hypot(*last_course)
        corners = np.array([entry, *line, exit])
        points = np.linspace(corners[:-1], corners[1:], 5)
        misses.append(_distances(points, track).max())
        if misses[-1] <= target.get("range", 0) + slack:
            return
    raise AssertionError(f"{target} is missed by {min(misses)}")


def covered_share(path, points, spacing):
    """Return the share of these points that lie beside a lane of the plan, within half of the spacing."""
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    is_covered = np.zeros(len(points), bool)
    for target in plan["instance"]["targets"]:
        line = np.array(target.get("line", [])).reshape(-1, 2)
        for start, end in pairwise(line):
            length = math.dist(start, end)
            east, north = (end - start) / length
            along = (points - start) @ (east, north)
            aside = (points - start) @ (-north, east)
            is_covered |= (along >= 0) & (along <= length) & (abs(aside) <= spacing / 2 + 1e-6)
        for bend in line[1:-1]:
            is_covered |= np.hypot(*(points - bend).T) <= spacing / 2
    return is_covered.mean()


def _checked_length(instance, vehicle, path, targets):
    """Return the length of a tour's path, and assert that it keeps its ranges, its end and the zones."""
    track, heading, length = _flown(vehicle, path, _position(instance["wind"]))
    slack = 2e-6 * length + 1e-4 * vehicle["radius"] + 1e-9
    for target in targets:
        miss = _distances(_position(target), track)[0]
        assert miss <= target.get("range", 0) + slack, target
        _check_pass(instance, target, track, slack)

    end = vehicle["end"]
    if end:
        assert math.dist(track[-1], _position(end)) <= slack
        askew = math.remainder(heading - math.radians(end["heading_deg"]), math.tau)
        assert abs(askew) < 1e-4 or vehicle["radius"] == 0

    for zone in instance["zones"]:
        assert _distance_from_zone(track, zone) >= instance["clearance"] - slack, zone
    return length


def checked_duration(path):
    """Return the duration of a plan of version 2 or later.

    It flies each path, and asserts that ranges, passes, ends, zones and launches are kept.
    """
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    instance = plan["instance"]
    tours = plan["tours"]
    vehicles = instance["fleet"]
    if plan["version"] == 4:  # which may leave it out
        instance.setdefault("launch_interval", 0)
    if plan["version"] >= 3:
        _check_launches(tours, instance)
        vehicles_by_id = {vehicle["id"]: vehicle for vehicle in vehicles}
        vehicles = [vehicles_by_id[tour["vehicle"]] for tour in tours]

    finishes = []
    for vehicle, tour, targets in zip(vehicles, tours, _visited_targets(plan), strict=True):
        length = _checked_length(instance, vehicle, tour["path"], targets)
        duration = length / vehicle["speed"]
        _assert_stated(tour["duration"], duration)
        finishes.append(tour.get("launch", 0) + _time_aloft(tour))
    _assert_stated(plan["duration"], max(finishes))
    return max(finishes)

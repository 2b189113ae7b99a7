"""Checks of plan files that import nothing of the product, and use other formulas than it does."""

import json
import math
from itertools import pairwise
from pathlib import Path

import numpy as np

_ARC_STEP = math.radians(0.25)


def _wrapped(angle):
    """From 0 to a circle, where rounding just below a whole circle means none."""
    return (angle + 1e-9) % math.tau - 1e-9


def _starting_left(a, b, d):
    """LSL, LSR and LRL at radius 1, from (0, 0, a) to (d, 0, b), in the form of Shkel and Lumelsky (2001)."""
    sin_a, cos_a, sin_b, cos_b = math.sin(a), math.cos(a), math.sin(b), math.cos(b)
    rise, run = cos_b - cos_a, d + sin_a - sin_b
    span = math.hypot(rise, run)
    course = math.atan2(rise, run) if span > 1e-9 else a
    yield _wrapped(course - a) + span + _wrapped(b - course)
    if 1e-9 < span < 4:
        middle = math.tau - math.acos(1 - span**2 / 8)
        first = _wrapped(course - a + middle / 2)
        yield first + middle + _wrapped(b - a - first + middle)
    squared = d**2 - 2 + 2 * math.cos(a - b) + 2 * d * (sin_a + sin_b)
    if squared > -1e-11:
        straight = math.sqrt(max(squared, 0))
        course = math.atan2(-cos_a - cos_b, d + sin_a + sin_b) - math.atan2(-2, straight)
        yield _wrapped(course - a) + straight + _wrapped(course - b)


def dubins_length(start, goal, radius):
    """Between poses (x, y, radians). The words that start to the right are mirror images."""
    gap, bearing = math.dist(start[:2], goal[:2]), math.atan2(goal[1] - start[1], goal[0] - start[0])
    if radius == 0:
        return gap
    a, b, d = start[2] - bearing, goal[2] - bearing, gap / radius
    return radius * min(*_starting_left(a, b, d), *_starting_left(-a, -b, d))


def _pose(point, heading_deg):
    return point["x"], point["y"], math.radians(heading_deg)


def _visited_targets(plan):
    """Each tour's targets, which between them must be all of the instance's."""
    targets = {target["id"]: target for target in plan["instance"]["targets"]}
    assert sorted(visit["id"] for tour in plan["tours"] for visit in tour["visits"]) == sorted(targets)
    assert len(plan["tours"]) == plan["instance"]["vehicles"] or plan["version"] == 3
    return [[targets[visit["id"]] for visit in tour["visits"]] for tour in plan["tours"]]


def _assert_stated(stated, true):
    assert math.isclose(stated, true, rel_tol=1e-6, abs_tol=1e-9), f"{stated} is stated, and {true} is true"


def checked_makespan(path):
    """Of a version 1 plan. It asserts that every length in the file is true."""
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    depot, radius, lengths = plan["instance"]["depot"], plan["instance"]["radius"], []
    home = _pose(depot, depot["heading_deg"])
    for tour, targets in zip(plan["tours"], _visited_targets(plan), strict=True):
        visits = [
            _pose(target, visit["heading_deg"]) for target, visit in zip(targets, tour["visits"], strict=True)
        ]
        lengths.append(sum(dubins_length(*leg, radius) for leg in pairwise([home, *visits, home])))
        _assert_stated(tour["length"], lengths[-1])
    _assert_stated(plan["makespan"], max(lengths))
    assert (plan["lower_bound"] or 0) <= max(lengths) * (1 + 1e-6)
    return max(lengths)


def _flown(vehicle, path, wind):
    """Rows (x, y) over the ground by the midpoint rule, the last heading, and the length through the air."""
    x, y, heading = _pose(vehicle["start"], vehicle["start"]["heading_deg"])
    lengths, courses = [0.0], [heading]
    for letter, amount in path:
        assert amount >= 0
        turn = {"L": 1, "R": -1, "S": 0}[letter] * math.radians(amount)
        count = 1 + int(abs(turn) / _ARC_STEP)
        lengths += [(amount if letter == "S" else abs(turn) * vehicle["radius"]) / count] * count
        courses += [heading + turn * (step + 0.5) / count for step in range(count)]
        heading += turn
    velocities = np.column_stack([np.cos(courses), np.sin(courses)]) + np.divide(wind, vehicle["speed"])
    steps = velocities * np.array(lengths)[:, None]
    return np.vstack([(x, y), steps]).cumsum(axis=0), heading, sum(lengths)


def _gaps(points, line):
    """From each point to the nearest of the line's segments."""
    starts, steps = line[:-1], np.diff(line, axis=0)
    arms = np.reshape(points, (-1, 1, 2)) - starts
    shares = ((arms * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-300)).clip(0, 1)
    return np.linalg.norm(arms - shares[..., None] * steps, axis=2).min(axis=1)


def _room(track, zone):
    """The track's least distance from the zone's edge, which is negative if it gets to the wrong side."""
    wants_inside = zone["kind"] == "keep-in"
    if "circle" in zone:
        *centre, radius = zone["circle"]
        farthest = np.linalg.norm(track - centre, axis=1).max()
        return radius - farthest if wants_inside else _gaps(centre, track)[0] - radius
    ring = np.array([*zone["polygon"], zone["polygon"][0]])
    points = np.vstack([track, *np.linspace(track[:-1], track[1:], 8)[1:-1]])
    (x, y), (x0, y0), (x1, y1) = points.T[..., None], ring[:-1].T, ring[1:].T
    crossings = ((y0 > y) != (y1 > y)) & ((x - x0) * abs(y1 - y0) < (x1 - x0) * abs(y - y0))
    signs = np.where(crossings.sum(axis=1) % 2 == wants_inside, 1, -1)
    return min((signs * _gaps(points, ring)).min(), _gaps(ring, track).min())


def _check_launches(tours, instance):
    flown = sorted((tour for tour in tours if tour["path"]), key=lambda tour: tour["launch"])
    assert all(b["launch"] - a["launch"] >= instance["launch_interval"] - 1e-6 for a, b in pairwise(flown))
    for vehicle in instance["fleet"]:
        own = [tour for tour in flown if tour["vehicle"] == vehicle["id"]]
        assert all(
            tour["launch"] >= 0 and tour["duration"] <= (vehicle["endurance"] or math.inf) for tour in own
        )
        assert len(own) <= 1 or vehicle["end"] == vehicle["start"]
        for first, second in pairwise(own):
            assert second["launch"] >= first["launch"] + first["duration"] + instance["turnaround"] - 1e-6


def checked_duration(path):
    """Of version 2 or 3. It flies each path, and asserts that ranges, ends, zones and launches are kept."""
    plan = json.loads(Path(path).read_text(encoding="utf-8"))
    instance, durations, flyers = plan["instance"], [], plan["instance"]["fleet"]
    if plan["version"] == 3:
        _check_launches(plan["tours"], instance)
        flyers = [next(one for one in flyers if one["id"] == tour["vehicle"]) for tour in plan["tours"]]
    for vehicle, tour, targets in zip(flyers, plan["tours"], _visited_targets(plan), strict=True):
        track, heading, length = _flown(vehicle, tour["path"], (instance["wind"]["x"], instance["wind"]["y"]))
        slack = 2e-6 * length + 1e-4 * vehicle["radius"] + 1e-9
        for target in targets:
            assert _gaps((target["x"], target["y"]), track)[0] <= target.get("range", 0) + slack, target
        if end := vehicle["end"]:
            assert math.dist(track[-1], (end["x"], end["y"])) <= slack
            askew = math.remainder(heading - math.radians(end["heading_deg"]), math.tau)
            assert abs(askew) < 1e-4 or vehicle["radius"] == 0
        for zone in instance["zones"]:
            assert _room(track, zone) >= instance["clearance"] - slack, zone
        _assert_stated(tour["duration"], length / vehicle["speed"])
        durations.append(tour.get("launch", 0) + length / vehicle["speed"])
    _assert_stated(plan["duration"], max(durations))
    return max(durations)

"""The flight settings in a plan file. Each key is optional."""

import base64
import zlib
from dataclasses import asdict

import numpy as np

from .errors import InputError, checked_distance, finite_number, whole_number
from .flight_settings import DEFAULT_HOVER_DRAIN, FlightSettings, WholeFlights
from .helpers.decoding import member
from .progress import EarlierFlight, Progress
from .target_json import Json, target_from_json, target_json, with_course
from .terrain import MOST_CELLS, Terrain

_HEIGHT_TYPE = np.dtype("<i4")
_STEPS_PER_METRE = 10
_TERRAIN_NUMBERS = ("west", "south", "cell", "climb_rate", "descent_rate", "max_height")


def flight_settings_json(settings: FlightSettings) -> Json:
    """Return a key for each setting that is given."""
    document: Json = {}
    if settings.rally_points:
        document["rally_points"] = [list(point) for point in settings.rally_points]
    if settings.altitude is not None:
        document["altitude"] = settings.altitude
    if settings.ceiling is not None:
        document["ceiling"] = settings.ceiling
    if settings.home_elevation is not None:
        document["home_elevation"] = settings.home_elevation
    if settings.waived:
        document["waived"] = list(settings.waived)
    if settings.photo_distance is not None:
        document["photo_distance"] = settings.photo_distance
    if settings.whole_flights is not None:
        document["whole_flights"] = asdict(settings.whole_flights)
    if settings.terrain is not None:
        document["terrain"] = _terrain_json(settings.terrain)
    if settings.progress is not None:
        document["progress"] = _progress_json(settings.progress)
    return document


def flight_settings_from_json(document: Json) -> Json:
    """Return the arguments of an `Instance` for these keys."""
    settings = {
        "altitude": document.get("altitude"),
        "ceiling": document.get("ceiling"),
        "home_elevation": document.get("home_elevation"),
        "waived": document.get("waived", ()),
        "photo_distance": document.get("photo_distance"),
    }
    if "rally_points" in document:
        settings["rally_points"] = member(document, "rally_points", list, "the instance")
    if "whole_flights" in document:
        settings["whole_flights"] = _whole_flights(member(document, "whole_flights", dict, "the instance"))
    if "terrain" in document:
        settings["terrain"] = _terrain(member(document, "terrain", dict, "the instance"))
    if "progress" in document:
        settings["progress"] = _progress(member(document, "progress", dict, "the instance"))
    return settings


def _whole_flights(document: Json) -> WholeFlights:
    return WholeFlights(
        autopilot=member(document, "autopilot", str, "whole_flights"),
        vtol=document.get("vtol", False),
        hover_drain=document.get("hover_drain", DEFAULT_HOVER_DRAIN),
        separation=document.get("separation"),
        altitude_step=document.get("altitude_step", 0.0),
    )


def _terrain_json(terrain: Terrain) -> Json:
    """Return the terrain. Each height is stored as its difference from the last, which compresses well."""
    steps = np.rint(terrain.heights * _STEPS_PER_METRE).ravel()
    differences = np.diff(steps, prepend=0).astype(_HEIGHT_TYPE)
    document: Json = {key: getattr(terrain, key) for key in _TERRAIN_NUMBERS}
    document["bases"] = [list(base) for base in terrain.bases]
    document["rows"], document["columns"] = terrain.heights.shape
    document["heights"] = base64.b64encode(zlib.compress(differences.tobytes())).decode()
    return document


def _terrain(document: Json) -> Terrain:
    rows = whole_number("the terrain's rows", document.get("rows"), 1, MOST_CELLS)
    columns = whole_number("the terrain's columns", document.get("columns"), 1, MOST_CELLS)
    text = member(document, "heights", str, "the terrain")
    size = rows * columns * _HEIGHT_TYPE.itemsize
    try:
        unpacker = zlib.decompressobj()
        content = unpacker.decompress(base64.b64decode(text), max_length=size + 1)
        is_whole = unpacker.eof and len(content) == size
    except (ValueError, zlib.error):
        is_whole = False
    if not is_whole:
        raise InputError("the terrain's heights are damaged")

    heights = np.frombuffer(content, _HEIGHT_TYPE).cumsum().reshape(rows, columns) / _STEPS_PER_METRE
    numbers: Json = {key: document.get(key) for key in _TERRAIN_NUMBERS}
    return Terrain(heights, bases=_rows(document, "bases", 3, "the terrain"), **numbers)


def _progress_json(progress: Progress) -> Json:
    return {
        "now": progress.now,
        "vehicle_ids": list(progress.vehicle_ids),
        "flights": [_earlier_flight_json(flight) for flight in progress.flights],
        "done": [target_json(target, with_range=True) for target in progress.done],
    }


def _earlier_flight_json(flight: EarlierFlight) -> Json:
    return vars(flight) | {"visited": list(flight.visited), "track": [list(row) for row in flight.track]}


def _progress(document: Json) -> Progress:
    done = []
    for number, point in enumerate(member(document, "done", list, "the progress"), 1):
        is_on_map = isinstance(point, dict) and "lat" in point
        target = target_from_json(point, number, is_on_map, with_range=True)
        done.append(with_course(target, point))
    flights = member(document, "flights", list, "the progress")
    return Progress(
        now=checked_distance("now", document.get("now")),
        vehicle_ids=tuple(map(str, member(document, "vehicle_ids", list, "the progress"))),
        flights=tuple(map(_earlier_flight, flights)),
        done=tuple(done),
    )


def _earlier_flight(document: Json) -> EarlierFlight:
    where = "an earlier flight"
    name = member(document, "name", str, where)
    track = _rows(document, "track", 4, where)
    if not track:
        raise InputError(f"the earlier flight {name[:60]!r} has no track")
    return EarlierFlight(
        name=name,
        vehicle_id=member(document, "vehicle_id", str, where),
        sortie=whole_number(f"the sortie of {where}", document.get("sortie"), 1),
        launch=checked_distance(f"the launch of {where}", document.get("launch")),
        landed=checked_distance(f"the landing of {where}", document.get("landed")),
        is_whole=bool(document.get("is_whole")),
        visited=tuple(map(str, member(document, "visited", list, where))),
        track=track,
    )


def _rows(document: Json, key: str, width: int, where: str) -> tuple[tuple[float, ...], ...]:
    rows = []
    for row in member(document, key, list, where):
        if not isinstance(row, list | tuple) or len(row) != width:
            raise InputError(f"each row in {key} of {where} must have {width} numbers")
        rows.append(tuple(finite_number(f"{key} of {where}", value) for value in row))
    return tuple(rows)

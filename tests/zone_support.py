"""Made-up zones, written as users' files have them."""

import json
from pathlib import Path

import numpy as np
from support import SQUARE_SITES, degrees, geojson, read

# Metres from the depot.
SQUARE = [(400, -100), (600, -100), (600, 100), (400, 100)]
MIDDLE = (0, 500)


def kml_ring(points):
    return "\n".join(f"{lon}, {lat},0" for lon, lat in degrees(*points))


def with_zones(zones, sites=SQUARE_SITES, **settings):
    """Return the instance whose file of zones has this text."""
    Path("zones.txt").write_text(zones)
    return read(sites, zones="zones.txt", **settings)


FENCE = {
    "polygons": [{"inclusion": False, "polygon": degrees(*SQUARE, order=-1)}],
    "circles": [{"inclusion": True, "circle": {"center": degrees(MIDDLE, order=-1)[0], "radius": 2000}}],
}


def polygon(corners, **properties):
    return "Polygon", [degrees(*corners)], properties


def circle(centre, **properties):
    return "Point", degrees(centre)[0], properties


def blocks(instance, *points):
    """Tell for each point whether any zone forbids it."""
    points = np.array(points, float)
    distances = [zone.room(points) for zone in instance.zones]
    return (np.min(distances, axis=0) < 0).tolist()


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ring(centre, radii):
    """Return a corner for each radius, at even angles around the centre."""
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return centre + directions * np.array(radii)[:, None]


def placemark(*shapes):
    return f"<kml><Placemark><MultiGeometry>{''.join(shapes)}</MultiGeometry></Placemark></kml>"


def kml_shape(tag, corners):
    closed = [*corners, corners[0]]
    return f"<{tag}><coordinates>{kml_ring(closed)}</coordinates></{tag}>"


def kml_polygon(corners):
    return f"<Polygon><outerBoundaryIs>{kml_shape('Ring', corners)}</outerBoundaryIs></Polygon>"


def walls(corners):
    """Return an upright polygon on each edge."""
    shapes = []
    for index, corner in enumerate(corners):
        previous = corners[index - 1]
        shapes.append(kml_polygon([previous, corner, corner, previous]))
    return shapes


def ed269(shape, restriction="PROHIBITED", **heights):
    return {
        "type": "COMMON",
        "restriction": restriction,
        "geometry": [{"horizontalProjection": shape, **heights}],
    }


def openair(point):
    lon, lat = degrees(point)[0]
    lat_minutes = lat % 1 * 60
    lon_minutes = lon % 1 * 60
    return f"{int(lat)}:{lat_minutes:.6f} N {int(lon):03}:{lon_minutes:.6f}E"


AS_JSON = {"type": "Polygon", "coordinates": [degrees(*SQUARE)]}
AS_OPENAIR = "".join(f"DP {openair(corner)} * a remark\n" for corner in SQUARE)


SQUARES = {
    "bare ring": placemark(kml_shape("LinearRing", SQUARE)),
    "closed KML line": placemark(kml_shape("LineString", SQUARE)),
    "walls and a roof": placemark(*walls(SQUARE), kml_polygon(SQUARE)),
    "walls alone": placemark(*walls(SQUARE)),
    "a ribbon": placemark(kml_polygon([*SQUARE, SQUARE[0], *SQUARE[::-1]])),
    "closed line": geojson(("LineString", degrees(*SQUARE, SQUARE[0]), {})),
    "twice around": geojson(polygon(SQUARE * 2)),
    "text": geojson(("Polygon", [[list(map(str, pair)) for pair in degrees(*SQUARE)]], {"kind": "school"})),
    "ED-269": json.dumps({"UASZoneList": [ed269(AS_JSON), ed269(AS_JSON | {"x": 1}, "NO_RESTRICTION")]}),
    "ED-269 as a list": json.dumps([ed269(AS_JSON)]),
    "OpenAir": f"* Made up\nAC R\nAN Hill\nAL GND\n{AS_OPENAIR}",
    "corners": "#saved\n" + "\n".join(f"{lat} {lon}" for lon, lat in degrees(*SQUARE)),
}


def floored(lower, reference, unit):
    """Return the square with this floor, by format."""
    heights = {"lowerLimit": lower, "lowerVerticalReference": reference, "uomDimensions": unit}
    layer = {"lower": lower, "lowerReference": reference, "uom": unit}
    return {
        "ED-269": json.dumps([ed269(AS_JSON, **heights)]),
        "ED-318": json.dumps(AS_JSON | {"layer": layer}),
        "GeoJSON": geojson(polygon(SQUARE, **heights)),
        "OpenAir": f"AC R\nAL {lower}{unit} {reference}\n{AS_OPENAIR}",
    }

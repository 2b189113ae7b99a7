"""Made-up zones, written as users' files have them."""

import json
from pathlib import Path

import numpy as np
from support import SQUARE_SITES, degrees, geojson, read

SQUARE, MIDDLE = [(400, -100), (600, -100), (600, 100), (400, 100)], (0, 500)


def kml_ring(points):
    return "\n".join(f"{lon}, {lat},0" for lon, lat in degrees(*points))


def with_zones(zones, sites=SQUARE_SITES, **settings):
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
    return (np.min([zone.room(np.array(points, float)) for zone in instance.zones], axis=0) < 0).tolist()


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ring(centre, radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(radii)[:, None]


def placemark(*shapes):
    return f"<kml><Placemark><MultiGeometry>{''.join(shapes)}</MultiGeometry></Placemark></kml>"


def kml_shape(tag, corners):
    shape = f"<{tag}><coordinates>{kml_ring([*corners, corners[0]])}</coordinates></{tag}>"
    return f"<Polygon><outerBoundaryIs>{shape}</outerBoundaryIs></Polygon>" if tag == "Ring" else shape


def walls(corners):
    return [kml_shape("Ring", [corners[at - 1], one, one, corners[at - 1]]) for at, one in enumerate(corners)]


def ed269(shape, restriction="PROHIBITED", **heights):
    return {
        "type": "COMMON",
        "restriction": restriction,
        "geometry": [{"horizontalProjection": shape, **heights}],
    }


def openair(point):
    lon, lat = degrees(point)[0]
    return f"{int(lat)}:{lat % 1 * 60:.6f} N {int(lon):03}:{lon % 1 * 60:.6f}E"


AS_JSON = {"type": "Polygon", "coordinates": [degrees(*SQUARE)]}


AS_OPENAIR = "".join(f"DP {openair(corner)} * a remark\n" for corner in SQUARE)


SQUARES = {
    "bare ring": placemark(kml_shape("LinearRing", SQUARE)),
    "closed KML line": placemark(kml_shape("LineString", SQUARE)),
    "walls and a roof": placemark(*walls(SQUARE), kml_shape("Ring", SQUARE)),
    "walls alone": placemark(*walls(SQUARE)),
    "a ribbon": placemark(kml_shape("Ring", [*SQUARE, SQUARE[0], *SQUARE[::-1]])),
    "closed line": geojson(("LineString", degrees(*SQUARE, SQUARE[0]), {})),
    "twice around": geojson(polygon(SQUARE * 2)),
    "text": geojson(("Polygon", [[list(map(str, pair)) for pair in degrees(*SQUARE)]], {"kind": "school"})),
    "ED-269": json.dumps({"UASZoneList": [ed269(AS_JSON), ed269(AS_JSON | {"x": 1}, "NO_RESTRICTION")]}),
    "ED-269 as a list": json.dumps([ed269(AS_JSON)]),
    "OpenAir": f"* Made up\nAC R\nAN Hill\nAL GND\n{AS_OPENAIR}",
    "corners": "#saved\n" + "\n".join(f"{lat} {lon}" for lon, lat in degrees(*SQUARE)),
}


def floored(lower, reference, unit):
    heights = {"lowerLimit": lower, "lowerVerticalReference": reference, "uomDimensions": unit}
    layer = {"lower": lower, "lowerReference": reference, "uom": unit}
    return [
        json.dumps([ed269(AS_JSON, **heights)]),
        json.dumps(AS_JSON | {"layer": layer}),
        geojson(polygon(SQUARE, **heights)),
        f"AC R\nAL {lower}{unit} {reference}\n{AS_OPENAIR}",
    ]

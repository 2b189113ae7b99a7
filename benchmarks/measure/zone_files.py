"""The time and memory that a national file of zones adds to reading the sites. Linux only."""

import json
import logging
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from dubins_mtsp.core import InputError
from dubins_mtsp.planner import read_instance

from .common import SPAWN, Row, peak_megabytes, show

_SITES = 47 + np.random.default_rng(0).uniform(0, 0.03, (20, 2))
_CORNERS = 24


def _rings(count: int) -> np.ndarray:
    """Return [zone, corner, longitude and latitude], up to 1,000 km away. The first is beside the sites."""
    centres = 47 + np.random.default_rng(0).uniform(-9, 9, (count, 1, 2))
    centres[0] = 46.99
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    circle = 0.005 * np.column_stack([np.cos(angles), np.sin(angles)])
    return (centres + circle).round(6)


def _geojson(rings: np.ndarray) -> str:
    features = []
    for ring in rings.tolist():
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": "Zone"}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


def _kml(rings: np.ndarray) -> str:
    placemarks = []
    for ring in rings.tolist():
        corners = " ".join(f"{lon},{lat}" for lon, lat in ring)
        placemarks.append(
            f"<Placemark><LinearRing><coordinates>{corners}</coordinates></LinearRing></Placemark>"
        )
    return "<kml>" + "".join(placemarks) + "</kml>"


def _openair(rings: np.ndarray) -> str:
    lines = []
    for ring in rings.tolist():
        lines.append("AC R\n")
        for lon, lat in ring:
            lines.append(f"DP {_with_minutes(lat)} N {_with_minutes(lon)} E\n")
    return "".join(lines)


def _with_minutes(degrees: float) -> str:
    minutes = min(degrees % 1 * 60, 59.999)
    return f"{int(degrees)}:{minutes:.3f}"


def _measure(path: Path) -> Row:
    logging.disable(logging.WARNING)
    read_instance(_SITES, geographic=True, radius=50)  # loads the libraries
    peak_before = peak_megabytes()

    began = time.perf_counter()
    try:
        instance = read_instance(_SITES, geographic=True, radius=50, zones=path)
        result = f"{len(instance.zones)} zones"
    except InputError as error:
        result = str(error).removeprefix(f"{path}: ")
    seconds = time.perf_counter() - began

    return {
        "measurement": path.name,
        "file MB": f"{path.stat().st_size / 2**20:.1f}",
        "seconds": f"{seconds:.2f}",
        "added MB": f"{peak_megabytes() - peak_before:.0f}",
        "result": result,
    }


def main() -> None:
    writers = {"geojson": _geojson, "kml": _kml, "openair": _openair}
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, SPAWN, max_tasks_per_child=1) as pool,
    ):
        for suffix, writer in writers.items():
            for count in (5000, 25_000, 50_000):
                path = Path(folder, f"{count}.{suffix}")
                path.write_text(writer(_rings(count)))
                rows.append(pool.submit(_measure, path).result())
    show(f"zones of {_CORNERS} corners", rows)


if __name__ == "__main__":
    main()

"""The time and memory that a national file of zones adds to reading the sites. Linux only."""

import json
import logging
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from dubins_mtsp.core import InputError
from dubins_mtsp.planner import read_instance

from .common import peak_megabytes, show

_SITES = 47 + np.random.default_rng(0).uniform(0, 0.03, (20, 2))
_CORNERS = 24


def _rings(count: int) -> np.ndarray:
    """[zone, corner, longitude and latitude], up to 1,000 km away. The first is beside the sites."""
    centres = 47 + np.random.default_rng(0).uniform(-9, 9, (count, 1, 2))
    centres[0] = 46.99
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    return (centres + 0.005 * np.column_stack([np.cos(angles), np.sin(angles)])).round(6)


def _geojson(rings: np.ndarray) -> str:
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings.tolist()]
    features = [{"type": "Feature", "properties": {"name": "Zone"}, "geometry": shape} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _kml(rings: np.ndarray) -> str:
    form = "<Placemark><LinearRing><coordinates>{}</coordinates></LinearRing></Placemark>"
    return (
        f"<kml>{''.join(form.format(' '.join(f'{x},{y}' for x, y in ring)) for ring in rings.tolist())}</kml>"
    )


def _openair(rings: np.ndarray) -> str:
    def angle(degrees: float) -> str:
        return f"{int(degrees)}:{min(degrees % 1 * 60, 59.999):.3f}"

    return "".join(
        "AC R\n" + "".join(f"DP {angle(y)} N {angle(x)} E\n" for x, y in ring) for ring in rings.tolist()
    )


def _measure(path: Path) -> dict[str, str]:
    logging.disable(logging.WARNING)
    read_instance(_SITES, geographic=True, radius=50)
    began, peak = time.perf_counter(), peak_megabytes()
    try:
        result = f"{len(read_instance(_SITES, geographic=True, radius=50, zones=path).zones)} zones"
    except InputError as error:
        result = str(error).removeprefix(f"{path}: ")
    added = {"seconds": f"{time.perf_counter() - began:.2f}", "added MB": f"{peak_megabytes() - peak:.0f}"}
    return {
        "measurement": path.name,
        "file MB": f"{path.stat().st_size / 2**20:.1f}",
        **added,
        "result": result,
    }


def main() -> None:
    rows, fresh = [], multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool,
    ):
        for suffix, writer in (("geojson", _geojson), ("kml", _kml), ("openair", _openair)):
            for count in (5000, 25_000, 50_000):
                path = Path(folder, f"{count}.{suffix}")
                path.write_text(writer(_rings(count)))
                rows.append(pool.submit(_measure, path).result())
    show(f"zones of {_CORNERS} corners", rows)


if __name__ == "__main__":
    main()

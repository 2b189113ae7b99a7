"""The ground from GeoTIFF and SRTM files, through rasterio. Only the window around a job is read."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.terrain import MOST_CELLS, OUTSIDE, VOID
from .units import FOOT, LENGTHS, size_of

try:
    import rasterio
    from rasterio import warp
except ImportError:
    raise InputError("--terrain needs rasterio: install it with pip install 'rasterio>=1.4,<2'") from None

MOST_SOURCE_CELLS = 400_000_000  # in the window of one file
LONGEST_SIDE = 120_000  # metres
_SUFFIXES = (".tif", ".tiff", ".hgt")
_DRIVERS = ["GTiff", "SRTMHGT"]  # others, such as VRT, may point at other files or at the network
_MEGABYTES = 48  # for GDAL's cache, and for its warping
_FINEST_CELL = 2.0  # metres
_CELLS_PER_SOURCE_CELL = 10  # along a side
_SPOT = 0.01  # metres, the side of a cell that stands for a point
_LOWEST_GROUND = -500  # metres; files mark voids with values beyond these two
_HIGHEST_IN_FEET = 30_000
_HIGHEST_GROUND = 8900


class Window(NamedTuple):
    """A rectangle on the plane around a place."""

    lat: float
    lon: float
    west: float
    south: float
    east: float
    north: float

    @property
    def crs(self) -> Any:
        """The plane's coordinate system."""
        return rasterio.CRS.from_dict(proj="aeqd", lat_0=self.lat, lon_0=self.lon, datum="WGS84")

    @property
    def longest_side(self) -> float:
        """In metres."""
        return max(self.east - self.west, self.north - self.south)


class ElevationModel(NamedTuple):
    """What the files say of a window."""

    heights: np.ndarray  # as in `Terrain`
    cell: float
    spot_heights: list[float]  # NaN where there is none
    may_be_feet: bool  # whether a file's x and y are in feet, and it does not say what its heights are


def terrain_files(paths: Sequence[str | Path]) -> list[Path]:
    """Return the files, with those of a folder in its place."""
    files = []
    for path in map(Path, paths):
        if path.is_dir():
            tiles = sorted(tile for tile in path.iterdir() if tile.suffix.lower() in _SUFFIXES)
            if not tiles:
                raise InputError(f"{path}: the folder has no .tif or .hgt files")
            files += tiles
        elif path.is_file():
            files.append(path)
        else:
            raise InputError(f"{path}: there is no such file")
    return files


def read_elevations(
    files: Sequence[Path], window: Window, spots: Sequence[tuple[float, float]]
) -> ElevationModel:
    """Return the highest ground in each cell of the window, and the ground at each of the spots.

    A file's values may be read as level steps or as points on slopes. Both readings are kept until the end.
    """
    if window.longest_side > LONGEST_SIDE:
        raise InputError(
            f"the terrain is needed over {window.longest_side / 1000:,.0f} km, "
            f"and the limit is {LONGEST_SIDE // 1000} km: plan the sites in parts"
        )
    source_cells = {}
    for path in files:
        with _opened(path) as file:
            source_cells[path] = _source_cell(file, window)
    cell = max(window.longest_side / (MOST_CELLS - 1), min(source_cells.values()) / _CELLS_PER_SOURCE_CELL)
    grid = _Grid(window, max(cell, _FINEST_CELL))

    readings = np.full((2, *grid.shape), np.nan)
    spot_readings = np.full((2, len(spots)), np.nan)
    is_covered = np.zeros(grid.shape, bool)
    may_be_feet = False
    for path in files:
        with _opened(path) as file:
            covered = grid.covered_by(file)
            if not covered.any():
                continue
            is_covered |= covered
            readings = np.fmax(readings, _highest_in_cells(file, grid, source_cells[path]))
            at_spots = [_readings_at(file, window, spot) for spot in spots]
            spot_readings = np.fmin(spot_readings, np.transpose(at_spots))
            may_be_feet |= _may_be_feet(file)

    shifts = _shifts(spot_readings)
    heights = (readings - shifts[:, None, None]).max(axis=0)
    spot_heights = (spot_readings - shifts[:, None]).min(axis=0)
    if np.isnan(heights).all():
        raise InputError(
            f"the terrain has no heights around the sites, near {window.lat:.4f}, {window.lon:.4f}"
        )
    in_decimetres = np.ceil(np.round(10 * heights, 3)) / 10
    unknown = np.where(is_covered, VOID, OUTSIDE)
    heights = np.where(np.isnan(heights), unknown, in_decimetres)
    return ElevationModel(heights[::-1], grid.cell, spot_heights.tolist(), may_be_feet)


def _shifts(spot_readings: np.ndarray) -> np.ndarray:
    """Return how far to lower each reading, so that they agree at the spots in the mean.

    Missions count from their home, so a reading that is higher there makes no hill higher above it.
    """
    is_known = ~np.isnan(spot_readings).any(axis=0)
    if not is_known.any():
        return np.zeros(2)
    means = spot_readings[:, is_known].mean(axis=1)
    return means - means.min()


class _Grid:
    """Square cells on a window's plane, with rows from the north as rasterio has them."""

    def __init__(self, window: Window, cell: float) -> None:
        self.cell = cell
        self.crs = window.crs
        rows = math.ceil((window.north - window.south) / cell)
        self.shape = rows, math.ceil((window.east - window.west) / cell)
        self.transform = rasterio.Affine(cell, 0, window.west, 0, -cell, window.south + rows * cell)

    def resampled(self, source: Any, resampling: Any, **source_settings: Any) -> np.ndarray:
        """Return the source's values in these cells, with NaN where it has none."""
        values = np.full(self.shape, np.nan, np.float32)
        warp.reproject(
            source,
            values,
            dst_transform=self.transform,
            dst_crs=self.crs,
            dst_nodata=np.nan,
            resampling=resampling,
            warp_mem_limit=_MEGABYTES,
            **source_settings,
        )
        return values.astype(float)

    def covered_by(self, file: Any) -> np.ndarray:
        """Tell for each cell whether it is within the file."""
        side = 64
        stretched = _matrix_of(file) * (file.width / side, file.height / side, 1)
        transform = rasterio.Affine(*stretched[:2].ravel())
        ones = np.ones((side, side), np.float32)
        return self.resampled(ones, warp.Resampling.nearest, src_transform=transform, src_crs=file.crs) == 1


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Yield the file, if it holds heights at known places. A fault in reading it becomes one line."""
    settings = rasterio.Env(GDAL_CACHEMAX=_MEGABYTES * 2**20, PROJ_NETWORK="OFF")
    with located(path), settings, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.DatasetReader(path.resolve(), driver=_DRIVERS) as file:
                if file.crs is None or file.transform.is_identity:
                    raise InputError("the file has no coordinate system: assign it one in a GIS program")
                if file.count > 2:
                    raise InputError(f"the file has {file.count} bands, so it is a picture and not heights")
                yield file
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError):
            raise InputError(
                "this cannot be read as a GeoTIFF, or as an SRTM tile with a name such as N47E008.hgt"
            ) from None


def _matrix_of(file: Any) -> np.ndarray:
    """Return the matrix that takes a file's (column, row, 1) to its (x, y, 1)."""
    return np.reshape(tuple(file.transform), (3, 3))


def _source_cell(file: Any, window: Window) -> float:
    """Return about how many metres a cell of the file has, unless too many of them lie in the window."""
    corner_x = [window.west, window.east, window.east, window.west]
    corner_y = [window.south, window.south, window.north, window.north]
    x, y = np.array(warp.transform(window.crs, file.crs, corner_x, corner_y))
    if file.crs.is_geographic:
        x = np.unwrap(x, period=360)
    if not np.isfinite([x, y]).all():
        return math.inf
    columns, rows, _ = np.linalg.solve(_matrix_of(file), [x, y, np.ones(len(x))])

    count = np.ptp(np.clip(columns, 0, file.width)) * np.ptp(np.clip(rows, 0, file.height))
    if count > MOST_SOURCE_CELLS:
        raise InputError(
            f"{count / 1e6:,.0f} million of its cells lie around the sites, and the limit is "
            f"{MOST_SOURCE_CELLS // 10**6} million: resample it to larger cells, keeping the maximum"
        )
    area = (window.east - window.west) * (window.north - window.south)
    return math.sqrt(area / (np.ptp(columns) * np.ptp(rows)))


def _highest_in_cells(file: Any, grid: _Grid, source_cell: float) -> np.ndarray:
    """Return the highest ground in each cell, as [reading, row, column]."""
    steps = _in_metres(file, grid.resampled(rasterio.band(file, 1), warp.Resampling.max))
    if (steps > _HIGHEST_GROUND).any():
        raise InputError(
            f"its heights reach {np.nanmax(steps):,.0f}, so they look like feet: convert them to metres"
        )
    if grid.cell >= source_cell:
        return np.array([steps, steps])
    return _with_slopes(file, grid, steps)


def _readings_at(file: Any, window: Window, spot: tuple[float, float]) -> np.ndarray:
    """Return the ground at a point by each reading."""
    x, y = spot
    grid = _Grid(window._replace(west=x, south=y, east=x + _SPOT / 2, north=y + _SPOT / 2), _SPOT)
    step = _in_metres(file, grid.resampled(rasterio.band(file, 1), warp.Resampling.nearest))
    return _with_slopes(file, grid, step).ravel()


def _with_slopes(file: Any, grid: _Grid, steps: np.ndarray) -> np.ndarray:
    """Return the steps and the slopes. Beside a void, where there is no slope, the step serves for both."""
    slopes = _in_metres(file, grid.resampled(rasterio.band(file, 1), warp.Resampling.bilinear))
    return np.array([steps, np.where(np.isnan(slopes), steps, slopes)])


def _in_metres(file: Any, values: np.ndarray) -> np.ndarray:
    heights = values * file.scales[0] + file.offsets[0]
    heights *= _stated_unit(file) or 1.0
    heights[(heights < _LOWEST_GROUND) | (heights > _HIGHEST_IN_FEET)] = np.nan
    return heights


def _stated_unit(file: Any) -> float | None:
    """Return the metres in the unit of the file's heights, if it names one."""
    unit = file.units[0] or ""
    if "foot" in unit.casefold():  # such as the US survey foot
        return FOOT
    return size_of(unit, LENGTHS)


def _may_be_feet(file: Any) -> bool:
    is_in_feet = file.crs.is_projected and math.isclose(file.crs.linear_units_factor[1], FOOT, rel_tol=1e-3)
    return is_in_feet and _stated_unit(file) is None

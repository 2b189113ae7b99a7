"""The parts of an instance, while they are gathered from a source and from the user's settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.fleet import NO_OVERHEAD, Base, Overhead, Vehicle, bases_of
from ...core.flight_settings import FlightSettings
from ...core.instance import CONTINUOUS, DEFAULT_VEHICLES, Headings, Instance
from ...core.sites import Sites
from ...core.survey import Survey
from ...core.zones import Zone
from .drawn_areas import DrawnArea
from .outlines import ZoneFile

NO_WIND = (0.0, 0.0)


@dataclass(frozen=True)
class VehicleSettings:
    """The arguments of `Instance` that describe its vehicles."""

    vehicles: int = DEFAULT_VEHICLES
    radius: float = 0.0
    speed: float | None = None
    depot_heading_deg: float = 0.0
    returns: bool = True
    endurance: float | None = None
    fleet: Sequence[Vehicle] = ()
    fewest_vehicles: bool = False
    overhead: Overhead = NO_OVERHEAD

    @property
    def is_timed(self) -> bool:
        """Whether speeds are given."""
        return bool(self.speed or self.fleet)


@dataclass
class InstanceParts:
    """The arguments of an `Instance`, and what else is known of its source.

    Attributes:
        crs: The coordinate system that the user or the file names.
        has_radius: Whether the source brings a turning radius.
        has_known_units: Whether the source leaves no doubt that its x and y are plain numbers.
        fence: A mission's fence, which is still to be made into zones.
        has_run_in: Whether the source brings a run-in and a run-out.
        drawn_areas: A mission's surveys, which are still to be made into lanes.
        region_corners: Rows (x, y) around all that is still to be made into lanes.
    """

    name: str
    sites: Sites
    vehicle_settings: VehicleSettings
    flight_settings: FlightSettings
    headings: Headings = CONTINUOUS
    wind: tuple[float, float] = NO_WIND
    zones: Sequence[Zone] = ()
    clearance: float = 0.0
    turnaround: float | None = None
    launch_interval: float | None = None
    reserve: float = 0.0
    survey: Survey = field(default_factory=Survey)

    crs: str | None = None
    has_radius: bool = False
    has_known_units: bool = False
    fence: ZoneFile | None = None
    has_run_in: bool = False
    drawn_areas: Sequence[DrawnArea] = ()
    region_corners: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def bases(self) -> list[Base]:
        """The vehicles' distinct starts and ends."""
        settings = self.vehicle_settings
        if not settings.fleet:
            depot = self.sites[0]
            return [Base(depot.x, depot.y, settings.depot_heading_deg, depot.id, depot.name)]
        return bases_of(settings.fleet)

    def build(self) -> Instance:
        """Return the instance."""
        return Instance(
            name=self.name,
            headings=self.headings,
            wind=self.wind,
            zones=self.zones,
            clearance=self.clearance,
            turnaround=self.turnaround,
            launch_interval=self.launch_interval,
            reserve=self.reserve,
            **vars(self.sites),
            **vars(self.survey),
            **vars(self.vehicle_settings),
            **vars(self.flight_settings),
        )

    def check_plan_rules(self) -> None:
        """Raise if the wind, zones or turnaround that a plan file brought rule out the latest change.

        Only an instance can tell. It is asked at once, so that the message names the file at fault.
        """
        if any(self.wind) or self.zones or self.turnaround is not None:
            self.build()


def parts_of(instance: Instance) -> InstanceParts:
    """Return the parts of a plan's instance or a bundled one. Its numbers of sorties are left behind."""
    vehicle_settings = VehicleSettings(
        vehicles=instance.vehicles,
        radius=instance.radius,
        speed=instance.speed,
        depot_heading_deg=instance.depot_heading_deg,
        returns=instance.returns,
        endurance=instance.endurance,
        fleet=instance.fleet,
        fewest_vehicles=instance.fewest_vehicles,
        overhead=instance.overhead,
    )
    return InstanceParts(
        name=instance.name,
        sites=instance.sites,
        vehicle_settings=vehicle_settings,
        flight_settings=instance.flight_settings,
        headings=instance.headings,
        wind=instance.wind,
        zones=instance.zones,
        clearance=instance.clearance,
        turnaround=instance.turnaround,
        launch_interval=instance.launch_interval,
        reserve=instance.reserve,
        survey=instance.survey,
        has_run_in=instance.needs.passes,
        has_radius=True,
        has_known_units=True,
    )

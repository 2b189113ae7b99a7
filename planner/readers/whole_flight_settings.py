"""An instance's settings for whole flights, from a plan's and from the user's."""

from dataclasses import dataclass, replace

from ...core.errors import InputError, finite_number, one_of
from ...core.flight_settings import WholeFlights
from ..missions.autopilots import AUTOPILOTS, PX4
from .parts import InstanceParts
from .vehicles import flag_of


@dataclass(frozen=True)
class WholeFlightFlags:
    """The arguments of `read_instance` with the same names."""

    complete: bool
    autopilot: str | None
    vtol: bool
    hover_drain: float | None
    separation: float | None
    altitude_step: float | None
    reserve: float | None


def set_whole_flights(parts: InstanceParts, flags: WholeFlightFlags) -> None:
    """Apply the flags to the source's settings."""
    given = {key: value for key, value in vars(flags).items() if value is not None and value is not False}
    settings = parts.flight_settings.whole_flights
    if settings is None and not flags.complete:
        for key in given:
            raise InputError(f"{flag_of(key)} is for whole flights: give --complete")
        return

    changes = {key: value for key, value in given.items() if key not in ("complete", "reserve")}
    settings = replace(settings or WholeFlights(PX4), **changes)
    one_of("the autopilot", settings.autopilot, AUTOPILOTS)
    parts.flight_settings = replace(parts.flight_settings, whole_flights=settings)

    fleet = parts.vehicle_settings.fleet
    has_vtol = any(vehicle.vtol for vehicle in fleet) if fleet else settings.vtol
    if flags.hover_drain is not None and not has_vtol:
        raise InputError("--hover-drain is for aircraft that hover: give --vtol")
    if flags.reserve is not None:
        parts.reserve = _reserve_share(parts, flags.reserve)


def _reserve_share(parts: InstanceParts, per_cent: float) -> float:
    if not 0 <= finite_number("the reserve", per_cent) < 100:
        raise InputError(f"the reserve must be from 0 to below 100 per cent, not {per_cent:g}")
    if 0 < per_cent < 1:
        raise InputError(f"the reserve is in per cent: for a share of {per_cent:g}, give {100 * per_cent:g}")
    settings = parts.vehicle_settings
    if not settings.endurance and not any(vehicle.endurance for vehicle in settings.fleet):
        raise InputError("--reserve is a share of the endurance: give --endurance")
    return per_cent / 100

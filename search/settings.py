"""What a chain must know of its problem, decided once: the objective's modes, and the size of its slices."""

from dataclasses import dataclass
from enum import Enum, auto

from ..core.engine.costs import Costs
from ..core.engine.flight_models import length_of_passes
from ..core.engine.inserting import longest_round_trip
from ..core.engine.tours import empty_tours
from .objective import LARGE, TIE

# A slice is the steps between two looks at the clock, and takes a millisecond or two.
MOST_STEPS_PER_SLICE = 150
LEAST_FIRST_SLICE = 2  # steps
_FIRST_SLOW_SLICE = 8  # steps, while most blocks are still to be filled
_COSTS_PER_SLICE = 20_000

_FEW_TARGETS = 8  # per vehicle


class Mode(Enum):
    """How a cooling weighs the makespan against the total length.

    Attributes:
        USUAL: The total length guides the search.
        SPARE_VEHICLES: As usual, unless one far target sets the makespan. Sending out a spare vehicle then
            adds so much total length that only an overriding charge is worth it.
        FIRM: The makespan counts far more than the total length.
        AMBITIOUS: Little but the makespan counts, and the aim is below the best one so far.
        STRICT: A longer makespan is all but forbidden, and tours have no prices. This is for a last polish.
    """

    USUAL = auto()
    SPARE_VEHICLES = auto()
    FIRM = auto()
    AMBITIOUS = auto()
    STRICT = auto()


_USUAL_MODES = (Mode.USUAL, Mode.SPARE_VEHICLES)
# With few targets each, the best plan may need a long flight by a slow or far vehicle to gain a little.
# So two coolings in three care for little but the makespan.
_MODES_FOR_FEW_TARGETS = (
    Mode.FIRM,
    Mode.AMBITIOUS,
    Mode.USUAL,
    Mode.FIRM,
    Mode.AMBITIOUS,
    Mode.SPARE_VEHICLES,
)


@dataclass(frozen=True)
class ChainSettings:
    """How a chain anneals.

    Attributes:
        floor: The longest round trip to a target, below which no tour is charged for imbalance.
        modes: The objective's modes, which a chain's starts take in turn.
        has_prices: Each tour pays a price that grows with its length, in place of the usual charges.
        first_slice: The steps in a slice, until the pace is measured.
        has_slow_legs: A step's time varies widely, so the slices are fitted to the clock.
        fixed_total: The part of the total length that lanes take, which no move can change.
    """

    floor: float
    modes: tuple[Mode, ...]
    has_prices: bool
    first_slice: int
    has_slow_legs: bool
    fixed_total: float = 0.0


def settings_for(costs: Costs) -> ChainSettings:
    """Return the settings for a chain whose legs are those of `costs`."""
    has_slow_legs = costs.is_modelled
    most_steps = _FIRST_SLOW_SLICE if has_slow_legs else MOST_STEPS_PER_SLICE
    affordable_steps = _COSTS_PER_SLICE // (costs.headings * costs.width)

    # A vehicle that is far away or slow adds to the total length, and only a price gets it its share.
    fleet_needs_prices = has_unlike_vehicles(costs) and not _has_few_targets(costs)
    round_trip = longest_round_trip(costs, empty_tours(costs))
    return ChainSettings(
        floor=max(round_trip, TIE),
        modes=modes_for(costs, has_slow_legs=has_slow_legs),
        has_prices=costs.targets >= LARGE or fleet_needs_prices,
        first_slice=max(LEAST_FIRST_SLICE, min(most_steps, affordable_steps)),
        has_slow_legs=has_slow_legs,
        fixed_total=length_of_passes(costs.models),
    )


def modes_for(costs: Costs, *, has_slow_legs: bool) -> tuple[Mode, ...]:
    """Return the modes that a chain's starts take in turn."""
    is_beyond_plain = has_slow_legs or has_launch_times(costs)
    if is_beyond_plain and _has_few_targets(costs):
        return _MODES_FOR_FEW_TARGETS
    return _USUAL_MODES


def has_unlike_vehicles(costs: Costs) -> bool:
    """Tell whether some vehicle could not fly the tour of another in its place."""
    return bool(costs.roles.any())


def has_launch_times(costs: Costs) -> bool:
    """Tell whether tours are launched by a schedule."""
    return len(costs.launches.finishes) > 0


def vehicle_count(costs: Costs) -> int:
    """Return the number of vehicles, which is below that of the tours if some fly several sorties."""
    if has_launch_times(costs):
        return len(costs.launches.finishes)
    return len(costs.roles)


def _has_few_targets(costs: Costs) -> bool:
    return costs.targets <= _FEW_TARGETS * vehicle_count(costs)

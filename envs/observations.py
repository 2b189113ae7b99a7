"""How an environment shows its instances."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from ..core.demands import VEHICLE_DEMANDS, Demand
from ..core.engine.batches import InstanceBatch
from ..core.engine.flight_models import typical_speed
from ..core.engine.passes import fixed_courses
from ..core.errors import InputError, Refusal
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.zones import edge_rows

Observation = dict[str, np.ndarray]
# Finite, as Gymnasium's checker asks, and beyond any length that an Instance allows.
LIMIT = 1e18


def observe_instances(instances: InstanceBatch) -> Observation:
    """Return the instances as new arrays, with one leading row each."""
    observation = {}
    if not instances.is_plain:
        observation = _stacked_conditions(instances)
    observation["points"] = instances.points.copy()
    observation["radius"] = instances.radii[:, None].copy()
    observation["depot_heading"] = instances.depot_headings[:, None].copy()
    return observation


def _stacked_conditions(instances: InstanceBatch) -> Observation:
    conditions = [_observe_conditions(instance) for instance in instances]
    shapes = set()
    for seen in conditions:
        shapes.add(tuple(values.shape for values in seen.values()))
    if len(shapes) != 1:
        raise InputError(
            "the instances of one batch need equally many edges of zones, and are all plain or none"
        )
    return {key: np.stack([seen[key] for seen in conditions]) for key in conditions[0]}


def instance_spaces(instance: Instance) -> dict[str, spaces.Space]:
    """Return the spaces of one row of `observe_instances`."""
    boxes: dict[str, spaces.Space] = {
        "points": spaces.Box(-LIMIT, LIMIT, (instance.target_count + 1, 2), np.float64),
        "radius": spaces.Box(0, LIMIT, (1,), np.float64),
        "depot_heading": spaces.Box(0, 2 * np.pi, (1,), np.float64),
    }
    for key, shape in condition_shapes(instance).items():
        boxes[key] = spaces.Box(-LIMIT, LIMIT, shape, np.float64)
    return boxes


def _observe_conditions(instance: Instance) -> Observation:
    """Return what an observation has beyond the plain problem's."""
    if instance.is_plain:
        return {}
    check_unscheduled(instance)
    airspace = instance.airspace
    seen = {
        "wind": np.divide(airspace.wind, typical_speed(instance)),
        "ranges": instance.sites.ranges,
    }
    if airspace.zones:
        seen["zones"] = edge_rows(airspace.zones)
        seen["clearance"] = np.array([airspace.clearance])
    if instance.needs.passes:
        seen["passes"] = _observe_passes(instance)
    if instance.needs.unlike_vehicles:
        seen |= _observe_fleet(instance)
    return seen


def _observe_passes(instance: Instance) -> np.ndarray:
    """Return a row (x0, y0, x1, y1) for each point: a lane's ends, a bearing's straight, or it twice."""
    sites = instance.sites
    ends = np.tile(sites.points, 2)
    for row in np.flatnonzero(sites.has_course()).tolist():
        target = sites[row]
        if target.lane is not None:
            ends[row] = [*target.lane.line[0], *target.lane.line[-1]]
        else:
            (course,) = fixed_courses([target])
            direction = np.array([np.cos(course), np.sin(course)])
            ends[row, :2] -= instance.survey.run_in * direction
            ends[row, 2:] += instance.survey.run_out * direction
    return ends


def _observe_fleet(instance: Instance) -> Observation:
    fleet = instance.aircraft
    speeds = observed_speeds(instance)
    reaches = np.array([(vehicle.endurance or 0) * vehicle.speed for vehicle in fleet])
    return {
        "starts": np.array([vehicle.start.pose for vehicle in fleet]),
        "ends": np.array([(vehicle.end or vehicle.start).pose for vehicle in fleet]),
        "returns": np.array([float(vehicle.end is not None) for vehicle in fleet]),
        "radii": np.array([vehicle.radius for vehicle in fleet]),
        "speeds": speeds,
        "endurances": reaches / speeds,
    }


def observed_speeds(instance: Instance) -> np.ndarray:
    """Return what each tour's length is divided by. A fleet's tours count in seconds, others as lengths."""
    if Demand.FLEET in instance.demands:
        return np.array(instance.objective.speeds)
    return np.ones(instance.vehicles)


def observed_makespan(plan: Plan) -> float:
    """Return the plan's makespan in the units of the observations and the rewards."""
    if plan.instance.needs.launch_times:
        return plan.duration
    return max(plan.lengths / observed_speeds(plan.instance))


def condition_shapes(instance: Instance) -> dict[str, tuple[int, ...]]:
    """Return the shapes of what an observation has beyond the plain problem's."""
    return {key: values.shape for key, values in _observe_conditions(instance).items()}


def check_unscheduled(instance: Instance) -> None:
    """Refuse an instance whose tours have launch times."""
    if instance.needs.launch_times:
        raise Refusal(f"no environment can honour {instance.demands[-1]}: the methods search and exact can")


def check_like_vehicles(instance: Instance) -> None:
    """Refuse an instance with a fleet or with open routes."""
    unmet = [demand for demand in instance.demands if demand in VEHICLE_DEMANDS]
    if unmet:
        raise Refusal(f"this environment cannot honour {unmet[-1]}: the route and insert environments can")


def batch_key(instance: Instance) -> tuple:
    """Return a key in which instances agree if they can be played in one batch."""
    sizes = instance.target_count, instance.vehicles, len(instance.grid_deg)
    is_straight = instance.radius == 0
    has_ranges = instance.sites.ranges.any()
    states = instance.has_free_headings, bool(instance.sites.lanes)
    return *sizes, is_straight, has_ranges, *states, *condition_shapes(instance).items()


def batches_of(instances: Sequence[Instance]) -> list[list[Instance]]:
    """Group the instances, as those of different sizes or conditions are played apart."""
    batches: dict[tuple, list[Instance]] = {}
    for instance in instances:
        batches.setdefault(batch_key(instance), []).append(instance)
    return list(batches.values())


def row_of_observation(observation: Observation, index: int) -> Observation:
    """Return the observation of one episode in a batch."""
    return {key: rows[index] for key, rows in observation.items()}


def repeated(observation: Observation, times: int) -> Observation:
    """Return the batch with each row this many times in a row."""
    return {key: rows.repeat(times, axis=0) for key, rows in observation.items()}

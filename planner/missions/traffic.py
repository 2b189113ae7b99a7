"""The flights that share the air: a plan's, and any earlier ones that are still under way."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.instance import Instance
from ..itinerary import PlannedTour
from .ground import Ground
from .separation import Approach, closest_approach, sampled
from .timing import Trajectory


class Traffic:
    """Each list has an entry for each of the `tours`, and then one for each flight that is under way.

    Attributes:
        tours: Those of the plan that fly.
        labels: What messages call each flight.
        flown_by: The ids of their vehicles.
        durations: Their seconds.
        flights: Their samples, at heights that can be compared.
        fixed_launches: By its index, the launch of each flight that cannot wait.
    """

    def __init__(
        self, instance: Instance, trajectories: Mapping[PlannedTour, Trajectory], timing_error: float
    ) -> None:
        self.instance = instance
        self.tours = list(trajectories)
        self.labels = [tour.label for tour in self.tours]
        self.flown_by = [tour.vehicle.id for tour in self.tours]
        self.fixed_launches: dict[int, float] = {}

        true_trajectories = []
        for index, (tour, trajectory) in enumerate(trajectories.items()):
            true_trajectories.append(trajectory.raised(Ground(instance, tour.vehicle).home))
            if tour.vehicle.airborne:
                self.fixed_launches[index] = tour.vehicle.ready

        progress = instance.flight_settings.progress
        for earlier in progress.under_way if progress else ():
            self.fixed_launches[len(self.labels)] = earlier.launch
            self.labels.append(earlier.name.replace("-", " "))
            self.flown_by.append(earlier.vehicle_id)
            rows = np.array(earlier.track)
            true_trajectories.append(Trajectory(rows[:, 0], rows[:, 1:]))

        self.durations = [trajectory.duration for trajectory in true_trajectories]
        self.flights = sampled(instance, true_trajectories, timing_error)

    def closest_approach(self, launches: Sequence[float]) -> Approach | None:
        """Return how near any two come, if the tours are launched at these times."""
        under_way = range(len(self.tours), len(self.flights))
        all_launches = [*launches, *(self.fixed_launches[index] for index in under_way)]
        return closest_approach(self.flights, all_launches, self.flown_by)

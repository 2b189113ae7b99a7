"""What the benchmarks that fly on a simulator share."""

import argparse
import queue
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from dubins_mtsp.core.compiled.threads import available_cores, map_threads
from dubins_mtsp.planner.exports import Exported
from dubins_mtsp.planner.geography import to_lat_lon

from ..simulator.autopilots import SIMULATORS, Launch, Position, Simulator
from ..simulator.ground_station import Flown, Interruption, Sample, fly, isolate, use_mavlink_2

Job = TypeVar("Job")
Result = TypeVar("Result")

# Higher up, ArduPlane's simulated airspeed sensor corrects for thin air twice, and a PX4 that has just
# started dives after its take-off, as its altitude setpoint is still rising from the sea.
HOME = Position(lat=47.4, lon=8.5, height=5.0)
_MOST_TRIES = 3


def around_home(points: np.ndarray) -> np.ndarray:
    """Return points in metres as rows (lat, lon), moved so that the first is at home."""
    return to_lat_lon(np.array([HOME.lat, HOME.lon]), points - points[0])


def simulator_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser of the arguments that choose a simulator and a seed."""

    def existing(text: str) -> Path:
        if not Path(text).exists():
            raise argparse.ArgumentTypeError(f"{text} does not exist")
        return Path(text)

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("autopilot", choices=SIMULATORS)
    parser.add_argument("program", type=existing, help="the simulator: arduplane, or px4")
    parser.add_argument(
        "airframe", type=existing, help="ArduPlane's plane.parm, or the folder etc of PX4's build"
    )
    parser.add_argument("--seed", type=int, default=0)
    return parser


def isolated_simulator(flags: argparse.Namespace) -> Simulator:
    """Return the chosen simulator. This may start the program again, cut off from the network."""
    isolate()
    use_mavlink_2()
    simulator_class = SIMULATORS[flags.autopilot]
    return simulator_class(flags.program, flags.airframe)


def checklist_of(exported: Exported) -> dict[str, float]:
    """Return the parameters that an export asks for. The airframes meet its limits, but for one."""
    parameters = {}
    for parameter in exported.parameters:
        is_limit = parameter.is_minimum or parameter.is_maximum
        if not is_limit or parameter.name == "Q_ASSIST_SPEED":
            parameters[parameter.name] = parameter.value
    return parameters


def recorded_flight(
    simulator: Simulator,
    launch: Launch,
    mission: Path,
    most_seconds: float,
    interruption: Interruption | None = None,
) -> Flown:
    """Fly the mission, and write its track and the autopilot's messages beside it."""
    for _ in range(_MOST_TRIES):
        flown = fly(simulator, launch, mission, most_seconds, interruption)
        if not flown.has_lost_its_sensors:
            break
        print(f"{mission}: the simulator fell behind and lost its sensors", flush=True)

    header = ",".join(Sample._fields)
    track_file = mission.with_suffix(".track.csv")
    np.savetxt(track_file, flown.samples, fmt="%.7f", delimiter=",", header=header, comments="")
    mission.with_suffix(".messages.txt").write_text("\n".join(flown.messages))
    if not flown.samples:
        raise SystemExit(f"{mission} did not take off: {'; '.join(flown.messages[-3:])}")
    return flown


def in_slots(work: Callable[[Job, int], Result], jobs: Sequence[Job]) -> list[Result]:
    """Do the jobs on all cores. Each gets a slot, which chooses ports that no other running simulator has."""
    free_slots = queue.SimpleQueue[int]()
    for slot in range(available_cores()):
        free_slots.put(slot)

    def in_a_slot(job: Job) -> Result:
        slot = free_slots.get()
        try:
            return work(job, slot)
        finally:
            free_slots.put(slot)

    return map_threads(in_a_slot, jobs, available_cores())

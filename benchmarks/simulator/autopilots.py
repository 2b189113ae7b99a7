"""How each autopilot's simulator is started, and where its MAVLink differs from the other's."""

import math
import os
import subprocess
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

DEGREE = 1e7  # in MAVLink's whole numbers


class Position(NamedTuple):
    """A place in degrees. Its height is in metres: above the sea for home, and else above home."""

    lat: float
    lon: float
    height: float


class Launch(NamedTuple):
    """The conditions of one flight."""

    slot: int  # flights at one time need different ones
    home: Position
    bearing: float
    parameters: dict[str, float]
    wind_speed: float = 0
    wind_from: float = 0  # a bearing
    is_vtol: bool = False


class Simulator(ABC):
    """An autopilot's program, which flies a simulated airframe."""

    autopilot: str
    bearings: tuple[float, ...]  # that it can be launched along
    mission_mode: tuple[int, ...]  # as MAV_CMD_DO_SET_MODE takes it
    truth_message: str  # the message with the true position
    photo_message: str  # the one that is sent for each photograph

    def __init__(self, program: Path, airframe: Path) -> None:
        self.program = program.resolve()
        self.airframe = airframe.resolve()

    @abstractmethod
    def start(self, launch: Launch, folder: Path) -> subprocess.Popen:
        """Start the program in an empty folder."""

    @abstractmethod
    def address(self, slot: int) -> str:
        """Return the address at which pymavlink reaches it."""

    @abstractmethod
    def set_radio(self, link: Any, is_on: bool) -> None:
        """Keep the pilot's transmitter on or off. This is called once a second."""

    @abstractmethod
    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> Position:
        """Return the position in a `truth_message`."""

    @abstractmethod
    def true_bank(self, message: Any) -> float:
        """Return the degrees of bank in a `truth_message`."""

    def launch_bearing(self, flight: int) -> float:
        """Return the bearing of a suite's flight with this index. The bearings take turns."""
        return self.bearings[flight % len(self.bearings)]

    def _run(self, arguments: list[str], folder: Path, environment: dict[str, str]) -> subprocess.Popen:
        return subprocess.Popen(
            [self.program, *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


# The firmware's own guidance, which the airframe's file changes. Logs would only slow it down.
_ARDUPLANE_FIRMWARE: dict[str, float] = {
    "NAVL1_PERIOD": 17,
    "WP_RADIUS": 90,
    "ROLL_LIMIT_DEG": 45,
    "LOG_BACKEND_TYPE": 0,
}


class ArduPlane(Simulator):
    """ArduPlane's simulator. The airframe is its file of parameters: plane.parm, or quadplane.parm."""

    autopilot = "ardupilot"
    bearings = (20, 140, 260)
    mission_mode = (10,)
    truth_message = "SIMSTATE"
    photo_message = "CAMERA_FEEDBACK"

    def start(self, launch: Launch, folder: Path) -> subprocess.Popen:
        steady_wind = {"SIM_WIND_SPD": launch.wind_speed, "SIM_WIND_DIR": launch.wind_from, "SIM_WIND_T": 1}
        parameters = _ARDUPLANE_FIRMWARE | steady_wind | launch.parameters
        lines = [f"{name} {value}\n" for name, value in parameters.items()]
        (folder / "own.parm").write_text("".join(lines))

        lat, lon, elevation = launch.home
        arguments = ["--model", "quadplane" if launch.is_vtol else "plane"]
        arguments += ["--speedup", "1000"]
        arguments += ["--instance", str(launch.slot)]
        arguments += ["--home", f"{lat},{lon},{elevation},{launch.bearing}"]
        arguments += ["--defaults", f"{self.airframe},own.parm"]
        arguments += [f"--serial{port}=none" for port in (1, 2, 5, 6, 7, 8)]
        return self._run(arguments, folder, environment={})

    def address(self, slot: int) -> str:
        return f"tcp:127.0.0.1:{5760 + 10 * slot}"

    def set_radio(self, link: Any, is_on: bool) -> None:
        if not is_on:
            link.param_set_send("SIM_RC_FAIL", 1)

    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> Position:
        return Position(message.lat / DEGREE, message.lng / DEGREE, estimated_height)

    def true_bank(self, message: Any) -> float:
        return math.degrees(message.roll)


# Thrust and trim for 18 m/s, no rangefinder, no log, and a camera that needs no pins.
_PX4_AIRFRAME: dict[str, float] = {
    "SIH_T_MAX": 12,
    "FW_AIRSPD_TRIM": 18,
    "FW_THR_TRIM": 0.8,
    "SIH_DISTSNSR_OVR": 10000,
    "SDLOG_MODE": -1,
    "TRIG_INTERFACE": 3,
}
_PX4_VTOL_AIRFRAME: dict[str, float] = {"SDLOG_MODE": -1}  # it flies at 12 m/s at most


class PX4(Simulator):
    """PX4's simulator. The airframe is the folder etc of its build.

    The aircraft starts facing north, and knows no wind.
    """

    autopilot = "px4"
    bearings = (0, 20, 340)
    mission_mode = (4, 4)
    truth_message = "HIL_STATE_QUATERNION"
    photo_message = "CAMERA_TRIGGER"

    _FIRST_INSTANCE = 200  # Its lock and socket are files, which a PX4 outside the namespace shares.
    _FIRST_PORT = 19400
    _SPEED_UP = 20

    def start(self, launch: Launch, folder: Path) -> subprocess.Popen:
        # One quiet link, in place of the five of its own script.
        port = self._port(launch.slot)
        script = f"mavlink start -x -m custom -r 4000000 -u {port + 1} -o {port}\n"
        script += f"mavlink stream -u {port + 1} -s {self.photo_message} -r 100\n"
        (folder / "px4-rc.mavlink").write_text(script)

        environment = {
            "PX4_HOME_LAT": str(launch.home.lat),
            "PX4_HOME_LON": str(launch.home.lon),
            "PX4_HOME_ALT": str(launch.home.height),
            "PX4_SIM_MODEL": "sihsim_standard_vtol" if launch.is_vtol else "sihsim_airplane",
            "PX4_SIMULATOR": "sihsim",
            "PX4_SIM_SPEED_FACTOR": str(self._SPEED_UP),
            "PATH": f"{folder}:{os.environ['PATH']}",
        }
        airframe = _PX4_VTOL_AIRFRAME if launch.is_vtol else _PX4_AIRFRAME
        for name, value in (airframe | launch.parameters).items():
            environment[f"PX4_PARAM_{name}"] = str(value)

        instance = self._FIRST_INSTANCE + launch.slot
        return self._run(["-d", "-i", str(instance), str(self.airframe)], folder, environment)

    def address(self, slot: int) -> str:
        return f"udpin:127.0.0.1:{self._port(slot)}"

    def set_radio(self, link: Any, is_on: bool) -> None:
        if is_on:
            link.mav.manual_control_send(link.target_system, x=0, y=0, z=0, r=0, buttons=0)

    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> Position:
        height = message.alt / 1000 - launch.home.height
        return Position(message.lat / DEGREE, message.lon / DEGREE, height)

    def true_bank(self, message: Any) -> float:
        w, x, y, z = message.attitude_quaternion
        return math.degrees(math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)))

    def _port(self, slot: int) -> int:
        return self._FIRST_PORT + 2 * slot


SIMULATORS: dict[str, type[ArduPlane | PX4]] = {"ardupilot": ArduPlane, "px4": PX4}

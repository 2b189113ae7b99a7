"""How each autopilot's simulator is started, and where its MAVLink differs from the other's."""

import os
import subprocess
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple


class Launch(NamedTuple):
    slot: int  # flights at one time need different ones
    home: tuple[float, float, float]
    bearing: float
    wind: tuple[float, float]  # its speed, and the bearing that it is from
    parameters: dict[str, float]


class Simulator(ABC):
    autopilot: str
    bearings: tuple[float, ...]  # that it can be launched along
    mission_mode: tuple[int, ...]
    truth_message: str

    def __init__(self, program: Path, airframe: Path) -> None:
        self.program, self.airframe = program.resolve(), airframe.resolve()

    @abstractmethod
    def start(self, launch: Launch, folder: Path) -> subprocess.Popen: ...

    @abstractmethod
    def address(self, slot: int) -> str: ...

    @abstractmethod
    def set_radio(self, link: Any, is_on: bool) -> None:
        """The pilot's transmitter. This is called once a second."""

    @abstractmethod
    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> tuple[float, ...]:
        """Latitude, longitude and metres above home."""

    def _run(self, arguments: list[str], folder: Path, environment: dict[str, str]) -> subprocess.Popen:
        return subprocess.Popen(
            [self.program, *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


class ArduPlane(Simulator):
    """The airframe is its file of parameters, plane.parm."""

    autopilot, mission_mode, truth_message = "ardupilot", (10,), "SIMSTATE"
    bearings = 20, 140, 260
    # The firmware's own guidance, which the airframe's file changes. Logs would only slow it down.
    _FIRMWARE = (("NAVL1_PERIOD", 17), ("WP_RADIUS", 90), ("ROLL_LIMIT_DEG", 45), ("LOG_BACKEND_TYPE", 0))

    def start(self, launch: Launch, folder: Path) -> subprocess.Popen:
        steady_wind = {"SIM_WIND_SPD": launch.wind[0], "SIM_WIND_DIR": launch.wind[1], "SIM_WIND_T": 1}
        parameters = dict(self._FIRMWARE) | steady_wind | launch.parameters
        (folder / "own.parm").write_text("".join(f"{key} {value}\n" for key, value in parameters.items()))
        arguments = ["--model", "plane", "--speedup", "1000", "--instance", str(launch.slot)]
        arguments += ["--home", ",".join(map(str, (*launch.home, launch.bearing)))]
        arguments += ["--defaults", f"{self.airframe},own.parm"]
        arguments += [f"--serial{port}=none" for port in (1, 2, 5, 6, 7, 8)]
        return self._run(arguments, folder, {})

    def address(self, slot: int) -> str:
        return f"tcp:127.0.0.1:{5760 + 10 * slot}"

    def set_radio(self, link: Any, is_on: bool) -> None:
        if not is_on:
            link.param_set_send("SIM_RC_FAIL", 1)

    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> tuple[float, ...]:
        return message.lat / 1e7, message.lng / 1e7, estimated_height


class PX4(Simulator):
    """The airframe is the folder etc of its build. The aircraft starts facing north, and knows no wind."""

    autopilot, mission_mode, truth_message = "px4", (4, 4), "HIL_STATE_QUATERNION"
    bearings = 0, 20, 340
    _FIRST_INSTANCE = 200  # Its lock and socket are files, which a PX4 outside the namespace shares.
    _PORT, _SPEED_UP = 19400, 20
    # Thrust and trim for 18 m/s, no rangefinder and no log.
    _AIRFRAME = (
        ("SIH_T_MAX", 12),
        ("FW_AIRSPD_TRIM", 18),
        ("FW_THR_TRIM", 0.8),
        ("SIH_DISTSNSR_OVR", 10000),
        ("SDLOG_MODE", -1),
    )

    def start(self, launch: Launch, folder: Path) -> subprocess.Popen:
        # One quiet link, in place of the five of its own script.
        port = self._PORT + 2 * launch.slot
        (folder / "px4-rc.mavlink").write_text(
            f"mavlink start -x -m custom -r 4000000 -u {port + 1} -o {port}\n"
        )
        settings = dict(zip(("HOME_LAT", "HOME_LON", "HOME_ALT"), launch.home, strict=True))
        settings |= {
            f"PARAM_{key}": value for key, value in (dict(self._AIRFRAME) | launch.parameters).items()
        }
        environment = {f"PX4_{key}": str(value) for key, value in settings.items()}
        environment |= {"PX4_SIM_MODEL": "sihsim_airplane", "PX4_SIMULATOR": "sihsim"}
        environment |= {"PX4_SIM_SPEED_FACTOR": str(self._SPEED_UP), "PATH": f"{folder}:{os.environ['PATH']}"}
        instance = self._FIRST_INSTANCE + launch.slot
        return self._run(["-d", "-i", str(instance), str(self.airframe)], folder, environment)

    def address(self, slot: int) -> str:
        return f"udpin:127.0.0.1:{self._PORT + 2 * slot}"

    def set_radio(self, link: Any, is_on: bool) -> None:
        if is_on:
            link.mav.manual_control_send(link.target_system, 0, 0, 0, 0, 0)

    def true_position(self, message: Any, launch: Launch, estimated_height: float) -> tuple[float, ...]:
        return message.lat / 1e7, message.lon / 1e7, message.alt / 1000 - launch.home[2]


SIMULATORS: dict[str, type[ArduPlane | PX4]] = {"ardupilot": ArduPlane, "px4": PX4}

"""One mission on ArduPlane's simulator, through pymavlink. Linux only."""

import fcntl
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil, mavwp

MAV = mavutil.mavlink
_AUTO = 10
_MOST_SECONDS, _MOST_WALL_SECONDS = 3600, 600
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1
_STREAMS = {MAV.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10, MAV.MAVLINK_MSG_ID_SIMSTATE: 10}  # hertz


class Flown(NamedTuple):
    rows: np.ndarray  # (seconds, true latitude, true longitude, metres above home, the item being flown)
    messages: list[str]
    has_disarmed: bool


def isolate() -> None:
    """Start this program again where there is only loopback, as the simulator listens on every interface."""
    if [name for _, name in socket.if_nameindex() if name != "lo"] and "FLY_ISOLATED" not in os.environ:
        command = ["unshare", "--net", "--map-root-user", sys.executable, *sys.orig_argv[1:]]
        os.execvpe(command[0], command, os.environ | {"FLY_ISOLATED": "1"})
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, struct.pack("16sH14x", b"lo", _UP))


def fly(
    program: Path, defaults: Path, parameters: dict[str, float], mission: Path, bearing: float, slot: int
) -> Flown:
    """From home, pointing along the bearing, until it disarms. Flights at one time need different slots."""
    loader = mavwp.MAVWPLoader()
    items = [loader.wp(index) for index in range(loader.load(str(mission)))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "own.parm").write_text("".join(f"{key} {value}\n" for key, value in parameters.items()))
        command = [str(program.resolve()), "--model", "plane", "--speedup", "1000", "--instance", str(slot)]
        command += ["--home", f"{items[0].x},{items[0].y},{items[0].z},{bearing}"]
        command += ["--defaults", f"{defaults.resolve()},own.parm"]
        command += [f"--serial{port}=none" for port in (1, 2, 5, 6, 7, 8)]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                time.sleep(0.3)
                with closing(
                    mavutil.mavlink_connection(f"tcp:127.0.0.1:{5760 + 10 * slot}", retries=20)
                ) as link:
                    return _flown(link, items, process)
            finally:
                process.kill()


def _messages(link: Any, process: subprocess.Popen) -> Iterator[Any]:
    deadline = time.monotonic() + _MOST_WALL_SECONDS
    while time.monotonic() < deadline and process.poll() is None:
        if message := link.recv_match(blocking=True, timeout=1):
            yield message


def _command(link: Any, command: int, *parameters: float) -> None:
    link.mav.command_long_send(1, 1, command, 0, *parameters, *[0] * (7 - len(parameters)))


def _flown(link: Any, items: list[Any], process: subprocess.Popen) -> Flown:
    rows, texts, is_loaded, is_armed = list[tuple](), list[str](), False, False
    seconds = height = asked = item = 0.0
    for message in _messages(link, process):
        kind = message.get_type()
        if kind == "HEARTBEAT":
            was_armed, is_armed = is_armed, bool(message.base_mode & MAV.MAV_MODE_FLAG_SAFETY_ARMED)
            if was_armed and not is_armed:
                return Flown(np.array(rows), texts, True)
            if not seconds:
                for stream, rate in _STREAMS.items():
                    _command(link, MAV.MAV_CMD_SET_MESSAGE_INTERVAL, stream, 1e6 / rate)
                _command(link, MAV.MAV_CMD_SET_MESSAGE_INTERVAL, MAV.MAVLINK_MSG_ID_MISSION_CURRENT, 1e6)
            elif not is_armed and seconds > asked + 30:
                asked = seconds
                if is_loaded:  # with all of its checks, which a mission could fail
                    _command(link, MAV.MAV_CMD_DO_SET_MODE, MAV.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _AUTO)
                    _command(link, MAV.MAV_CMD_COMPONENT_ARM_DISARM, 1)
                else:
                    link.mav.mission_count_send(1, 1, len(items))
        elif kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
            own, asked = items[message.seq], seconds
            parameters = (
                own.param1,
                own.param2,
                own.param3,
                own.param4,
                round(own.x * 1e7),
                round(own.y * 1e7),
                own.z,
            )
            link.mav.mission_item_int_send(1, 1, message.seq, own.frame, own.command, 0, 1, *parameters)
        elif kind == "MISSION_ACK":
            is_loaded = is_loaded or message.type == MAV.MAV_MISSION_ACCEPTED
        elif kind == "MISSION_CURRENT":
            item = message.seq
        elif kind == "STATUSTEXT":
            texts.append(message.text)
        elif kind == "GLOBAL_POSITION_INT":
            seconds, height = message.time_boot_ms / 1000, message.relative_alt / 1000
        elif kind == "SIMSTATE" and is_armed:
            rows.append((seconds, message.lat / 1e7, message.lng / 1e7, height, item))
        if seconds > _MOST_SECONDS:
            break
    return Flown(np.reshape(rows, (-1, 5)), texts, False)

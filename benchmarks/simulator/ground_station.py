"""Upload a mission to a simulated autopilot, fly it and record the track, through pymavlink. Linux only."""

import fcntl
import json
import math
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import dropwhile
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pymavlink import mavutil, mavwp
from pymavlink.dialects.v20 import all as MAV

from .autopilots import Launch, Simulator

_MOST_WALL_SECONDS, _MOST_SECONDS_ON_THE_GROUND, _RETRY_SECONDS = 600, 200, 10
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1

Row = tuple[float, ...]  # frame, command, four parameters, latitude, longitude, altitude


class Interruption(NamedTuple):
    kind: Literal["return", "radio loss"]
    seconds: float  # after arming


class Flown(NamedTuple):
    rows: np.ndarray  # (seconds since arming, true latitude, true longitude, height, the item being flown)
    messages: list[str]
    has_disarmed: bool

    @property
    def has_lost_its_sensors(self) -> bool:
        """PX4's simulated sensors time out if the machine is too busy, which says nothing of the mission."""
        after_arming = dropwhile(lambda message: not message.startswith("Armed"), self.messages)
        return any("No valid data" in message for message in after_arming)


def isolate() -> None:
    """Start this program again where there is only loopback, as simulators listen on every interface."""
    if [name for _, name in socket.if_nameindex() if name != "lo"]:
        if "FLY_ISOLATED" in os.environ:
            raise SystemExit("the network namespace has other interfaces than loopback")
        command = ["unshare", "--net", "--map-root-user", sys.executable, *sys.orig_argv[1:]]
        os.execvpe(command[0], command, os.environ | {"FLY_ISOLATED": "1"})
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, struct.pack("16sH14x", b"lo", _UP))


def use_mavlink_2() -> None:
    """Fences need it. pymavlink's version holds for the whole process, so no import sets it."""
    os.environ["MAVLINK20"] = "1"
    mavutil.set_dialect("all")


def uploads(path: Path, autopilot: str) -> dict[int, list[Row]]:
    """By MAV_MISSION_TYPE: a .waypoints file row for row, or a .plan as QGroundControl sends it."""
    if path.suffix == ".waypoints":
        loader = mavwp.MAVWPLoader()
        items = [loader.wp(index) for index in range(loader.load(str(path)))]
        fields = ("frame", "command", "param1", "param2", "param3", "param4", "x", "y", "z")
        return {MAV.MAV_MISSION_TYPE_MISSION: [tuple(getattr(item, key) for key in fields) for item in items]}
    document = json.loads(path.read_text())
    mission, fence = document["mission"], list[Row]()
    rows = [
        (item["frame"], item["command"], *(math.nan if value is None else value for value in item["params"]))
        for item in mission["items"]
    ]
    if autopilot == "ardupilot":
        rows.insert(0, (0, MAV.MAV_CMD_NAV_WAYPOINT, 0, 0, 0, 0, *mission["plannedHomePosition"]))
    for area in document["geoFence"]["polygons"]:
        command = MAV.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION - area["inclusion"]
        fence += [(0, command, len(area["polygon"]), 0, 0, 0, *corner, 0) for corner in area["polygon"]]
    for area in document["geoFence"]["circles"]:
        command = MAV.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION - area["inclusion"]
        fence.append((0, command, area["circle"]["radius"], 0, 0, 0, *area["circle"]["center"], 0))
    return {MAV.MAV_MISSION_TYPE_MISSION: rows} | ({MAV.MAV_MISSION_TYPE_FENCE: fence} if fence else {})


def fly(
    simulator: Simulator,
    launch: Launch,
    mission: Path,
    most_seconds: float,
    interruption: Interruption | None,
) -> Flown:
    """Until it disarms, or has flown this long. An upload that is refused ends it on the ground."""
    with tempfile.TemporaryDirectory() as folder, simulator.start(launch, Path(folder)) as process:
        try:
            time.sleep(0.3)
            with closing(mavutil.mavlink_connection(simulator.address(launch.slot), retries=20)) as link:
                station = _Station(simulator, link, process)
                station.connect()
                lists = uploads(mission, simulator.autopilot).items()
                if all(station.upload(kind, rows) for kind, rows in lists) and station.arm():
                    return station.watch(launch, most_seconds, interruption)
                return Flown(np.empty((0, 5)), station.texts, False)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class _Station:
    def __init__(self, simulator: Simulator, link: Any, process: subprocess.Popen) -> None:
        self.simulator, self.link, self.texts = simulator, link, list[str]()
        self.seconds, self.height, self.item, self.is_armed, self.has_radio = 0.0, 0.0, 0, False, True
        self.messages = self._received(process)

    def _received(self, process: subprocess.Popen) -> Iterator[Any]:
        deadline = time.monotonic() + _MOST_WALL_SECONDS
        while time.monotonic() < deadline and process.poll() is None:
            if not (message := self.link.recv_match(blocking=True, timeout=1)):
                continue
            kind = message.get_type()
            if kind == "HEARTBEAT":
                self.is_armed = bool(message.base_mode & MAV.MAV_MODE_FLAG_SAFETY_ARMED)
                self.link.mav.heartbeat_send(MAV.MAV_TYPE_GCS, MAV.MAV_AUTOPILOT_INVALID, 0, 0, 0)
                self.simulator.set_radio(self.link, self.has_radio)
            elif kind == "MISSION_CURRENT":
                self.item = message.seq
            elif kind == "STATUSTEXT":
                self.texts.append(message.text)
            elif kind == "GLOBAL_POSITION_INT":
                self.seconds, self.height = message.time_boot_ms / 1000, message.relative_alt / 1000
            yield message

    def _command(self, command: int, *parameters: float) -> None:
        padded = *parameters, *[0] * (7 - len(parameters))
        self.link.mav.command_long_send(self.link.target_system, 1, command, 0, *padded)

    def connect(self) -> None:
        rates = {"GLOBAL_POSITION_INT": 10, self.simulator.truth_message: 10, "MISSION_CURRENT": 2}
        for message in self.messages:
            if self.seconds:
                return
            if message.get_type() == "HEARTBEAT":
                for name, hertz in rates.items():
                    stream = getattr(MAV, f"MAVLINK_MSG_ID_{name}")
                    self._command(MAV.MAV_CMD_SET_MESSAGE_INTERVAL, stream, 1e6 / hertz)

    def upload(self, kind: int, rows: list[Row]) -> bool:
        asked, system = self.seconds, self.link.target_system
        for message in self.messages:
            if message.get_type() in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
                frame, command, *parameters, lat, lon, altitude = rows[message.seq]
                item = message.seq, frame, command, 0, 1, *parameters, round(lat * 1e7), round(lon * 1e7)
                self.link.mav.mission_item_int_send(system, 1, *item, altitude, kind)
                asked = self.seconds
            elif message.get_type() == "MISSION_ACK" and message.mission_type == kind:
                if message.type not in (
                    MAV.MAV_MISSION_INVALID_SEQUENCE,
                    MAV.MAV_MISSION_OPERATION_CANCELLED,
                ):
                    self.texts.append(
                        f"{len(rows)} items: {MAV.enums['MAV_MISSION_RESULT'][message.type].name}"
                    )
                    return message.type == MAV.MAV_MISSION_ACCEPTED
            elif self.seconds > asked + _RETRY_SECONDS:
                asked = self.seconds
                self.link.mav.mission_count_send(system, 1, len(rows), kind)
        return False

    def arm(self) -> bool:
        """With all of the autopilot's checks, which a mission could fail."""
        began = asked = self.seconds
        for _ in self.messages:
            if self.is_armed or self.seconds > began + _MOST_SECONDS_ON_THE_GROUND:
                break
            if self.seconds > asked + _RETRY_SECONDS:
                asked = self.seconds
                self._command(MAV.MAV_CMD_DO_SET_MODE, 1, *self.simulator.mission_mode)
                self._command(MAV.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        return self.is_armed

    def watch(self, launch: Launch, most_seconds: float, interruption: Interruption | None) -> Flown:
        armed, rows = self.seconds, list[Row]()
        for message in self.messages:
            seconds = self.seconds - armed
            if not self.is_armed or seconds > most_seconds:
                break
            if interruption and seconds > interruption.seconds:
                if interruption.kind == "return":
                    self._command(MAV.MAV_CMD_NAV_RETURN_TO_LAUNCH)
                self.has_radio, interruption = interruption.kind != "radio loss", None
            if message.get_type() == self.simulator.truth_message:
                rows.append((seconds, *self.simulator.true_position(message, launch, self.height), self.item))
        return Flown(np.reshape(rows, (-1, 5)), self.texts, not self.is_armed)

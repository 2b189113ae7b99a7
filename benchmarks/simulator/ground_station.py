"""Upload a mission to a simulated autopilot, fly it and record the track, through pymavlink. Linux only."""

import fcntl
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from enum import Enum, auto
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink import mavutil
from pymavlink.dialects.v20 import all as MAV

from .autopilots import DEGREE, Launch, Simulator
from .uploads import Item, Uploads, uploads

_MOST_WALL_SECONDS = 600
# These are on the simulator's clock.
_MOST_SECONDS_ON_THE_GROUND = 200
_RETRY_SECONDS = 10

_COMMAND_PARAMETERS = 7
# An upload goes on after these answers.
_PASSING_ERRORS = (MAV.MAV_MISSION_INVALID_SEQUENCE, MAV.MAV_MISSION_OPERATION_CANCELLED)

# Linux's SIOCSIFFLAGS and IFF_UP.
_SET_INTERFACE_FLAGS = 0x8914
_INTERFACE_UP = 1


class Cause(Enum):
    """Why a mission is broken off."""

    RETURN = auto()  # the pilot commands it
    RADIO_LOSS = auto()


class Interruption(NamedTuple):
    """What breaks a mission off, and when."""

    cause: Cause
    seconds: float  # after arming


class Sample(NamedTuple):
    """The aircraft's true position at one moment."""

    seconds: float  # after arming
    lat: float
    lon: float
    height: float  # above home
    item: int  # the index of the one being flown
    bank: float  # degrees


class Flown(NamedTuple):
    """What was recorded of a flight. It has no samples if the aircraft never armed."""

    samples: list[Sample]
    messages: list[str]
    has_disarmed: bool
    photographs: Sequence[int] = ()  # for each, the index of the first sample after it

    @property
    def has_lost_its_sensors(self) -> bool:
        """PX4's simulated sensors time out if the machine is too busy, which says nothing of the mission."""
        after_arming = dropwhile(lambda message: not message.startswith("Armed"), self.messages)
        return any("No valid data" in message for message in after_arming)


def isolate() -> None:
    """Start this program again where there is only loopback, as simulators listen on every interface."""
    has_other_interfaces = any(name != "lo" for _, name in socket.if_nameindex())
    if has_other_interfaces:
        if "FLY_ISOLATED" in os.environ:
            raise SystemExit("the network namespace has other interfaces than loopback")
        command = ["unshare", "--net", "--map-root-user", sys.executable, *sys.orig_argv[1:]]
        os.execvpe(command[0], command, os.environ | {"FLY_ISOLATED": "1"})

    loopback_up = struct.pack("16sH14x", b"lo", _INTERFACE_UP)
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, loopback_up)


def use_mavlink_2() -> None:
    """Switch to the version that fences need. It holds for the whole process, so no import sets it."""
    os.environ["MAVLINK20"] = "1"
    mavutil.set_dialect("all")


def fly(
    simulator: Simulator,
    launch: Launch,
    mission: Path,
    most_seconds: float,
    interruption: Interruption | None = None,
) -> Flown:
    """Fly until it disarms, or has flown this long. An upload that is refused ends it on the ground."""
    with tempfile.TemporaryDirectory() as folder, simulator.start(launch, Path(folder)) as process:
        try:
            time.sleep(0.3)
            link = mavutil.mavlink_connection(simulator.address(launch.slot), retries=20)
            with closing(link):
                station = _Station(simulator, link, process)
                station.connect()
                is_accepted = station.upload(uploads(mission, simulator.autopilot))
                if is_accepted and station.arm():
                    return station.watch(launch, most_seconds, interruption)
                return Flown([], station.texts, has_disarmed=False)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class _Station:
    """One conversation with an autopilot. Each step reads on in `messages` where the step before stopped."""

    def __init__(self, simulator: Simulator, link: Any, process: subprocess.Popen) -> None:
        self.simulator = simulator
        self.link = link
        self.messages = self._received(process)
        self.has_radio = True

        # What the autopilot has reported so far.
        self.texts: list[str] = []
        self.seconds = 0.0
        self.height = 0.0
        self.item = 0
        self.is_armed = False

    def connect(self) -> None:
        """Ask for the messages that a track needs, until the first position arrives."""
        rates = {"GLOBAL_POSITION_INT": 10, self.simulator.truth_message: 10, "MISSION_CURRENT": 2}
        for message in self.messages:
            if self.seconds:
                return
            if message.get_type() == "HEARTBEAT":
                for name, hertz in rates.items():
                    message_id = getattr(MAV, f"MAVLINK_MSG_ID_{name}")
                    microseconds = 1e6 / hertz
                    self._command(MAV.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, microseconds)

    def upload(self, lists: Uploads) -> bool:
        """Send the mission and any fence, and tell whether the autopilot accepts them."""
        if not self._upload_list(MAV.MAV_MISSION_TYPE_MISSION, lists.mission):
            return False
        if lists.fence:
            return self._upload_list(MAV.MAV_MISSION_TYPE_FENCE, lists.fence)
        return True

    def arm(self) -> bool:
        """Tell whether it arms with all of the autopilot's checks, which a mission could fail."""
        deadline = self.seconds + _MOST_SECONDS_ON_THE_GROUND
        last_sent = self.seconds
        for _ in self.messages:
            if self.is_armed or self.seconds > deadline:
                break
            if self.seconds > last_sent + _RETRY_SECONDS:
                last_sent = self.seconds
                custom_mode = MAV.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
                self._command(MAV.MAV_CMD_DO_SET_MODE, custom_mode, *self.simulator.mission_mode)
                self._command(MAV.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        return self.is_armed

    def watch(self, launch: Launch, most_seconds: float, interruption: Interruption | None) -> Flown:
        """Record the flight, and interrupt it when that is due."""
        armed_at = self.seconds
        samples: list[Sample] = []
        photographs = []
        for message in self.messages:
            seconds = self.seconds - armed_at
            if not self.is_armed or seconds > most_seconds:
                break

            if interruption and seconds > interruption.seconds:
                self._interrupt(interruption.cause)
                interruption = None

            if message.get_type() == self.simulator.truth_message:
                position = self.simulator.true_position(message, launch, self.height)
                samples.append(Sample(seconds, *position, self.item, self.simulator.true_bank(message)))
            elif message.get_type() == self.simulator.photo_message:
                photographs.append(len(samples))
        return Flown(samples, self.texts, has_disarmed=not self.is_armed, photographs=photographs)

    def _received(self, process: subprocess.Popen) -> Iterator[Any]:
        """Yield each message after taking it in, until the simulator ends or takes too long."""
        deadline = time.monotonic() + _MOST_WALL_SECONDS
        while time.monotonic() < deadline and process.poll() is None:
            message = self.link.recv_match(blocking=True, timeout=1)
            if message:
                self._take_in(message)
                yield message

    def _take_in(self, message: Any) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT":
            self.is_armed = bool(message.base_mode & MAV.MAV_MODE_FLAG_SAFETY_ARMED)
            self.link.mav.heartbeat_send(
                MAV.MAV_TYPE_GCS, MAV.MAV_AUTOPILOT_INVALID, base_mode=0, custom_mode=0, system_status=0
            )
            self.simulator.set_radio(self.link, self.has_radio)
        elif kind == "MISSION_CURRENT":
            self.item = message.seq
        elif kind == "STATUSTEXT":
            self.texts.append(message.text)
        elif kind == "GLOBAL_POSITION_INT":
            self.seconds = message.time_boot_ms / 1000
            self.height = message.relative_alt / 1000

    def _upload_list(self, mission_type: int, items: list[Item]) -> bool:
        """Announce the list whenever the autopilot is silent, and answer its request for each item."""
        last_sent = self.seconds
        for message in self.messages:
            kind = message.get_type()
            if kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
                self._send_item(mission_type, message.seq, items[message.seq])
                last_sent = self.seconds
            elif kind == "MISSION_ACK" and message.mission_type == mission_type:
                if message.type in _PASSING_ERRORS:
                    continue
                result = MAV.enums["MAV_MISSION_RESULT"][message.type].name
                self.texts.append(f"{len(items)} items: {result}")
                return message.type == MAV.MAV_MISSION_ACCEPTED
            elif self.seconds > last_sent + _RETRY_SECONDS:
                self.link.mav.mission_count_send(*self._recipient, len(items), mission_type)
                last_sent = self.seconds
        return False

    def _send_item(self, mission_type: int, index: int, item: Item) -> None:
        self.link.mav.mission_item_int_send(
            *self._recipient,
            seq=index,
            frame=item.frame,
            command=item.command,
            current=0,
            autocontinue=1,
            param1=item.param1,
            param2=item.param2,
            param3=item.param3,
            param4=item.param4,
            x=round(item.lat * DEGREE),
            y=round(item.lon * DEGREE),
            z=item.altitude,
            mission_type=mission_type,
        )

    def _interrupt(self, cause: Cause) -> None:
        if cause is Cause.RETURN:
            self._command(MAV.MAV_CMD_NAV_RETURN_TO_LAUNCH)
        else:
            self.has_radio = False

    def _command(self, command: int, *parameters: float) -> None:
        confirmation = 0
        unused = [0] * (_COMMAND_PARAMETERS - len(parameters))
        self.link.mav.command_long_send(*self._recipient, command, confirmation, *parameters, *unused)

    @property
    def _recipient(self) -> tuple[int, int]:
        """The autopilot's system and component."""
        return self.link.target_system, MAV.MAV_COMP_ID_AUTOPILOT1

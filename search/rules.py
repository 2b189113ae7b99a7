"""What steers the search: tuned constants and, for the learned rule, a network that picks each ruin."""

import functools
import json
import math
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, finite_number, one_of
from ..core.helpers.decoding import decode, member, parse_json
from .learned.features import FEATURES
from .learned.network import HIDDEN
from .moves.rebuild import MOST_REMOVED

SHIPPED = Path(__file__).parent / "weights"
POLICIES = {"learned": "rl-ruin", "strings": "strings"}  # what `train` calls each rule
DEFAULT_RUIN = "learned"
TENSOR_MARK = b"dubins-mtsp-rule\n"
MEMBER = "rule.json"  # a checkpoint is a zip archive, and this part of it needs neither torch nor pickle
_MOST_BYTES = 2**20


class Constants(NamedTuple):
    """Temperatures are in mean legs, for 150 targets and a radius of a quarter of a leg.

    The names are the keys of a rule's file.
    """

    hot: float
    cold: float
    hot_by_size: float  # the temperature's factor for ten times the targets
    cold_by_size: float
    heat_by_radius: float  # both temperatures' factor for another quarter of a leg in the radius
    most_removed: float
    most_removed_at_a_joint: float
    reconnect_share: float  # of the steps (strings) or of the candidates (learned), up to 100 nodes
    second_reconnect_share: float  # strings only
    reconnect_draws: float  # random pairs of legs from which each reconnection is taken, per 100 nodes


LEAST = Constants(0.05, 0.005, 0.1, 0.1, 0.2, 1, 1, 0, 0, 1)
MOST = Constants(20, 2, 10, 10, 5, MOST_REMOVED, MOST_REMOVED, 1, 1, 100)


@dataclass(frozen=True, eq=False)
class Rule:
    """`weights` has a row per feature, then the hidden layer's biases, then its output weights."""

    constants: Constants
    weights: np.ndarray | None = None

    @property
    def name(self) -> str:
        return "strings" if self.weights is None else "learned"

    def temperatures(self, targets: int) -> tuple[float, float]:
        """The one that finds a plan's shape, and the one at which it settles."""
        own, decades = self.constants, math.log10(min(max(targets, 30), 1000) / 150)
        return own.hot * own.hot_by_size**decades, own.cold * own.cold_by_size**decades

    def temperature_unit(self, leg: float, radius: float) -> float:
        """The length that a temperature of 1 stands for, where the mean leg is `leg`."""
        return leg * self.constants.heat_by_radius ** (min(4 * radius / leg, 2.0) - 1) if leg > 0 else 0.0

    def as_json(self) -> str:
        weights = None if self.weights is None else self.weights.tolist()
        return json.dumps({"version": 1, "constants": self.constants._asdict(), "weights": weights})


def chosen_rule(ruin: str | None, checkpoint: str | Path | None) -> Rule:
    if ruin is not None:
        one_of("ruin", ruin, POLICIES)
    if checkpoint is None:
        return shipped_rule(ruin or DEFAULT_RUIN)
    rule = read_rule(Path(str(checkpoint)))
    if ruin not in (None, rule.name):
        raise InputError(f"{checkpoint} holds the policy {POLICIES[rule.name]}, which needs ruin={rule.name}")
    return rule


@functools.cache
def shipped_rule(ruin: str) -> Rule:
    return read_rule(SHIPPED / f"{POLICIES[ruin]}.ckpt")


def read_rule(path: Path) -> Rule:
    content = _member_of(path)
    try:
        document = parse_json(decode(content))
        version = member(document, "version", int, "its rule")
        if version == 1:
            return _rule_of(document)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    raise InputError(f"{path} has rule version {version} and this release reads version 1: upgrade it")


def _member_of(path: Path) -> bytes:
    if not path.is_file():
        cause = "is a folder: give a .ckpt file in it" if path.is_dir() else "does not exist"
        raise InputError(f"the checkpoint {path} {cause}")
    try:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if name.rpartition("/")[2] == MEMBER:
                    with archive.open(name) as file:
                        return file.read(_MOST_BYTES)
            # A checkpoint of Lightning's has it as a tensor of bytes, which torch stores as they are.
            for name in archive.namelist():
                with archive.open(name) as file:
                    if file.read(len(TENSOR_MARK)) == TENSOR_MARK:
                        return file.read(_MOST_BYTES)
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is truncated, damaged or not a dubins-mtsp checkpoint") from None
    raise InputError(
        f"{path} is not from train policy=rl-ruin: to begin from another policy, add --start rl or "
        "--start rl-insert"
    )


def _rule_of(document: dict) -> Rule:
    """Kernels check no bounds, so every number is checked here."""
    given = member(document, "constants", dict, "its rule")
    constants = Constants(*(finite_number(key, given.get(key)) for key in Constants._fields))
    for key, value, least, most in zip(Constants._fields, constants, LEAST, MOST, strict=True):
        if not least <= value <= most:
            raise InputError(f"{key} must be from {least} to {most}, not {value:g}")
    if document.get("weights") is None:
        return Rule(constants)
    weights = np.array(document["weights"], float)
    if weights.shape != (FEATURES + 2, HIDDEN) or not (np.abs(weights) < 1e9).all():
        raise InputError(f"the weights must be {FEATURES + 2} rows of {HIDDEN} finite numbers")
    return Rule(constants, weights.astype(np.float32))

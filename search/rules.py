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

from ..core.errors import InputError, finite_number
from ..core.helpers.decoding import decode, member, parse_json
from .learned.features import FEATURES
from .learned.network import HIDDEN
from .moves.rebuild import MOST_REMOVED
from .options import POLICIES, SearchOptions

SHIPPED = Path(__file__).parent / "weights"
DEFAULT_RUIN = "learned"
TENSOR_MARK = b"dubins-mtsp-rule\n"
MEMBER = "rule.json"  # a checkpoint is a zip archive, and this part of it needs neither torch nor pickle

_VERSION = 1
_MOST_BYTES = 2**20
_LARGEST_WEIGHT = 1e9

# The temperatures are stated for this many targets, and follow the size between those two limits.
_REFERENCE_TARGETS = 150
_FEWEST_TARGETS = 30
_MOST_TARGETS = 1000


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


LEAST = Constants(
    hot=0.05,
    cold=0.005,
    hot_by_size=0.1,
    cold_by_size=0.1,
    heat_by_radius=0.2,
    most_removed=1,
    most_removed_at_a_joint=1,
    reconnect_share=0,
    second_reconnect_share=0,
    reconnect_draws=1,
)
MOST = Constants(
    hot=20,
    cold=2,
    hot_by_size=10,
    cold_by_size=10,
    heat_by_radius=5,
    most_removed=MOST_REMOVED,
    most_removed_at_a_joint=MOST_REMOVED,
    reconnect_share=1,
    second_reconnect_share=1,
    reconnect_draws=100,
)


@dataclass(frozen=True, eq=False)
class Rule:
    """The search's constants, and the network's weights if it is the learned rule.

    `weights` has a row per feature, then the hidden layer's biases, then its output weights.
    """

    constants: Constants
    weights: np.ndarray | None = None

    @property
    def name(self) -> str:
        """What the option `ruin` calls it."""
        return "strings" if self.weights is None else "learned"

    def temperatures(self, targets: int) -> tuple[float, float]:
        """Return the temperature that finds a plan's shape, and the one at which it settles."""
        size = min(max(targets, _FEWEST_TARGETS), _MOST_TARGETS)
        decades = math.log10(size / _REFERENCE_TARGETS)
        hot = self.constants.hot * self.constants.hot_by_size**decades
        cold = self.constants.cold * self.constants.cold_by_size**decades
        return hot, cold

    def temperature_unit(self, leg: float, radius: float) -> float:
        """Return the length that a temperature of 1 stands for, where the mean leg is `leg`."""
        if leg > 0:
            quarter_legs = min(4 * radius / leg, 2.0)
            return leg * self.constants.heat_by_radius ** (quarter_legs - 1)
        return 0.0

    def as_json(self) -> str:
        """Return the text that a checkpoint holds."""
        weights = None if self.weights is None else self.weights.tolist()
        document = {"version": _VERSION, "constants": self.constants._asdict(), "weights": weights}
        return json.dumps(document)


def chosen_rule(options: SearchOptions) -> Rule:
    """Return the checkpoint's rule if there is one, and else a shipped one."""
    if options.checkpoint is None:
        return shipped_rule(options.ruin or DEFAULT_RUIN)
    rule = read_rule(Path(str(options.checkpoint)))
    if options.ruin not in (None, rule.name):
        policy = POLICIES[rule.name]
        raise InputError(f"{options.checkpoint} holds the policy {policy}, which needs ruin={rule.name}")
    return rule


@functools.cache
def shipped_rule(ruin: str) -> Rule:
    """Return the rule of this name that comes with the package."""
    return read_rule(SHIPPED / f"{POLICIES[ruin]}.ckpt")


def read_rule(path: Path) -> Rule:
    """Return the rule that a checkpoint holds."""
    content = _read_rule_bytes(path)
    try:
        document = parse_json(decode(content))
        version = member(document, "version", int, "its rule")
        if version == _VERSION:
            return Rule(_checked_constants(document), _checked_weights(document))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    raise InputError(
        f"{path} has rule version {version} and this release reads version {_VERSION}: upgrade it"
    )


def _read_rule_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"the checkpoint {path} is a folder: give a .ckpt file in it")
    if not path.is_file():
        raise InputError(f"the checkpoint {path} does not exist")

    try:
        with zipfile.ZipFile(path) as archive:
            content = _find_rule_bytes(archive)
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is truncated, damaged or not a dubins-mtsp checkpoint") from None
    if content is None:
        raise InputError(
            f"{path} is not from train policy=rl-ruin: to begin from another policy, add --start rl or "
            "--start rl-insert"
        )
    return content


def _find_rule_bytes(archive: zipfile.ZipFile) -> bytes | None:
    for name in archive.namelist():
        _, _, file_name = name.rpartition("/")
        if file_name == MEMBER:
            with archive.open(name) as file:
                return file.read(_MOST_BYTES)

    # A checkpoint of Lightning's has it as a tensor of bytes, which torch stores as they are.
    for name in archive.namelist():
        with archive.open(name) as file:
            if file.read(len(TENSOR_MARK)) == TENSOR_MARK:
                return file.read(_MOST_BYTES)
    return None


# Kernels check no bounds, so every number of a rule is checked here.


def _checked_constants(document: dict) -> Constants:
    given = member(document, "constants", dict, "its rule")
    values = {key: finite_number(key, given.get(key)) for key in Constants._fields}
    for key, value in values.items():
        least = getattr(LEAST, key)
        most = getattr(MOST, key)
        if not least <= value <= most:
            raise InputError(f"{key} must be from {least} to {most}, not {value:g}")
    return Constants(**values)


def _checked_weights(document: dict) -> np.ndarray | None:
    if document.get("weights") is None:
        return None
    weights = np.array(document["weights"], float)
    rows = FEATURES + 2
    are_finite = (np.abs(weights) < _LARGEST_WEIGHT).all()
    if weights.shape != (rows, HIDDEN) or not are_finite:
        raise InputError(f"the weights must be {rows} rows of {HIDDEN} finite numbers")
    return weights.astype(np.float32)

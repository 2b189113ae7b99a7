"""From a command line to Hydra overrides: its flags, a user's own config file, quoting and sweeps."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..core.errors import InputError, located
from ..core.helpers.decoding import decode, read_bytes
from .parser import Parser

_TEXT_KEYS = ("out", "resume", "checkpoint", "data", "test_set", "plans", "init", "best_known")
# Any config takes these, though most do not list them.
_OPTIONAL_KEYS = [
    f"config.{key}"
    for key in ("straight", "wind", "range", "zones", "zone_size", "clearance", "returns", "distribution")
]
_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_UNUSUAL = re.compile(r"[^A-Za-z0-9_\-+./\\$%*@?|: ]")


@dataclass(frozen=True)
class Request:
    """`jobs` has a list of overrides for each run, and more than one only with --multirun."""

    jobs: list[list[str]]
    is_sweep: bool
    own_file: Path | None


def key_of(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def request_of(command: str, arguments: Sequence[str]) -> Request:
    parser = Parser(command, "")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--config-name", "-cn")
    parser.add_argument("--config-dir", "-cd", "--config-path", "-cp", type=Path)
    parser.add_argument("overrides", nargs="*")
    flags = parser.parse_intermixed_args(arguments)
    for override in flags.overrides:
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"settings are written key=value, not {override!r}: see --help")
    choices = [_choices(_translated(override), flags.multirun) for override in flags.overrides]
    given = {key_of(values[0]) for values in choices}
    own_file = _own_file(command, flags.config_name, flags.config_dir)
    common = []
    if flags.config_dir:
        if not flags.config_dir.is_dir():
            raise InputError(f"the config folder {flags.config_dir} does not exist")
        common.append(f"hydra.searchpath=[{_quoted(f'file://{flags.config_dir.resolve()}')}]")
    if own_file:
        with located(own_file):
            # What the command line sets replaces the file's value, or its whole group.
            for override in map(_translated, _file_overrides(command, own_file)):
                key = key_of(override)
                if key not in given and key.partition(".")[0] not in given:
                    common.append(override)
    return Request([[*common, *job] for job in itertools.product(*choices)], flags.multirun, own_file)


def _translated(override: str) -> str:
    key = key_of(override)
    if override.startswith(key) and (
        key in _OPTIONAL_KEYS or "policy_args." in key or key.startswith("env_args.")
    ):
        return f"++{override}"
    if key in _FOLDER_KEYS:
        return f"out={override.partition('=')[2]}"
    if key.partition(".")[0].partition("/")[0] == "hydra" and key != "hydra.searchpath":
        raise InputError(
            f"{key} would have no effect: of Hydra's settings, only {' and '.join(_FOLDER_KEYS)} do"
        )
    return override


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _parsed(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None


def _choices(override: str, multirun: bool) -> list[str]:
    """The override as Hydra's grammar takes it, which rejects much that is common in paths; or its sweep."""
    key, _, value = override.partition("=")
    is_bare = not re.match(r"""[\[{'"]|null$""", value)
    is_one_value = is_bare and not (multirun and "," in value)
    if is_one_value and (key in _TEXT_KEYS or not _parsed(override)):
        override = f"{key}={_quoted(value)}" if value else override
    elif not _parsed(override):
        override = f"{key}={_with_words_quoted(value)}"
    parsed = _parsed(override)
    if parsed is None or not parsed.is_sweep_override():
        return [override]
    if not multirun:
        raise InputError(f"{override} gives several values: add --multirun, or write a list as [a,b]")
    if not parsed.is_discrete_sweep():
        raise InputError(f"{override} has no list of values: use a,b or range(1,4)")
    values = [f"{key}={value}" for value in parsed.sweep_string_iterator()]
    if not values:
        raise InputError(f"{override} gives no values")
    return values


def _with_words_quoted(value: str) -> str:
    parts = re.findall(r"""'[^']*'|"[^"]*"|[\[\]{},]|[^\[\]{},]+""", value)
    opened: list[str] = []
    for index, part in enumerate(parts):
        if part in "[{":
            opened.append(part)
        elif part in "]}":
            opened = opened[:-1]
        elif part != "," and _UNUSUAL.search(part) and not re.search(r"""^\s*['"]|:\s*['"]""", part):
            key, colon, word = part.partition(":") if opened[-1:] == ["{"] else ("", "", part)
            parts[index] = f"{key}{colon}{_quoted(word.strip())}"
    return "".join(parts)


def _own_file(command: str, name: str | None, folder: Path | None) -> Path | None:
    if name is None:
        return None
    path = (folder or Path()) / name
    for candidate in (path, Path(f"{path}.yaml"), Path(f"{path}.yml")):
        if candidate.is_file():
            return candidate
    if name in (command, f"{command}.yaml"):
        return None
    raise InputError(f"the config file {path} does not exist")


def _file_overrides(command: str, path: Path) -> list[str]:
    """A config file's values as overrides of the command's defaults."""
    try:
        content: Any = OmegaConf.to_container(OmegaConf.create(decode(read_bytes(path))))
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, RecursionError) as error:
        raise InputError(f"this is not a YAML mapping: {' '.join(str(error).split())[:200]}") from None
    if not isinstance(content, dict) or not isinstance(defaults := content.pop("defaults", []), list):
        raise InputError("a config file must have lines of key: value, and any defaults as a list")
    overrides = []
    for entry in defaults:
        if isinstance(entry, dict):
            for group, name in entry.items():
                overrides.append(f"{str(group).removeprefix('override ')}={_text(name)}")
        elif entry not in ("_self_", command):
            raise InputError(
                f"its defaults may name {command} and groups such as config: pr76, not {entry!r}"
            )
    return overrides + list(_flattened(content, ""))


def _flattened(mapping: dict[str, Any], prefix: str) -> Iterator[str]:
    for key, value in mapping.items():
        if isinstance(value, dict) and key != "methods":
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{'++' if prefix else ''}{prefix}{key}={_text(value)}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, str):
        return _quoted(value)
    return "null" if value is None else str(value)


def with_out(overrides: Sequence[str], out: Path) -> list[str]:
    others = [override for override in overrides if key_of(override) != "out"]
    return [*others, f"out={_quoted(str(out))}"]

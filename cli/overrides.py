"""From a command line to Hydra overrides: its flags, a user's own config file, quoting and sweeps."""

import argparse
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

# The values of these are paths, and are never parsed as anything else.
_TEXT_KEYS = ("out", "resume", "checkpoint", "data", "test_set", "plans", "init", "best_known")
# Any config takes these, though most do not list them.
_OPTIONAL_KEYS = (
    "config.straight",
    "config.wind",
    "config.range",
    "config.zones",
    "config.zone_size",
    "config.clearance",
    "config.returns",
    "config.distribution",
)
_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_NEEDS_QUOTES = re.compile(r"[^A-Za-z0-9_\-+./\\$%*@?|: ]")  # a character that Hydra rejects in a bare word
_HAS_QUOTES = re.compile(r"""^\s*['"]|:\s*['"]""")  # at the start, or after a mapping's key
_NOT_BARE = re.compile(r"""[\[{'"]|null$""")  # the start of a list, a mapping, quoted text or null
_PART = re.compile(r"""'[^']*'|"[^"]*"|[\[\]{},]|[^\[\]{},]+""")  # quoted text, a bracket, a comma or a word


@dataclass(frozen=True)
class Request:
    """What a command line asks for.

    `jobs` has a list of overrides for each run, and more than one only with --multirun.
    `own_file` is the user's config file, if there is one.
    """

    jobs: list[list[str]]
    is_sweep: bool
    own_file: Path | None


def key_of(override: str) -> str:
    """Return the key that an override sets, adds or removes."""
    return override.lstrip("+~").partition("=")[0]


def request_of(command: str, arguments: Sequence[str]) -> Request:
    """Turn a command line into the overrides of each run that it asks for."""
    flags = _flags(command, arguments)
    choices = [_choices(_translated(override), flags.multirun) for override in flags.overrides]
    own_file = _own_file(command, flags.config_name, flags.config_dir)

    common = []
    if flags.config_dir:
        common.append(_search_path(flags.config_dir))
    if own_file:
        given = {key_of(values[0]) for values in choices}
        with located(own_file):
            common += _not_replaced(_file_overrides(command, own_file), given)

    jobs = [[*common, *job] for job in itertools.product(*choices)]
    return Request(jobs, is_sweep=flags.multirun, own_file=own_file)


def _flags(command: str, arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(command, "")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--config-name", "-cn")
    parser.add_argument("--config-dir", "-cd", "--config-path", "-cp", type=Path)
    parser.add_argument("overrides", nargs="*")
    flags = parser.parse_intermixed_args(arguments)
    for override in flags.overrides:
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"settings are written key=value, not {override!r}: see --help")
    return flags


def _search_path(folder: Path) -> str:
    """Return the override with which Hydra also looks for configs in this folder."""
    if not folder.is_dir():
        raise InputError(f"the config folder {folder} does not exist")
    address = _quoted(f"file://{folder.resolve()}")
    return f"hydra.searchpath=[{address}]"


def _not_replaced(file_overrides: list[str], given: set[str]) -> list[str]:
    """Return a file's overrides, without those whose key or whole group the command line sets."""
    kept = []
    for override in map(_translated, file_overrides):
        key = key_of(override)
        group = key.partition(".")[0]
        if key not in given and group not in given:
            kept.append(override)
    return kept


def _translated(override: str) -> str:
    """Add the ++ that an unlisted key needs, and turn Hydra's own folder settings into `out`."""
    key = key_of(override)
    has_no_prefix = override.startswith(key)
    may_be_unlisted = key in _OPTIONAL_KEYS or "policy_args." in key or key.startswith("env_args.")
    if has_no_prefix and may_be_unlisted:
        return f"++{override}"

    if key in _FOLDER_KEYS:
        _, _, folder = override.partition("=")
        return f"out={folder}"
    group = re.split(r"[./]", key)[0]
    if group == "hydra" and key != "hydra.searchpath":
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
    """Return an override for each value of a sweep, or else only this one, in a form that Hydra takes."""
    key, _, _ = override.partition("=")
    override = _with_quotes(override, multirun)
    parsed = _parsed(override)
    if parsed is None or not parsed.is_sweep_override():
        return [override]

    if not multirun:
        raise InputError(f"{override} gives several values: add --multirun, or write a list as [a,b]")
    if not parsed.is_discrete_sweep():
        raise InputError(f"{override} has no list of values: use a,b or range(1,4)")
    choices = [f"{key}={value}" for value in parsed.sweep_string_iterator()]
    if not choices:
        raise InputError(f"{override} gives no values")
    return choices


def _with_quotes(override: str, multirun: bool) -> str:
    """Quote what Hydra's grammar rejects, which is much that is common in paths."""
    key, _, value = override.partition("=")
    is_sweep = multirun and "," in value
    is_one_bare_value = not _NOT_BARE.match(value) and not is_sweep
    if is_one_bare_value and (key in _TEXT_KEYS or _parsed(override) is None):
        return f"{key}={_quoted(value)}" if value else override
    if _parsed(override) is None:
        return f"{key}={_with_words_quoted(value)}"
    return override


def _with_words_quoted(value: str) -> str:
    """Quote each word of a list, a mapping or a sweep that needs it."""
    parts = _PART.findall(value)
    open_brackets: list[str] = []
    for index, part in enumerate(parts):
        if part in ("[", "{"):
            open_brackets.append(part)
        elif part in ("]", "}"):
            open_brackets = open_brackets[:-1]
        elif part != "," and _NEEDS_QUOTES.search(part) and not _HAS_QUOTES.search(part):
            is_in_mapping = open_brackets[-1:] == ["{"]
            if is_in_mapping:
                key, colon, word = part.partition(":")
                parts[index] = f"{key}{colon}{_quoted(word.strip())}"
            else:
                parts[index] = _quoted(part.strip())
    return "".join(parts)


def _own_file(command: str, name: str | None, folder: Path | None) -> Path | None:
    """Return the file that --config-name names, or None for the command's own config."""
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
    """Return a config file's values as overrides of the command's defaults."""
    content = _read_yaml(path)
    if not isinstance(content, dict) or not isinstance(content.get("defaults", []), list):
        raise InputError("a config file must have lines of key: value, and any defaults as a list")

    overrides = []
    for entry in content.pop("defaults", []):
        if isinstance(entry, dict):
            for key, name in entry.items():
                group = str(key).removeprefix("override ")
                overrides.append(f"{group}={_as_hydra_value(name)}")
        elif entry not in ("_self_", command):
            raise InputError(
                f"its defaults may name {command} and groups such as config: pr76, not {entry!r}"
            )
    return overrides + list(_flattened(content, prefix=""))


def _read_yaml(path: Path) -> Any:
    try:
        text = decode(read_bytes(path))
        return OmegaConf.to_container(OmegaConf.create(text))
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, RecursionError) as error:
        one_line = " ".join(str(error).split())
        raise InputError(f"this is not a YAML mapping: {one_line[:200]}") from None


def _flattened(mapping: dict[str, Any], prefix: str) -> Iterator[str]:
    """Yield an override for each value. A nested key gets ++, since its group may not list it."""
    for key, value in mapping.items():
        if isinstance(value, dict) and key != "methods":
            yield from _flattened(value, f"{prefix}{key}.")
        elif prefix:
            yield f"++{prefix}{key}={_as_hydra_value(value)}"
        else:
            yield f"{key}={_as_hydra_value(value)}"


def _as_hydra_value(value: Any) -> str:
    if isinstance(value, dict):
        entries = [f"{key}:{_as_hydra_value(item)}" for key, item in value.items()]
        return "{" + ",".join(entries) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_as_hydra_value, value)) + "]"
    if isinstance(value, str):
        return _quoted(value)
    return "null" if value is None else str(value)


def with_out(overrides: Sequence[str], out: Path) -> list[str]:
    """Return the overrides with this folder as `out`, in place of any other."""
    others = [override for override in overrides if key_of(override) != "out"]
    return [*others, f"out={_quoted(str(out))}"]

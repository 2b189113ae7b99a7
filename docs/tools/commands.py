"""The reference of commands and settings, from the parsers and from the comments of the configs."""

import argparse
import re
from pathlib import Path

from dubins_mtsp.cli import COMMANDS, check, export, solve
from dubins_mtsp.cli import compile as compile_command
from dubins_mtsp.cli.configuration import FLAGS

from .markdown import GENERATED, table

_CONFIGS = Path(__file__).parents[2] / "configs"
_SETTING = re.compile(r"^(?:  - )?(?P<key>\w+): +(?P<default>\S+) +# (?P<meaning>.*)", re.MULTILINE)
_UNNAMED_GROUPS = ("positional arguments", "options")  # argparse's own titles

_INTRODUCTION = """# Commands and settings

Every command prints its part of this page with `--help`. [Concepts](../concepts.md) explains the terms.
A mistake in the input ends a command with one line that names it, and with the exit status 2."""
_HYDRA = """Settings are written as `key=value`. In a checkout, `python {command}.py` is the same command."""
_CONFIG = """A config says which random instances to draw. It is chosen by name, as in `config=random`.
Its keys are the arguments of [`InstanceGenerator`](api.md#instancegenerator), as in `config.vehicles=5`."""
_HPARAMS = """These are the defaults for the paper's policy. Other kinds of policy get the file in
`configs/hparams/` that suits them. One value is changed as in `hparams.samples=16`."""


def commands_page() -> str:
    """Return the page as Markdown."""
    parts = [GENERATED, _INTRODUCTION, _commands_table()]
    for name, module in {
        "solve": solve,
        "export": export,
        "check": check,
        "compile": compile_command,
    }.items():
        parts.append(f"## {name}")
        parts += _parser_parts(module.parser())
    for name in ("train", "evaluate"):
        parts.append(f"## {name}")
        parts.append(_HYDRA.format(command=name))
        parts.append(_settings_table(f"{name}.yaml"))

    parts += [
        _experiments_table(),
        "## Flags of train and evaluate",
        _shared_flags_table(),
        "## config",
        _CONFIG,
        "## hparams",
        _HPARAMS,
        _settings_table("hparams/default.yaml"),
    ]
    return "\n\n".join(parts) + "\n"


def _commands_table() -> str:
    rows = [(f"[`{name}`](#{name})", summary) for name, summary in COMMANDS.items()]
    return table(["Command", "It will"], rows)


def _experiments_table() -> str:
    rows = []
    for path in sorted(_CONFIGS.glob("experiment/*.yaml")):
        comment = path.read_text().splitlines()[1]  # the first line is for Hydra
        rows.append((f"`{path.stem}`", comment.removeprefix("# ")))
    return table(["`experiment=`", "It runs"], rows)


def _shared_flags_table() -> str:
    rows = [(f"`{flag}`", meaning) for flag, meaning in FLAGS.items()]
    return table(["Flag", "Meaning"], rows)


def _parser_parts(parser: argparse.ArgumentParser) -> list[str]:
    """Return the command's description, a table for each group of its flags, and its epilog."""
    description = parser.description or ""
    parts = [" ".join(description.split())]
    for group in parser._action_groups:
        actions = [action for action in group._group_actions if action.dest != "help"]
        if actions:
            title = _title(group, actions[0])
            rows = [(_usage(action), action.help or "") for action in actions]
            parts.append(table([title, "Meaning"], rows))
    if parser.epilog:
        parts.append(f"```text\n{parser.epilog}\n```")
    return parts


def _title(group: argparse._ArgumentGroup, first_action: argparse.Action) -> str:
    if group.title not in _UNNAMED_GROUPS:
        return (group.title or "").capitalize()
    return "Flag" if first_action.option_strings else "Input"


def _usage(action: argparse.Action) -> str:
    """Return how the flag is written, once for each form of its value."""
    if action.choices:
        return f"`{action.option_strings[0]}`: {', '.join(action.choices)}"
    usages = []
    for value in str(action.metavar or "").split("|"):
        usage = " ".join([*action.option_strings, value])
        usages.append(f"`{usage.strip()}`")
    return " or ".join(usages)


def _settings_table(file: str) -> str:
    """Return a row for each setting of the config that has a comment."""
    text = (_CONFIGS / file).read_text()
    text = re.sub(r"\n +#", "", text)  # a comment on a line of its own goes on from the one above
    rows = []
    for setting in _SETTING.finditer(text):
        rows.append((f"`{setting['key']}`", f"`{setting['default']}`", setting["meaning"]))
    return table(["Key", "Default", "Meaning"], rows)

"""The reference of commands and settings, from the parsers and from the comments of the configs."""

import argparse
import re
from pathlib import Path

from dubins_mtsp.cli import COMMANDS, check, export, solve
from dubins_mtsp.cli.configuration import FLAGS

from .markdown import GENERATED, table

_CONFIGS = Path(__file__).parents[2] / "configs"
_INTRODUCTION = """# Commands and settings

Every command prints its part of this page with `--help`. [Concepts](../concepts.md) explains the terms.
A mistake in the input ends a command with one line that names it, and with the exit status 2."""
_HYDRA = """Settings are written as `key=value`. In a checkout, `python {command}.py` is the same command."""
_CONFIG = """A config says which random instances to draw. It is chosen by name, as in `config=random`.
Its keys are the arguments of [`InstanceGenerator`](api.md#instancegenerator), as in `config.vehicles=5`."""
_HPARAMS = """These are the defaults for the paper's policy. Other kinds of policy get the file in
`configs/hparams/` that suits them. One value is changed as in `hparams.samples=16`."""


def commands_page() -> str:
    parts = [GENERATED, _INTRODUCTION]
    parts.append(
        table(["Command", "It will"], [(f"[`{name}`](#{name})", text) for name, text in COMMANDS.items()])
    )
    for name, module in {"solve": solve, "export": export, "check": check}.items():
        parts += [f"## {name}", *_flags(module.parser())]
    for name in ("train", "evaluate"):
        parts += [f"## {name}", _HYDRA.format(command=name), _settings(f"{name}.yaml")]
    experiments = sorted(_CONFIGS.glob("experiment/*.yaml"))
    rows = [(f"`{path.stem}`", path.read_text().splitlines()[1].removeprefix("# ")) for path in experiments]
    parts += [table(["`experiment=`", "It runs"], rows), "## Flags of train and evaluate"]
    parts.append(table(["Flag", "Meaning"], [(f"`{flag}`", text) for flag, text in FLAGS.items()]))
    parts += ["## config", _CONFIG, "## hparams", _HPARAMS, _settings("hparams/default.yaml")]
    return "\n\n".join(parts) + "\n"


def _flags(parser: argparse.ArgumentParser) -> list[str]:
    parts = [" ".join((parser.description or "").split())]
    for group in parser._action_groups:
        actions = [action for action in group._group_actions if action.dest != "help"]
        if actions:
            is_named = group.title not in ("positional arguments", "options")
            title = (
                (group.title or "").capitalize()
                if is_named
                else "Flag"
                if actions[0].option_strings
                else "Input"
            )
            parts.append(
                table([title, "Meaning"], [(_usage(action), action.help or "") for action in actions])
            )
    return parts + [f"```text\n{parser.epilog}\n```"] * bool(parser.epilog)


def _usage(action: argparse.Action) -> str:
    if action.choices:
        return f"`{action.option_strings[0]}`: {', '.join(action.choices)}"
    values = str(action.metavar or "").split("|")
    return " or ".join(f"`{' '.join([*action.option_strings, value]).strip()}`" for value in values)


def _settings(file: str) -> str:
    """A comment on a line of its own goes on from the one above."""
    text = re.sub(r"\n +#", "", (_CONFIGS / file).read_text())
    rows = re.findall(r"(?m)^(?:  - )?(\w+): +(\S+) +# (.*)", text)
    return table(
        ["Key", "Default", "Meaning"], [(f"`{key}`", f"`{value}`", note) for key, value, note in rows]
    )

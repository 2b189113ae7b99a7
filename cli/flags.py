"""Messages from `core`, with the command line's flags in the place of the settings that they name."""

import logging

from ..core.errors import InputError, Setting, SettingError


def error_with_flags(error: InputError) -> str:
    """Return the error's message."""
    if not isinstance(error, SettingError):
        return str(error)
    return "".join(str(_as_flag(part)) for part in error.args)


def note_with_flags(record: logging.LogRecord) -> str:
    """Return the logged message."""
    if not isinstance(record.args, tuple) or not record.args:
        return record.getMessage()
    return str(record.msg) % tuple(_as_flag(part) for part in record.args)


def _as_flag(part: object) -> object:
    if not isinstance(part, Setting):
        return part
    if part == "fewest_vehicles":
        return "--vehicles auto"
    return "--" + part.replace("_", "-")

"""Keeping commands from writing over an input, or over a file that this program did not write."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .files import check_writable

# What the start or the end of each kind of file holds, when this program wrote it.
_MARKS = {
    "plan": rb'"format": ?"dubins-mtsp-plan"',
    "report": rb"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src",
    "picture": rb"Matplotlib",
    "model": rb"dubins_mtsp",
    "qgc": rb'"groundStation": "dubins-mtsp"',
    # Ground stations write more decimals.
    "waypoints": rb"\AQGC WPL 110\n0\t1\t(0\t16\t0\t0\t0|2\t178\t0\t-1\t-1)\t0\t\S+\t\S+\t-?\d+\.\d\d\t1\n"
    rb"1\t0\t3\t(16\t0\t\d+|22\t15\t0)\t0\t(0|nan)\t",
    "geojson": rb'"role": "depot"',
    "kml": rb'<Data name="role">\s*<value>depot',
    "csv": rb"\A(\xef\xbb\xbf)?vehicle,(aircraft,)?order,id,name,",
    "schedule": rb"\A(\xef\xbb\xbf)?vehicle,sortie,file,launch,tour_start,tour_end,landed\r?\n",
    "metrics": rb"\Astep,seconds,loss,train_makespan,validation_makespan",
    "train": rb"(?ms)\A(?=.*^hparams:)(?=.*^resume: )(?=.*^devices: )",
    "evaluate": rb"(?ms)\A(?=.*^random_instances: )(?=.*^cluster: )(?=.*^tables:)",
}
_WINDOW = 2**16


def is_own(path: Path, kind: str) -> bool:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(_WINDOW)
        file.seek(max(len(start), path.stat().st_size - _WINDOW))
        return re.search(_MARKS[kind], start + file.read()) is not None
    return False


def check_replaceable(path: str | Path, kind: str) -> None:
    """Raise unless `path` is new, empty, or this program's own file of that kind."""
    check_writable(path)
    if Path(path).exists() and Path(path).stat().st_size and not is_own(Path(path), kind):
        raise foreign(path)


def foreign(path: str | Path) -> InputError:
    remedy = "move it, or write elsewhere"
    return InputError(f"{path} would be overwritten, and is not from this command: {remedy}")


def same_file(one: str | Path, other: str | Path) -> bool:
    """Also through links, and where names ignore case."""
    with suppress(OSError):
        return Path(one).samefile(other)
    return Path(one).resolve() == Path(other).resolve()


def check_apart(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Raise if an output is also an input, or another output."""
    taken = [path for path in inputs if path and Path(path).is_file()]
    for output in filter(None, outputs):
        if any(same_file(output, path) for path in taken):
            raise InputError(f"{output} is named twice, and would be overwritten: choose another name")
        taken.append(output)

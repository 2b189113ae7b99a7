"""Keeping commands from writing over an input, or over a file that this program did not write."""

import re
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from .files import check_writable

# What the start or the end of each kind of file holds, when this program wrote it.
_MARKS = {
    "plan": rb'"format": ?"dubins-mtsp-plan"',
    "report": rb"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src",
    "briefing": rb'<main><div id="briefing">',
    "picture": rb"Matplotlib",
    "model": rb"dubins_mtsp",
    "qgc": rb'"groundStation": "dubins-mtsp"',
    # Ground stations write more decimals.
    "waypoints": rb"\AQGC WPL 110\n0\t1\t(0\t16\t0\t0\t0|2\t178\t0\t-1\t-1)\t0\t\S+\t\S+\t-?\d+\.\d\d\t1\n"
    rb"1\t0\t3\t(16\t0\t\d+|22\t15\t0|84\t0\t0)\t0\t(0|nan)\t",
    "geojson": rb'"role": "depot"',
    "kml": rb'<Data name="role">\s*<value>depot',
    "csv": rb"\A(\xef\xbb\xbf)?vehicle,(aircraft,)?order,id,name,",
    "schedule": rb"\A(\xef\xbb\xbf)?vehicle,sortie,file,launch,tour_start,tour_end,landed"
    rb"(,launch_time,landing_time)?\r?\n",
    "items": rb"\A(\xef\xbb\xbf)?file,item,command,target\r?\n",
    "metrics": rb"\Astep,seconds,loss,train_makespan,validation_makespan",
    "train": rb"(?ms)\A(?=.*^hparams:)(?=.*^resume: )(?=.*^devices: )",
    "evaluate": rb"(?ms)\A(?=.*^random_instances: )(?=.*^cluster: )(?=.*^tables:)",
}
_WINDOW = 2**16  # the bytes at each end of a file that are searched


def is_own(path: Path, kind: str) -> bool:
    """Tell whether this program wrote the file, as one of that kind."""
    try:
        ends = _start_and_end(path)
    except OSError:
        return False
    return re.search(_MARKS[kind], ends) is not None


def _start_and_end(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_WINDOW)
        size = path.stat().st_size
        file.seek(max(len(start), size - _WINDOW))
        return start + file.read()


def check_replaceable(path: str | Path, kind: str) -> None:
    """Raise unless `path` is new, empty, or this program's own file of that kind."""
    check_writable(path)
    file = Path(path)
    has_content = file.exists() and file.stat().st_size > 0
    if has_content and not is_own(file, kind):
        raise foreign(path)


def foreign(path: str | Path) -> InputError:
    """Return the error for a file that this command did not write."""
    remedy = "move it, or write elsewhere"
    return InputError(f"{path} would be overwritten, and is not from this command: {remedy}")


def same_file(first: str | Path, second: str | Path) -> bool:
    """Tell whether two paths lead to one file, also through links, and where names ignore case."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return Path(first).resolve() == Path(second).resolve()


def check_apart(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Raise if an output is also an input, or another output."""
    taken = [path for path in inputs if path and Path(path).is_file()]
    for output in outputs:
        if not output:
            continue
        if any(same_file(output, path) for path in taken):
            raise InputError(f"{output} is named twice, and would be overwritten: choose another name")
        taken.append(output)

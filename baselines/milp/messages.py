"""What the method and its worker process tell each other, through the files of one folder."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from .model import Pose

TABLE_FILE = "table.npy"  # the legs' lengths
JOB_FILE = "job.json"
NEWS_FILE = "news.jsonl"  # the worker appends a line for each piece of news

HIGHS = "HiGHS"
OPTIMAL = "optimal"
TIME_LIMIT_REACHED = "time limit reached"


@dataclass(frozen=True, kw_only=True)
class Job:
    """What the worker is to do.

    Attributes:
        solver: `HIGHS`, or PuLP's name for another.
        start: A tour for each vehicle, none of them empty.
        nodes: The most nodes of HiGHS's tree, or None.
        deadline: When the run ends, by `time.time`.
    """

    solver: str
    start: list[list[Pose]]
    nodes: int | None
    deadline: float
    seed: int
    workers: int


@dataclass(frozen=True, kw_only=True)
class News:
    """What the worker has learned: better tours or a better bound, and in the end a status or an error."""

    tours: list[list[Pose]] | None = None
    bound: float | None = None
    status: str | None = None
    error: str | None = None


def as_json(message: Job | News) -> str:
    """Return the message as one line."""
    return json.dumps(asdict(message))


def job_of(text: str) -> Job:
    """Return the job that `as_json` wrote."""
    given = json.loads(text)
    given["start"] = _tours_of(given["start"])
    return Job(**given)


def news_of(line: str) -> News:
    """Return the news that `as_json` wrote."""
    given = json.loads(line)
    if given["tours"] is not None:
        given["tours"] = _tours_of(given["tours"])
    return News(**given)


def _tours_of(lists: Any) -> list[list[Pose]]:
    tours = []
    for pairs in lists:
        tours.append([Pose(point, heading) for point, heading in pairs])
    return tours

"""A plan's seconds as the times on a crew's watch."""

import re
from datetime import date, datetime, time, timedelta

from ..core.errors import InputError

StartTime = str | time | datetime
_ANY_DAY = date(2000, 1, 1)


class Clock:
    """It tells the time, from the moment at which the plan's seconds are 0.

    Attributes:
        is_set: Whether that moment was given. Otherwise, times count from it.
        has_date: Whether its day was given too.
    """

    def __init__(self, start_time: StartTime | None = None) -> None:
        start = _parsed(start_time) if isinstance(start_time, str) else start_time
        self.is_set = start is not None
        self.has_date = isinstance(start, datetime)
        if isinstance(start, datetime):
            self._start = start
        elif isinstance(start, time | None):
            self._start = datetime.combine(_ANY_DAY, start or time())
        else:
            raise InputError(f"the start time must be a text such as '09:30', not {start_time!r}")

    @property
    def start_seconds(self) -> int:
        """The seconds from midnight to its start."""
        return 3600 * self._start.hour + 60 * self._start.minute + self._start.second

    def text(self, seconds: float) -> str:
        """Return a time such as "09:31:05", or without a start time "0:01:05"."""
        minutes, rest = divmod(self.start_seconds + round(seconds), 60)
        hours, minutes = divmod(minutes, 60)
        if not self.is_set:
            return f"{hours}:{minutes:02}:{rest:02}"
        days, hours = divmod(hours, 24)
        later = f" +{days} d" if days else ""
        return f"{hours:02}:{minutes:02}:{rest:02}{later}"

    def timestamp(self, seconds: float) -> str:
        """Return the date and the time as ISO 8601 has them."""
        return (self._start + timedelta(seconds=round(seconds))).isoformat()


def _parsed(text: str) -> time | datetime:
    try:
        if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
            hours, _, rest = text.partition(":")
            return time.fromisoformat(f"{hours:0>2}:{rest}")
        if ":" in text:
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    raise InputError(f"the start time must be like 09:30, or 2027-05-14T09:30, not {text[:40]!r}")

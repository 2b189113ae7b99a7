"""The points of a file, before they become an instance."""

from dataclasses import dataclass, field

from ...core.errors import InputError, finite_number, located
from ...core.instance import MAX_TARGETS
from ..geography import check_degrees


@dataclass
class Sites:
    """Pairs are (latitude, longitude) if `geographic`, else (x, y)."""

    geographic: bool
    pairs: list[tuple[float, float]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)  # where in the file each id stands
    depot: str | None = None

    def add(
        self, where: str, first: object, second: object, given_id: object = None, name: object = None
    ) -> None:
        """Add a point. Its id is the one given, else its name, else its number."""
        if len(self.pairs) > MAX_TARGETS:
            raise InputError(f"there are too many points: the limit is {MAX_TARGETS:,} targets")
        with located(where):
            pair = finite_number("a coordinate", first), finite_number("a coordinate", second)
            if self.geographic:
                check_degrees(*pair)
                pair = pair[0], pair[1] - 360 * (pair[1] > 180)
            own_id = _text(given_id) or _text(name) or str(len(self.pairs) + 1)
            if own_id in self.places:
                hint = "" if _text(given_id) else " (without ids, names serve as ids)"
                raise InputError(f"duplicate id {own_id[:60]!r}, first used at {self.places[own_id]}{hint}")
        self.places[own_id] = where
        self.pairs.append(pair)
        self.names.append(_text(name))


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()

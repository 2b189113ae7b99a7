"""Named numbers that kernels can change in place, which the fields of a named tuple cannot be."""

from typing import Any, ClassVar, Self

import numpy as np

_CACHE_LINE = 64  # bytes
_Scalar: Any = np.void  # which numpy's stubs forbid to subclass, though its own `record` does


def unshared_zeros(count: int, dtype: Any) -> np.ndarray:
    """A small buffer with its cache lines to itself, so that threads do not slow each other down."""
    spare = 1 + _CACHE_LINE // np.dtype(dtype).itemsize
    return np.zeros(count + 2 * spare, dtype)[spare:-spare]


class Record(_Scalar):
    """A subclass lists its fields as annotations: int, float or bool. Kernels get it as one pointer."""

    layout: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls.layout = np.dtype((cls, np.dtype(list(cls.__annotations__.items()), align=True)))
        for name, kind in cls.__annotations__.items():
            setattr(cls, name, _field(name, kind))

    @classmethod
    def of(cls, **values: float) -> Self:
        """Other fields are zero."""
        record = unshared_zeros(1, cls.layout)[0]
        for name, value in values.items():
            record[name] = value
        return record


def _field(name: str, kind: type) -> property:
    # numpy's own records take twenty times as long to find a field.
    def write(record: Any, value: float) -> None:
        record[name] = value

    return property(lambda record: kind(record[name]), write)


class Counter(Record):
    count: int

"""Named numbers that kernels can change in place, which the fields of a named tuple cannot be."""

from typing import Any, ClassVar, Self

import numpy as np

_CACHE_LINE = 64  # bytes
_Scalar: Any = np.void  # which numpy's stubs forbid to subclass, though its own `record` does


def unshared_zeros(count: int, dtype: Any) -> np.ndarray:
    """Return a small buffer with its cache lines to itself, so that threads do not slow each other down."""
    padding = 1 + _CACHE_LINE // np.dtype(dtype).itemsize
    padded = np.zeros(count + 2 * padding, dtype)
    return padded[padding:-padding]


class Record(_Scalar):
    """A subclass lists its fields as annotations: int, float or bool. Kernels get it as one pointer."""

    layout: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = list(cls.__annotations__.items())
        structure = np.dtype(fields, align=True)
        cls.layout = np.dtype((cls, structure))
        for name, kind in fields:
            setattr(cls, name, _field(name, kind))

    @classmethod
    def of(cls, **values: float) -> Self:
        """Return a record with these values, whose other fields are zero."""
        record = unshared_zeros(1, cls.layout)[0]
        for name, value in values.items():
            record[name] = value
        return record


def _field(name: str, kind: type) -> property:
    """Return the property for a field. numpy's own records take twenty times as long to find one."""

    def read(record: Any) -> Any:
        return kind(record[name])

    def write(record: Any, value: float) -> None:
        record[name] = value

    return property(read, write)


class Counter(Record):
    """One whole number that kernels can change."""

    count: int

"""Named tuples that kernels pass to each other as one pointer.

numba would pass each of their arrays as seven arguments or more. With well over a hundred in every call,
compiling takes twice as long.
"""

from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Tuple = TypeVar("Tuple", bound=type)
_known_types: dict[tuple, "Reference"] = {}


class Reference(types.Type):
    """numba's type for a pointer to a named tuple, whose own type is `record`."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"Reference({record})")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        # Short, and yet different for a stack of records and for one of its rows.
        name = self.record.instance_class.__name__
        last_field = self.record[-1]
        return name, (last_field,)


def by_reference(record: Tuple) -> Tuple:
    """Decorate a NamedTuple. Kernels can read its fields by name, and can neither make nor return one."""

    @typeof_impl.register(record)
    def _type_of(value: Any, context: Any) -> Reference:
        # This runs at every call from Python, and numba's own typing takes ten times as long as the key.
        key = _fingerprint(value)
        reference = _known_types.get(key)
        if reference is None:
            field_types = [typeof_impl(field, context) for field in value]
            reference = Reference(types.BaseTuple.from_types(field_types, record))
            _known_types[key] = reference
        return reference

    return record


def _fingerprint(record: tuple) -> tuple:
    """Return all that a record's type depends on."""
    parts: list[Any] = [type(record)]
    for field in record:
        if type(field) is np.ndarray:
            parts.append((field.dtype, field.ndim, field.flags.num))
        elif isinstance(field, tuple):
            parts.append(_fingerprint(field))
        else:
            parts.append(type(field))
    return tuple(parts)


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        structure = manager.lookup(kind.record).get_value_type()
        super().__init__(manager, kind, structure.as_pointer())


@unbox(Reference)
def _unbox(kind: Reference, value: Any, call: Any) -> Any:
    """Unpack a named tuple from Python onto the stack, and return its address."""
    structure = call.context.get_value_type(kind.record)
    address = cgutils.alloca_once(call.builder, structure)
    fields = _unpack(kind.record, value, address, call)

    is_error = cgutils.false_bit
    for field in fields:
        is_error = call.builder.or_(is_error, field.is_error)

    def release() -> None:
        for field in fields:
            if field.cleanup:
                field.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.record, call.builder.load(address))

    return NativeValue(address, is_error, release)


def _unpack(record_type: Any, record: Any, address: Any, call: Any) -> list[NativeValue]:
    """Write each field of a Python tuple to its place, and return how that went.

    numba's own way takes several branches for each array, and those are slow to compile.
    """
    builder = call.builder
    unpacked = []
    for index, field_type in enumerate(record_type):
        field = call.pyapi.tuple_getitem(record, index)
        place = cgutils.gep_inbounds(builder, address, 0, index)
        if isinstance(field_type, types.BaseNamedTuple):
            unpacked += _unpack(field_type, field, place, call)
        elif isinstance(field_type, types.Array) and not call.context.enable_nrt:
            status = call.pyapi.numba_array_adaptor(field, builder.bitcast(place, call.pyapi.voidptr))
            unpacked.append(NativeValue(place, is_error=cgutils.is_not_null(builder, status)))
        else:
            native = call.unbox(field_type, field)
            builder.store(native.value, place)
            unpacked.append(native)
    return unpacked


@infer_getattr
class _Fields(AttributeTemplate):
    """The template from which numba learns the type of each field."""

    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        field_types = dict(zip(kind.record.fields, kind.record, strict=True))
        return field_types.get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.record.fields.index(name)
    field_address = cgutils.gep_inbounds(builder, address, 0, index)
    value = builder.load(field_address)
    return impl_ret_borrowed(context, builder, kind.record[index], value)
